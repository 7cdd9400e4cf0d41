"""Turns the polls of one circuit's interface into LinkReadings and LinkEvents."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Literal

import structlog

from probes.circuit import Circuit
from probes.facts import Link, LinkEvent, LinkReading
from probes.polling.clock import CurrentWatch
from probes.snmp import mib
from probes.snmp.ber import Value
from probes.snmp.interfaces import Match
from probes.snmp.uptime import Poll

log = structlog.get_logger()

MISSES = 3  # polls in a row before a device counts as gone
# An agent may serve a state this stale (snmpd keeps it for 3 s), so a change can be dated a little
# before the last poll that did not show it.
_CACHE_SECONDS = 5.0
_SOURCE = "snmp"


@dataclass(frozen=True, slots=True)
class InterfaceRow:
    """An interface's status columns in ifTable, as one poll found them."""

    index: int
    admin: int | None
    oper: int | None
    last_change: int | None

    @property
    def state(self) -> Link:
        if self.admin == mib.DOWN:
            return Link.SHUT
        if self.oper == mib.UP:
            return Link.UP
        if self.oper in (mib.DOWN, mib.LOWER_LAYER_DOWN) and self.admin == mib.UP:
            return Link.DOWN
        # Under test, dormant or missing a module; or down, and perhaps by its administrator.
        return Link.UNKNOWN

    def describe(self, poll: Poll) -> str:
        counters = {
            "ifIndex": self.index,
            "ifAdminStatus": mib.STATUS_NAMES.get(self.admin, self.admin),
            "ifOperStatus": mib.STATUS_NAMES.get(self.oper, self.oper),
            "ifLastChange": self.last_change,
            "sysUpTime": poll.ticks,
        }
        return " ".join(f"{k}={'absent' if v is None else v}" for k, v in counters.items())


@dataclass(slots=True)
class _Misses:
    """An unbroken run of polls that brought nothing for a circuit."""

    watch: str
    since: datetime
    state: Link  # what the latest miss suggests: unreachable or isolated
    state_since: datetime
    count: int = 0
    state_count: int = 0  # misses in a row that suggest `state`


class LinkTracker:
    """Follows one circuit's interface from poll to poll, and emits a fact for each change.

    It dates a change by ifLastChange where that can be trusted, and otherwise by the poll.
    """

    def __init__(self, circuit: Circuit, watch: CurrentWatch) -> None:
        self.circuit = circuit
        self.match: Match | None = None
        self.last_poll: Poll | None = None
        self._not_before: datetime | None = None  # no proof may reach back past this
        self._watch = watch
        self._row: InterfaceRow | None = None
        self._raw: tuple[Value, ...] = ()  # the row as it came, until something needs a new look
        self._stated: tuple[str, Link] | None = None
        self._stated_at: datetime | None = None
        self._misses: _Misses | None = None
        self._misdated = False  # its ifLastChange failed to account for the last change
        self._problem = ""

    def bind(self, match: Match | None) -> None:
        if match != self.match:
            self.match, self._raw = match, ()

    def observe(self, poll: Poll, raw: tuple[Value, ...]) -> bool:
        """Records the polled values of `match.oids`, and emits what has changed.

        Returns False if the ifIndex now belongs to another interface.
        """
        before = self.last_poll
        comparable = before is not None and before.era == poll.era and before.watch == poll.watch
        if comparable and raw == self._raw:
            self.last_poll = poll
            return True
        if self.match is None or raw[0] != self.match.label:
            return False
        row = InterfaceRow(self.match.index, *map(mib.number, raw[1:]))
        self._note_events(poll, row)
        since = self._proven_start(poll, row)
        if self._stated != (poll.watch, row.state):
            self._emit_state(
                row.state, poll.at, since, row.describe(poll), proven=since is not None
            )
        self.last_poll, self._row, self._raw = poll, row, raw
        self._misses, self._problem = None, ""
        return True

    def not_found(self, reason: str) -> None:
        now = self._watch.now()
        if reason != self._problem:
            log.warning("interface not found", circuit=self.circuit.name, reason=reason)
        if reason != self._problem or self._stated != (self._watch.id, Link.UNKNOWN):
            self._emit_state(Link.UNKNOWN, now, None, reason)
        self._row, self._raw, self._misses, self._problem = None, (), None, reason

    def miss(self, at: datetime, reason: str, *, alone: bool) -> None:
        """Records that the poll begun `at` brought nothing, and emits a state after MISSES.

        `alone` says that only this device has fallen silent, while others answer.
        """
        now = self._watch.now()
        state = Link.ISOLATED if alone and self.circuit.only_path else Link.UNREACHABLE
        misses = self._misses
        if misses is None or misses.watch != self._watch.id:
            misses = self._misses = _Misses(self._watch.id, at, state, at)
        if state != misses.state:
            misses.state, misses.state_since, misses.state_count = state, at, 0
        misses.count += 1
        misses.state_count += 1
        self._raw = ()
        if misses.state_count == MISSES and self._stated != (misses.watch, state):
            since = max(misses.state_since, self._stated_at or misses.state_since)
            self._emit_state(state, now, since, reason)
        elif misses.count == MISSES:
            self._emit_state(Link.UNREACHABLE, now, misses.since, reason)

    def retire(self, reason: str) -> None:
        self._emit_state(Link.UNKNOWN, self._watch.now(), None, reason)

    def _proven_start(self, poll: Poll, row: InterfaceRow) -> datetime | None:
        """When the state began, if the agent's counters prove it."""
        if row.state is Link.UNKNOWN or (row.state is Link.SHUT and row.oper == mib.UP):
            return None
        before, was = self.last_poll, self._row
        if before is not None and was is not None and was.state != row.state:
            since = self._since_last_poll(poll, row)
            # ifLastChange follows ifOperStatus alone: shutting a dead link does not move it.
            if was.oper != row.oper:
                self._misdated = since is None and poll.age(row.last_change) is not None
            self._not_before = since or poll.at
            return since
        age = poll.age(row.last_change)
        if age is None or self._misdated:
            return None
        since = poll.at - timedelta(seconds=age)
        return max(since, self._not_before or since)

    def _since_last_poll(self, poll: Poll, row: InterfaceRow) -> datetime | None:
        """The time of ifLastChange, if it lies between the last good poll and this one."""
        before, age = self.last_poll, poll.age(row.last_change)
        if before is None or age is None:
            return None
        was = self._row
        if was and was.last_change == row.last_change and before.era == poll.era:
            return None
        elapsed = max(poll.monotonic - before.monotonic, (poll.at - before.at).total_seconds())
        if age > elapsed + before.round_trip + _CACHE_SECONDS:
            return None
        return max(poll.at - timedelta(seconds=age), before.at)

    def _note_events(self, poll: Poll, row: InterfaceRow) -> None:
        before, was = self.last_poll, self._row
        if before is None:
            return
        if poll.boots != before.boots:
            booted = poll.at - timedelta(seconds=(poll.ticks or 0) / mib.TICKS_PER_SECOND)
            detail = f"sysUpTime={poll.ticks}, after {before.ticks}"
            self._emit_event("reboot", max(booted, before.at), detail)
        elif (
            was is not None
            and before.era == poll.era
            and (was.index, was.admin, was.oper) == (row.index, row.admin, row.oper)
            and (at := self._since_last_poll(poll, row))
        ):
            self._emit_event(
                "bounce", at, f"{row.describe(poll)}, after ifLastChange={was.last_change}"
            )

    def _emit_event(self, event: Literal["bounce", "reboot"], at: datetime, detail: str) -> None:
        self._watch.emit(
            LinkEvent(circuit=self.circuit.name, source=_SOURCE, event=event, at=at, detail=detail)
        )

    def _emit_state(
        self,
        state: Link,
        seen_at: datetime,
        since: datetime | None,
        detail: str,
        *,
        proven: bool = False,
    ) -> None:
        self._stated, self._stated_at = (self._watch.id, state), seen_at
        self._watch.emit(
            LinkReading(
                circuit=self.circuit.name,
                source=_SOURCE,
                observer=self._watch.observer,
                watch=self._watch.id,
                state=state,
                seen_at=seen_at,
                since=since or seen_at,
                proven=proven,
                port=f"{self.circuit.device} {self.circuit.interface}",
                detail=detail,
            )
        )
