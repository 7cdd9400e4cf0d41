"""How the reading of a source is going, for metrics and alerts."""

from dataclasses import dataclass
from datetime import datetime


@dataclass
class SourceHealth:
    """The outcome of the latest attempts to read one source."""

    read_at: datetime | None = None  # the last time that it was read up to the present
    error: str = ""  # why the last attempt failed
    failing_since: datetime | None = None
    failures: int = 0
    days_behind: int = 0  # past days that are still to be copied

    def succeeded(self, now: datetime) -> None:
        self.read_at, self.error, self.failing_since = now, "", None

    def failed(self, error: str, now: datetime) -> None:
        self.error, self.failing_since = error, self.failing_since or now
        self.failures += 1
