"""Replays another monitor's polls of an interface through the tracker that our own polls use."""

from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from datetime import datetime
from itertools import pairwise

from probes.facts import Fact, Link, LinkEvent, LinkReading
from probes.polling.clock import Clock, CurrentWatch
from probes.polling.reach import MISSES
from probes.snmp import mib
from probes.snmp.interfaces import Match
from probes.snmp.link import LinkTracker
from probes.snmp.uptime import Poll
from probes.sources.series import Series, steps_of, usual_step
from probes.sources.source import MINUTE, OVERLAP, Day, Feed, from_millis, to_millis

_SCRAPE_SECONDS = 10.0  # a sample bears the time at which its scrape began
_LONGEST_STEP = 10 * MINUTE
_RECENT = 6  # polls that tell the interval, which may be changed at any time
_STEADY_TICKS = 200
_NO_ADMIN = "ifAdminStatus=up "

# ifIndex, ifAdminStatus, ifOperStatus and ifLastChange at one poll, as text. A plain tuple, as a
# month has millions. A monitor need only keep ifOperStatus.
Row = tuple[str, str | None, str, str | None]


@dataclass
class Polls:
    """What a monitor holds of one interface and its device."""

    rows: Series[Row] = field(default_factory=Series)
    uptime: Series[int] = field(default_factory=Series)  # in hundredths of a second
    scrapes: Series[bool] = field(default_factory=Series)  # whether each poll of the device worked
    missing: str = ""  # why there are no rows, if more is known than that


class _PastWatch(CurrentWatch):
    """A watch whose time is that of the poll being replayed."""

    def __init__(self, day: Day, facts: list[Fact]) -> None:
        super().__init__(day.observer, facts.append, Clock())
        self.id, self.at = day.watch, 0

    def now(self) -> datetime:
        return from_millis(self.at)


class LinkReplay:
    """Follows one interface through one day of a monitor's polls.

    Nearly all polls say what the one before said. Only those on either side of a change, a gap or
    a jump of sysUpTime are passed to the tracker.
    """

    def __init__(self, feed: Feed, day: Day) -> None:
        self._feed, self._day = feed, day
        self._start = max(feed.since, day.start - OVERLAP)
        self._emitted: list[Fact] = []
        self._watch = _PastWatch(day, self._emitted)
        self._tracker = LinkTracker(feed.circuit, self._watch)
        self._recent: list[int] = []  # the times of the latest rows
        self._clocked: Poll | None = None  # the last poll that had a sysUpTime
        self._blind: Link | None = None  # what was stated of the gap that is going on

    def follow(self, polls: Polls, end: int) -> list[Fact]:
        """Returns the facts that are new in these polls, which were read until `end`."""
        rows = polls.rows.between(max(self._start, self._watch.at + 1), end)
        times = self._recent + rows.times
        first = len(self._recent)
        for index in _worth_a_look(rows, times, polls.uptime):
            if first + index:
                self._note_gap(times, first + index, rows.times[index], polls)
            self._observe(rows.times[index], rows.values[index], polls)
        self._recent = times[-_RECENT:]
        if times:
            self._note_gap(times, len(times), end - round(_SCRAPE_SECONDS * 1000), polls)
        elif not self._day.final and end - self._start >= OVERLAP:
            self._go_blind(self._start, end, polls)  # so that the status and an alert can say why
        if rows.between(self._day.start, self._day.end).times:
            self._day.found.add(self._feed.key)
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

    def _note_gap(self, times: list[int], index: int, until: int, polls: Polls) -> None:
        """States that nothing is known from the row before `index` on, if that lasts too long.

        As with our own polls, one or two that are missed leave the state standing.
        """
        last = times[index - 1]
        steps = steps_of(times[max(0, index - _RECENT) : index]) or steps_of(polls.rows.times)
        step = min(usual_step(steps), _LONGEST_STEP)
        missed = polls.scrapes.between(last + step // 2, until - step // 2).times
        if len(missed) >= MISSES or until - last > (MISSES + 0.5) * step:
            self._go_blind(min([last + step, *missed[:1]]), until, polls)

    def _go_blind(self, since: int, until: int, polls: Polls) -> None:
        if self._blind:
            return
        scrapes = polls.scrapes.between(since, until).values[:MISSES]
        self._blind, self._watch.at = Link.UNKNOWN, since
        if not scrapes:
            reason = polls.missing or "the source has no samples of it"
        elif any(scrapes):
            reason = polls.missing or "the source's polls of the device do not show it"
        else:
            self._blind, reason = Link.UNREACHABLE, "the source's polls of the device fail"
        self._tracker.retire(reason)
        self._tracker.bind(None)
        reading = self._emitted.pop()
        assert isinstance(reading, LinkReading)
        self._emitted.append(replace(reading, state=self._blind))

    def _observe(self, time: int, row: Row, polls: Polls) -> None:
        self._watch.at, self._blind = time, None
        poll = Poll(self._watch.id, from_millis(time), time / 1000, _SCRAPE_SECONDS, None)
        # sysUpTime may be scraped by another job, at other times.
        if clocked := polls.uptime.latest(time, _LONGEST_STEP):
            poll.ticks = (clocked[1] + (time - clocked[0]) // 10) % mib.TICKS_WRAP
        if self._clocked:
            poll.follow(self._clocked)
        if poll.ticks is not None:
            self._clocked = poll
        index, admin, oper, last_change = map(_number, row)
        self._tracker.bind(Match(index or 0, mib.IF_NAME, None))
        before = len(self._emitted)
        self._tracker.observe(poll, (None, admin or mib.UP, oper, last_change))
        if admin is None:  # evidence must not quote what was only assumed
            self._emitted[before:] = (
                replace(fact, detail=fact.detail.replace(_NO_ADMIN, ""))
                for fact in self._emitted[before:]
                if isinstance(fact, LinkReading | LinkEvent)
            )


def _worth_a_look(rows: Series[Row], times: list[int], uptime: Series[int]) -> list[int]:
    """The indexes of the rows at either end, and on either side of anything that happened."""
    values, count = rows.values, len(rows.values)
    if not count:
        return []
    marks: set[int] = set()
    if values.count(values[0]) < count:
        marks.update(at for at, (old, new) in enumerate(pairwise(values), 1) if old != new)
    steps, first = steps_of(times), len(times) - count
    if steps and max(steps) > (usual := min(min(steps) * 3 // 2, _LONGEST_STEP)):
        marks.update(at - first for at, step in enumerate(steps, 1) if step > usual)
    boots = [time // 10 - ticks for time, ticks in uptime.samples()]
    if boots and max(boots) - min(boots) > _STEADY_TICKS:
        jumps = (at for at, step in enumerate(steps_of(boots), 1) if abs(step) > _STEADY_TICKS)
        marks.update(bisect_left(rows.times, uptime.times[at]) for at in jumps)
    around = {0, count - 1, *marks, *(at - 1 for at in marks)}
    return sorted(at for at in around if 0 <= at < count)


def _number(text: str | None) -> int | None:
    try:
        return None if text is None else int(float(text))
    except (ValueError, OverflowError):
        return None
