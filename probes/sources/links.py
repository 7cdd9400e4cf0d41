"""Replays another monitor's polls of an interface through the tracker that our own polls use."""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from itertools import pairwise

from probes.circuit import ABSENT
from probes.facts import Fact, Link, LinkEvent, LinkReading
from probes.polling.clock import Clock, CurrentWatch
from probes.polling.reach import MISSES
from probes.snmp import mib
from probes.snmp.follow_up import Extras
from probes.snmp.interfaces import Match
from probes.snmp.link import LinkTracker
from probes.snmp.uptime import Poll
from probes.sources.series import Series, steps_of, usual_step
from probes.sources.source import MINUTE, OVERLAP, Day, Feed, from_millis, to_millis

_SCRAPE_SECONDS = 10  # a sample bears the time at which its scrape began
_LONGEST_STEP = 10 * MINUTE
_RECENT = 6  # polls that tell the interval, which may be changed at any time
_STEADY_TICKS = 200
_NO_ADMIN = "ifAdminStatus=up "
_NOT_SHOWN = "the source's polls of the device do not show it"

# ifIndex, ifAdminStatus, ifOperStatus and ifLastChange at one poll, as text. A plain tuple, as a
# month has millions. A monitor need only keep ifOperStatus.
Row = tuple[str, str | None, str, str | None]
_NO_ROW: Row = ("", None, "", None)


@dataclass
class Polls:
    """What a monitor holds of one interface and its device."""

    rows: Series[Row] = field(default_factory=Series)
    uptime: Series[int] = field(default_factory=Series)  # in hundredths of a second
    scrapes: Series[bool] = field(default_factory=Series)  # whether each poll of the device worked
    missing: str = ""  # why there are no rows, if more is known than that
    # These two are needed only while it is not up.
    in_octets: Series[str] = field(default_factory=Series)
    parent_shut: set[int] = field(default_factory=set)  # when the port beneath it was
    alarms: Sequence[tuple[int, int]] = ()  # when the monitor called it down, before any rows


class _PastWatch(CurrentWatch):
    """A watch whose time is that of the poll being replayed."""

    def __init__(self, day: Day, facts: list[Fact]) -> None:
        super().__init__(day.observer, facts.append, Clock())
        self.id, self.at = day.watch, 0

    def now(self) -> datetime:
        return from_millis(self.at)


class LinkReplay:
    """Follows one interface through one day of a monitor's polls.

    Nearly all polls say what the one before said. Only those around a change, a gap or a jump of
    sysUpTime are passed to the tracker.
    """

    def __init__(self, feed: Feed, day: Day) -> None:
        self._feed, self._day = feed, day
        self._start = max(feed.since, day.start - OVERLAP)
        self._emitted: list[Fact] = []
        self._watch = _PastWatch(day, self._emitted)
        self._tracker = LinkTracker(feed.circuit, self._watch)
        self._recent: list[int] = []  # the times of the latest rows
        self._clocked: Poll | None = None  # the last poll that had a sysUpTime
        self._blind = False  # a gap has been stated, and no row has come since

    def follow(self, polls: Polls, end: int) -> list[Fact]:
        """Returns the facts that are new in these polls, which were read until `end`."""
        day, circuit, rows = self._day, self._feed.circuit, polls.rows
        if rows.between(max(day.start, self._start), day.end).times:
            day.found.add(self._feed.key)
        if ABSENT in circuit.up_states | circuit.down_states and not polls.missing:
            rows = _with_absences(polls)
        if not self._watch.at:
            self._follow_alarms(polls.alarms, min([end, *rows.times[:1]]), bool(rows.times))
        rows = rows.between(max(self._start, self._watch.at + 1), end)
        times, first = self._recent + rows.times, len(self._recent)
        for index in _worth_a_look(rows, times, polls):
            step = _step_before(first + index, times, polls)
            self._tracker.poll_seconds = step / 1000
            if first + index:
                self._note_gap(times[first + index - 1], rows.times[index], step, polls)
            self._observe(rows.times[index], rows.values[index], polls)
        self._recent = times[-_RECENT:]
        if times:
            step = _step_before(len(times), times, polls)
            self._note_gap(times[-1], end - _SCRAPE_SECONDS * 1000, step, polls)
        elif not (day.final or self._watch.at) and end - self._start >= OVERLAP:
            self._go_blind(self._start, end, polls)  # so that the status and an alert can say why
        facts = list(self._of_this_day())
        self._emitted.clear()
        return facts

    def _of_this_day(self) -> Iterator[Fact]:
        day = self._day
        for fact in self._emitted:
            if isinstance(fact, LinkReading) and to_millis(fact.since) < day.end:
                day.watched = True
                yield replace(fact, source=day.observer)
            elif isinstance(fact, LinkEvent) and to_millis(fact.at) < day.end:
                yield replace(fact, source=day.observer)

    def _follow_alarms(self, alarms: Sequence[tuple[int, int]], until: int, polled: bool) -> None:
        """States the time in alarm as down. The time between alarms is not known to be up."""
        for began, ended in alarms:
            start, end = max(began, self._start, self._watch.at + 1), min(ended, until)
            if start < end:
                self._day.found.add(self._feed.key)
                self._state(Link.DOWN, start, "the source's link trigger fired", inferred=True)
                if end < until or not polled:
                    self._state(Link.UNKNOWN, end, "the source no longer has its polls")

    def _note_miss(self, time: int) -> None:
        """Without this, an only path would seem to have carried every poll while it was down."""
        circuit, detail = self._feed.circuit.name, "the source has no poll of it"
        missed = LinkEvent(circuit=circuit, event="missed", at=from_millis(time), detail=detail)
        self._emitted.append(missed)

    def _note_gap(self, last: int, until: int, step: int, polls: Polls) -> None:
        """States that nothing is known after the row at `last`, if that goes on for too long.

        As with our own polls, one or two that are missed leave the state standing.
        """
        if self._feed.circuit.only_path and until - last > step * 3 // 2 and not self._blind:
            self._note_miss(last + step)
        missed = polls.scrapes.between(last + step // 2, until - step // 2).times
        if len(missed) >= MISSES or until - last > (MISSES + 0.5) * step:
            self._go_blind(min([last + step, *missed[:1]]), until, polls)

    def _go_blind(self, since: int, until: int, polls: Polls) -> None:
        if self._blind:
            return
        self._blind = True
        scrapes = polls.scrapes.between(since, min(until, since + OVERLAP)).values[:MISSES]
        if not scrapes:
            self._state(Link.UNKNOWN, since, polls.missing or "the source has no samples of it")
        elif any(scrapes):
            self._state(Link.UNKNOWN, since, polls.missing or _NOT_SHOWN)
        else:
            self._state(Link.UNREACHABLE, since, "the source's polls of the device fail")

    def _state(self, state: Link, time: int, detail: str, *, inferred: bool = False) -> None:
        """States what no poll showed. The tracker will then state the next poll's row afresh."""
        self._watch.at = time
        self._tracker.retire(detail)
        self._tracker.bind(None)
        reading = self._emitted.pop()
        assert isinstance(reading, LinkReading)
        self._emitted.append(replace(reading, state=state, inferred=inferred))

    def _observe(self, time: int, row: Row, polls: Polls) -> None:
        self._watch.at, self._blind = time, False
        poll = Poll(self._watch.id, from_millis(time), time / 1000, _SCRAPE_SECONDS, None)
        # sysUpTime may be scraped by another job, at other times.
        if clocked := polls.uptime.latest(time, _LONGEST_STEP):
            poll.ticks = (clocked[1] + (time - clocked[0]) // 10) % mib.TICKS_WRAP
        if self._clocked:
            poll.follow(self._clocked)
        if poll.ticks is not None:
            self._clocked = poll
        if row is _NO_ROW:
            self._tracker.not_found(_NOT_SHOWN, absent_at=poll)
            return
        index, admin, oper, last_change = map(_number, row)
        extras = Extras()
        if oper != mib.UP:
            counted = polls.in_octets.latest(time, 0)
            octets = _number(counted[1]) if counted else None
            extras = Extras(octets or None, time in polls.parent_shut, bool(polls.parent_shut))
            self._tracker.bind(None)  # so that it looks again, in case the parent has changed
        self._tracker.bind(Match(index or 0, mib.IF_NAME, None))
        before = len(self._emitted)
        self._tracker.observe(poll, (None, admin or mib.UP, oper, last_change), extras)
        if admin is None:  # evidence must not quote what was only assumed
            self._emitted[before:] = (
                replace(fact, detail=fact.detail.replace(_NO_ADMIN, ""))
                for fact in self._emitted[before:]
                if isinstance(fact, LinkReading | LinkEvent)
            )


def _step_before(index: int, times: list[int], polls: Polls) -> int:
    """The interval between polls, by those just before `index`, or else by the first there are."""
    recent = steps_of(times[max(0, index - _RECENT) : index])
    return min(usual_step(recent or steps_of(polls.rows.times[:_RECENT])), _LONGEST_STEP)


def _with_absences(polls: Polls) -> Series[Row]:
    """The rows, and _NO_ROW for each poll of the device that worked and lacked the interface."""
    rows, near = polls.rows, usual_step(steps_of(polls.scrapes.times)) * 3 // 4
    worked = (time for time, well in polls.scrapes.samples() if well)
    absent = [(time, _NO_ROW) for time in worked if not rows.latest(time + near, 2 * near)]
    return Series.of([*absent, *rows.samples()]) if absent else rows


def _worth_a_look(rows: Series[Row], times: list[int], polls: Polls) -> list[int]:
    """The indexes of the rows at either end, and around anything that happened."""
    values, count, uptime = rows.values, len(rows.values), polls.uptime
    if not count:
        return []
    marks = {0, count}
    if values.count(values[0]) < count:
        marks.update(_changes(values))
    if polls.parent_shut:
        marks.update(_changes([time in polls.parent_shut for time in rows.times]))
    steps, first = steps_of(times), len(times) - count
    if steps and max(steps) > (usual := min(min(steps) * 3 // 2, _LONGEST_STEP)):
        marks.update(at - first for at, step in enumerate(steps, 1) if step > usual)
    boots = [time // 10 - ticks for time, ticks in uptime.samples()]
    if boots and max(boots) - min(boots) > _STEADY_TICKS:
        jumps = (at for at, step in enumerate(steps_of(boots), 1) if abs(step) > _STEADY_TICKS)
        marks.update(bisect_left(rows.times, uptime.times[at]) for at in jumps)
    # The poll after a change too, as the tracker reads the counter of octets once more.
    return sorted({at for mark in marks for at in range(mark - 1, mark + 2) if 0 <= at < count})


def _changes(values: Sequence[object]) -> Iterator[int]:
    return (at for at, (old, new) in enumerate(pairwise(values), 1) if old != new)


def _number(text: str | None) -> int | None:
    try:
        return None if text is None else int(float(text))
    except (ValueError, OverflowError):
        return None
