"""How each hook is doing, for the daemon's metrics."""

from dataclasses import dataclass
from datetime import datetime


@dataclass(slots=True)
class HookStats:
    """One hook's backlog, and the counts of its attempts."""

    backlog: int = 0
    oldest: datetime | None = None  # of the backlog
    delivered: int = 0
    failed: int = 0  # attempts that will be made again
    given_up: int = 0
