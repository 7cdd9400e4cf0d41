"""Follows sysUpTime from poll to poll, to tell a reboot from a wrap and date things by it."""

from dataclasses import dataclass
from datetime import datetime, timedelta

from probes.snmp.mib import TICKS_PER_SECOND, TICKS_WRAP

_COARSE_SECONDS = 2.0  # some agents count in whole seconds
_DRIFT = 0.01


@dataclass(slots=True)
class Poll:
    """When one reply came, by this host's clocks and by the agent's sysUpTime."""

    watch: str
    at: datetime
    monotonic: float
    round_trip: float
    ticks: int | None  # sysUpTime
    # The rest is worked out from the poll before.
    boots: int = 0  # reboots seen
    era: int = 0  # ticks can be compared only within one era
    wrapped: bool = False
    trusted: bool = True

    @property
    def booted_at(self) -> datetime | None:
        """When sysUpTime was 0, unless it is known to have wrapped, jumped or stood still."""
        if self.ticks is None or self.wrapped or not self.trusted:
            return None
        return self.at - timedelta(seconds=self.ticks / TICKS_PER_SECOND)

    def age(self, stamp: int | None) -> float | None:
        """Seconds since sysUpTime read `stamp`, if that can be told.

        After wraps that we did not see the true age is greater, so a state has lasted at least
        this long.
        """
        if not stamp or self.ticks is None or not self.trusted:
            return None
        if stamp > self.ticks and not self.wrapped:
            return None
        return (self.ticks - stamp) % TICKS_WRAP / TICKS_PER_SECOND

    def follow(self, before: "Poll") -> None:
        """Compares sysUpTime with the poll before, to tell a reboot, a wrap and a jump apart."""
        self.boots, self.era, self.wrapped = before.boots, before.era, before.wrapped
        if self.ticks is None or before.ticks is None:
            return
        elapsed = self.monotonic - before.monotonic
        advanced = (self.ticks - before.ticks) % TICKS_WRAP / TICKS_PER_SECOND
        if self.watch != before.watch:
            # In a paused virtual machine both clocks stop, and only the wall clock is put right.
            by_wall = (self.at - before.at).total_seconds()
            elapsed = min(elapsed, by_wall, key=lambda seconds: abs(seconds - advanced))
        margin = _COARSE_SECONDS + self.round_trip + before.round_trip + elapsed * _DRIFT
        if advanced == 0:
            self.trusted = before.trusted and elapsed < _COARSE_SECONDS
        elif abs(advanced - elapsed) <= margin:
            self.wrapped |= self.ticks < before.ticks
        else:
            self.era += 1
            self.wrapped = False
            fell_behind = self.ticks < before.ticks or advanced < elapsed
            if fell_behind and self.ticks / TICKS_PER_SECOND <= elapsed + margin:
                self.boots += 1
            else:
                self.trusted = False  # it jumped: a failover, or an agent that follows NTP
