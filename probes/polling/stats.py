"""What the watcher has done since it started, for the daemon's metrics."""

from dataclasses import dataclass, field

# Listed from the start, so that each series exists before its first error and the keys never
# change under a reader in another thread.
POLL_ERRORS = ("timeout", "authentication", "reply", "local", "internal")


@dataclass(slots=True)
class Stats:
    """Counts of polls, traps and probe rounds, and of their failures."""

    polls: int = 0  # of a device, failed ones too
    errors: dict[str, int] = field(default_factory=lambda: dict.fromkeys(POLL_ERRORS, 0))
    late_polls: int = 0
    poll_seconds: float = 0.0
    traps: int = 0
    traps_refused: int = 0
    probe_rounds: int = 0
    probe_errors: int = 0  # rounds in which a probe could not be sent; these are not losses
    late_probes: int = 0
