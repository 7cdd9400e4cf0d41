"""Turns the polls of one circuit's interface and BGP session into LinkReadings and LinkEvents."""

from dataclasses import dataclass
from datetime import datetime
from typing import Any, Literal

import structlog

from probes.circuit import ABSENT, Circuit
from probes.facts import Link, LinkEvent, LinkReading, Reason
from probes.polling.clock import CurrentWatch
from probes.polling.reach import CUT_OFF, MISSES
from probes.snmp import mib
from probes.snmp.ber import Value
from probes.snmp.dating import Dating
from probes.snmp.follow_up import Extras
from probes.snmp.interfaces import Match
from probes.snmp.status import InterfaceRow, Status, session_status
from probes.snmp.uptime import Poll

log = structlog.get_logger()

_SOURCE = "snmp"
_LEFTOVER_SECONDS = 330  # snmpd shows a deleted interface as shut for five minutes
_NO_EXTRAS = Extras()


@dataclass(slots=True)
class _Misses:
    """An unbroken run of polls that brought nothing for a circuit."""

    watch: str
    since: datetime
    suggested: tuple[Link, Reason]  # by the latest miss: unreachable or isolated
    suggested_since: datetime
    count: int = 0
    suggested_count: int = 0  # misses in a row that suggest the same


@dataclass(slots=True)
class _Shut:
    """An unbroken run of polls that found the interface shut, or gone after that."""

    first_index: int
    era: int
    index: int
    since: datetime  # when the row at `index` was shut
    brief: bool = True  # so far no longer than an agent keeps the row of a deleted interface


class LinkTracker:
    """Follows one circuit from poll to poll, and emits a fact for each change. It does no I/O."""

    def __init__(self, circuit: Circuit, watch: CurrentWatch) -> None:
        self.circuit = circuit
        self.poll_seconds = 0.0
        self.match: Match | None = None
        self._watch = watch
        self._last = Dating()
        self._raw: tuple[Value, ...] | None = None  # the row as it came, if it needs no new look
        self._stated: LinkReading | None = None
        self._counting = False  # the counter of the last reading may not have settled yet
        self._misses: _Misses | None = None
        self._shut: _Shut | None = None
        self._session_was_up = False
        self._problem = ""

    @property
    def is_expected(self) -> bool:
        """Whether a missing interface is likely to come back, as a mistyped name is not."""
        states = self.circuit.up_states | self.circuit.down_states
        return self._last.poll is not None or ABSENT in states

    @property
    def may_be_leftover(self) -> bool:
        """Whether a row that reads as shut could be what is left of a deleted interface."""
        return self._shut is None or self._shut.brief

    def change(self, circuit: Circuit) -> None:
        """Takes the circuit's new settings. Its interface and BGP peer must be the same."""
        if circuit != self.circuit:
            self.circuit, self._raw = circuit, None

    def bind(self, match: Match | None) -> None:
        if match != self.match:
            self.match, self._raw = match, None

    def is_steady(self, poll: Poll, raw: tuple[Value, ...]) -> bool:
        """Records a poll that brings nothing new. Any other is left for `observe`."""
        before = self._last.poll
        if raw == self._raw and before and before.era == poll.era and before.watch == poll.watch:
            self._last.poll = poll
            return True
        return False

    def row(self, raw: tuple[Value, ...]) -> InterfaceRow | None:
        """The values of `match.oids` as a row, unless the ifIndex now has another interface."""
        if self.match is None or raw[0] != self.match.label:
            return None
        return InterfaceRow(self.match.index, *map(mib.number, raw[1:]))

    def observe(
        self,
        poll: Poll,
        raw: tuple[Value, ...],
        extras: Extras = _NO_EXTRAS,
        session: tuple[Value, ...] = (),
    ) -> bool:
        """Records the values of `match.oids` and of the BGP session, and emits what has changed.

        Returns False if the ifIndex now belongs to another interface.
        """
        if self.is_steady(poll, raw):
            return True
        if (row := self.row(raw)) is None:
            return False
        status = row.status(poll, self.circuit, parent_shut=extras.parent_shut)
        if session and status.state not in (Link.DOWN, Link.SHUT):
            status, extras = self._session_status(session), _NO_EXTRAS
        self._record(poll, status, extras.in_octets, remade=self._follow_shut(poll, row))
        unsettled = self._counting or extras.stacked or (self._shut and self._shut.brief)
        self._raw = None if unsettled or session else raw
        return True

    def observe_session(self, poll: Poll, session: tuple[Value, ...]) -> None:
        """Records a poll of a circuit that has a BGP session and names no interface."""
        self._record(poll, self._session_status(session), None, remade=False)

    def not_found(self, reason: str, absent_at: Poll | None = None) -> None:
        """Records that no one interface has the name. `absent_at` is a poll that found none."""
        now = self._watch.now()
        if reason != self._problem:
            log.warning("interface not found", circuit=self.circuit.name, reason=reason)
        state, why = self._when_absent() if absent_at else (Link.UNKNOWN, Reason.NONE)
        if not self._has_stated(state, why) or (state is Link.UNKNOWN and reason != self._problem):
            remade = self._shut is not None and state in (Link.UP, Link.DOWN)
            booted_at = absent_at.booted_at if absent_at else None
            self._emit(state, why, now, None, reason, booted_at=booted_at, remade=remade)
            if remade:
                self._shut = None
        if absent_at:
            self._last.not_before = now
        self._last.status, self._raw, self._misses, self._problem = None, None, None, reason

    def miss(self, at: datetime, reason: str, *, alone: bool, why: Reason = Reason.NONE) -> None:
        """Records that the poll begun `at` brought nothing, and emits a state after MISSES.

        `alone` says that only this device has fallen silent, while others answer.
        """
        now = self._watch.now()
        suggested = (Link.ISOLATED if alone and self.circuit.only_path else Link.UNREACHABLE, why)
        misses = self._misses
        if misses is None or misses.watch != self._watch.id:
            misses = self._misses = _Misses(self._watch.id, at, suggested, at)
            if self.circuit.only_path and why is not Reason.ANSWERED:
                self._emit_event("missed", at, reason)
        if suggested != misses.suggested:
            misses.suggested, misses.suggested_since, misses.suggested_count = suggested, at, 0
        misses.count += 1
        misses.suggested_count += 1
        self._raw = None
        if self._has_stated(*suggested):
            return
        if misses.suggested_count >= MISSES:
            self._emit(*suggested, now, self._after_last(misses.suggested_since), reason)
        elif self._has_stated(Link.UNREACHABLE, Reason.CUT_OFF) or (
            why is Reason.ANSWERED and self._has_stated(Link.ISOLATED, Reason.NONE)
        ):
            self._emit(Link.UNREACHABLE, why, now, self._after_last(at), reason)
        elif misses.count == MISSES:
            why = why if why is Reason.CUT_OFF else Reason.NONE  # not every miss was answered
            self._emit(Link.UNREACHABLE, why, now, self._after_last(misses.since), reason)

    def cut_off(self, since: datetime) -> None:
        """Records that nothing at all has answered the poller since then."""
        now = self._watch.now()
        if not self._has_stated(Link.UNREACHABLE, Reason.CUT_OFF):
            self._emit(Link.UNREACHABLE, Reason.CUT_OFF, now, self._after_last(since), CUT_OFF)
        self._raw = None

    def retire(self, reason: str) -> None:
        self._emit(Link.UNKNOWN, Reason.NONE, self._watch.now(), None, reason)

    def _session_status(self, values: tuple[Value, ...]) -> Status:
        status = session_status(self.circuit.target, values, was_up=self._session_was_up)
        self._session_was_up |= status.state is Link.UP
        return status

    def _record(self, poll: Poll, status: Status, in_octets: int | None, *, remade: bool) -> None:
        self._note_events(poll, status)
        since = self._last.proven_start(poll, status)
        changed = not self._has_stated(status.state, status.reason)
        # Some agents bring their counters up to date only every few seconds.
        recounted = self._stated and in_octets not in (None, self._stated.in_octets)
        if changed or (self._counting and recounted):
            self._emit(
                status.state,
                status.reason,
                poll.at,
                since,
                status.detail,
                proven=since is not None,
                booted_at=poll.booted_at,
                in_octets=in_octets,
                remade=remade,
            )
        self._counting = changed and status.state is not Link.UP
        self._last.poll, self._last.status = poll, status
        self._misses, self._problem = None, ""

    def _follow_shut(self, poll: Poll, row: InterfaceRow) -> bool:
        """Returns True if what was last read as shut turns out to have been a deleted interface."""
        shut = self._shut
        if row.admin != mib.DOWN:
            self._shut = None
            if self._last.poll is None:
                return self.match is not None and self.match.has_leftover
            return bool(
                shut and shut.brief and shut.era == poll.era and shut.first_index != row.index
            )
        if shut is None:
            shut = self._shut = _Shut(row.index, poll.era, row.index, poll.at)
        elif shut.index != row.index:  # made again, and not yet up
            shut.index, shut.since = row.index, poll.at
        shut.brief &= (poll.at - shut.since).total_seconds() <= _LEFTOVER_SECONDS
        return False

    def _when_absent(self) -> tuple[Link, Reason]:
        seen = self._last.poll is not None
        if ABSENT in self.circuit.up_states and seen:
            return Link.UP, Reason.NONE
        if ABSENT not in self.circuit.down_states:
            return Link.UNKNOWN, Reason.NONE
        if self._shut and not self._shut.brief:
            return Link.SHUT, Reason.ABSENT  # its administrator shut it, and then removed it
        return Link.DOWN if seen else Link.UNKNOWN, Reason.ABSENT

    def _note_events(self, poll: Poll, status: Status) -> None:
        before, was = self._last.poll, self._last.status
        if before and poll.boots != before.boots:
            detail = f"sysUpTime={poll.ticks}, after {before.ticks}"
            self._emit_event("reboot", max(poll.booted_at or poll.at, before.at), detail)
        elif was and (at := self._last.bounce(poll, status)):
            earlier = f", after ifLastChange={was.stamp}" if was.index else ""
            self._emit_event("bounce", at, status.detail + earlier)

    def _has_stated(self, state: Link, reason: Reason) -> bool:
        last = self._stated
        return bool(
            last and (last.watch, last.state, last.reason) == (self._watch.id, state, reason)
        )

    def _after_last(self, time: datetime) -> datetime:
        return max(time, self._stated.seen_at) if self._stated else time

    def _emit_event(
        self, event: Literal["bounce", "reboot", "missed"], at: datetime, detail: str
    ) -> None:
        self._watch.emit(
            LinkEvent(circuit=self.circuit.name, source=_SOURCE, event=event, at=at, detail=detail)
        )

    def _emit(
        self,
        state: Link,
        reason: Reason,
        seen_at: datetime,
        since: datetime | None,
        detail: str,
        **evidence: Any,
    ) -> None:
        self._stated = LinkReading(
            circuit=self.circuit.name,
            source=_SOURCE,
            observer=self._watch.observer,
            watch=self._watch.id,
            state=state,
            reason=reason,
            seen_at=seen_at,
            since=since or seen_at,
            port=f"{self.circuit.device} {self.circuit.interface or self.circuit.target}",
            detail=detail,
            poll_seconds=self.poll_seconds,
            **evidence,
        )
        self._watch.emit(self._stated)
