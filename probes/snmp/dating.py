"""Dates a circuit's changes of state by the agent's counters, where they can be trusted."""

from datetime import datetime, timedelta

from probes.facts import Link
from probes.snmp import mib
from probes.snmp.status import Status
from probes.snmp.uptime import Poll

# An agent may serve a state this stale (snmpd keeps it for 3 s), so a change can be dated a little
# before the last poll that did not show it.
_CACHE_SECONDS = 5.0


class Dating:
    """One circuit's last good poll, which the next is compared with."""

    def __init__(self) -> None:
        self.poll: Poll | None = None
        self.status: Status | None = None  # None while the interface cannot be found
        self.not_before: datetime | None = None  # no proof may reach back past this
        self._misdated = False  # its counters failed to account for the last change

    def proven_start(self, poll: Poll, status: Status) -> datetime | None:
        """When the state began, if the agent's counters prove it."""
        if status.state is Link.UNKNOWN or (status.state is Link.SHUT and status.oper == mib.UP):
            return None
        was = self.status
        if was is not None and was.state != status.state:
            since = self._since_last_poll(poll, status)
            # ifLastChange follows ifOperStatus alone: shutting a dead link does not move it.
            if was.oper != status.oper:
                self._misdated = since is None and status.age is not None
            self.not_before = since or poll.at
            return since
        if status.age is None or self._misdated:
            return None
        since = poll.at - timedelta(seconds=status.age)
        return max(since, self.not_before or since)

    def bounce(self, poll: Poll, status: Status) -> datetime | None:
        """When the state changed and changed back since the last poll, if it did."""
        before, was = self.poll, self.status
        if before is None or was is None or before.era != poll.era:
            return None
        if (was.index, was.admin, was.oper) != (status.index, status.admin, status.oper):
            return None
        return self._since_last_poll(poll, status)

    def _since_last_poll(self, poll: Poll, status: Status) -> datetime | None:
        """The time of the last change, if it lies between the last good poll and this one."""
        before, was = self.poll, self.status
        if before is None or status.age is None:
            return None
        if was and was.stamp == status.stamp and before.era == poll.era:
            return None
        elapsed = max(poll.monotonic - before.monotonic, (poll.at - before.at).total_seconds())
        if status.age > elapsed + before.round_trip + _CACHE_SECONDS:
            return None
        return max(poll.at - timedelta(seconds=status.age), before.at)
