"""The one loop around every source: which days to read, and what to store of them."""

import asyncio
from collections.abc import AsyncIterator, Awaitable, Callable, Sequence
from contextlib import aclosing
from dataclasses import dataclass
from hashlib import sha256
from typing import TypeVar

from monitor.books.books import Books
from monitor.ledger import meta
from monitor.sync.cursor import Cursor
from probes.facts import Fact, Watch
from probes.parsing.problems import Problem, first_few
from probes.sources.client import SourceError, expecting_form
from probes.sources.source import DAY, MINUTE, OVERLAP, Day, DayReader, Feed, Source, from_millis

T = TypeVar("T")

# A proxy or a remote write can deliver samples hours late, so a day is read once more after this.
SETTLING = 6 * 60 * MINUTE

Store = Callable[[Sequence[Fact]], Awaitable[object]]


@dataclass
class _Reading:
    """A day that is being read, and how far."""

    reader: DayReader
    until: int | None = None


class Copier:
    """Copies one source into the ledger, a day at a time.

    A day that has not settled is read as far as the present, and then onward from there. That state
    is only in memory: after a restart the day is read from its start, and gives the same facts. A
    settled day is read whole, and then entered in the cursor so that it is not read again.
    """

    def __init__(self, source: Source, books: Books, store: Store) -> None:
        self.source = source
        self.feeds = source.feeds()
        self.cursor = Cursor({})
        self._books, self._store = books, store
        self._key = f"source {source.name}"
        self._open: dict[int, _Reading] = {}
        self._finished: set[int] = set()  # even if some feed had nothing, and so is not entered

    async def begin(
        self, now: int, default: int, since: int | None = None, *, again: bool = False
    ) -> list[Problem]:
        """Checks the source and loads the cursor. A new feed starts at `since` or `default`."""

        def enter(cursor: Cursor) -> list[Feed]:
            moved = cursor.enter(self.feeds, default if since is None else since, now)
            if since is not None:
                cursor.reach_back(self.feeds, since, again=again)
            return [] if again else moved

        # Before the check, so that the time in which the source is away will be asked for later.
        moved = sorted({feed.circuit.name for feed in await self._change_cursor(enter)})
        with expecting_form():
            await self.source.check()
        what = f"the device, interface or target has changed for {first_few(moved, 5)}"
        fix = (
            "the new one is read from now on; to read its past too, use `sync --since DATE --again`"
        )
        return [Problem(f"source {self.source.name}", what, fix)] if moved else []

    def days(self, now: int) -> list[int]:
        """The days that are still to be read, oldest first."""
        days = self.cursor.days(self.feeds, now)
        return [day for day in days if day not in self._finished and self._has_more(day, now)]

    def _has_more(self, day: int, now: int) -> bool:
        reading = self._open.get(day)
        return not reading or reading.until != day + DAY + OVERLAP or is_settled(day, now)

    async def copy(self, start: int, now: int) -> Day:
        """Reads what is new of the day that begins at `start`, and stores it."""
        # Taken out until this read has ended well, or has failed with nothing left unstored.
        reading = self._open.pop(start, None)
        if reading is None or is_settled(start, now):
            reading = _Reading(self.source.reader(self._day(start, now)))
        day, end = reading.reader.day, min(now, start + DAY + OVERLAP)
        day.problems, day.notes, found = [], [], len(day.found)
        first = max(start, min((feed.since for feed in day.feeds), default=end))
        since = min(end, first if reading.until is None else reading.until) - OVERLAP
        with expecting_form():
            try:
                async with aclosing(reading.reader.read(since, end)) as batches:
                    await self._store_each(batches)
            except SourceError:
                self._open[start] = reading
                raise
        if day.watched:
            await self._store([_heartbeat(day, first, now)])
        if day.final or len(day.found) > found:
            feeds = [feed for feed in day.feeds if feed.key in day.found]
            for_good = day.final and not day.problems
            await self._change_cursor(lambda c: c.record(feeds, start, for_good=for_good))
        if day.final:
            self._finished.add(start)
        else:
            reading.until, self._open[start] = end, reading
        return day

    async def _store_each(self, batches: AsyncIterator[Sequence[Fact]]) -> None:
        """Stores the batches in order, each while the next is being fetched."""
        storing: asyncio.Future[object] | None = None
        try:
            async for facts in batches:
                if facts:
                    if storing:
                        await storing
                    storing = asyncio.ensure_future(self._store(facts))
        except asyncio.CancelledError:
            if storing:
                storing.cancel()
            raise
        finally:
            if storing:
                await storing

    def _day(self, start: int, now: int) -> Day:
        feeds, final = self.cursor.lacking(self.feeds, start), is_settled(start, now)
        # Readings of one watch form one chain. So whatever can change them must change the watch.
        shaping = sorted(
            (
                feed.key,
                feed.origin,
                max(feed.since, start - OVERLAP),
                sorted(feed.circuit.up_states),
                sorted(feed.circuit.down_states),
            )
            for feed in feeds
            if feed.kind == "interface"
        )
        watch = sha256(repr((self.source.name, start, final, shaping)).encode()).hexdigest()[:16]
        return Day(start, feeds, self.source.observer, watch, final)

    async def _change_cursor(self, change: Callable[[Cursor], T]) -> T:
        """Changes the stored cursor in one transaction, as `sync` may run beside the daemon."""
        async with self._books.ledger.writing() as connection:
            stored = await connection.run_sync(meta.get_value, self._key)
            cursor = Cursor.decode(stored)
            result = change(cursor)
            if (changed := cursor.encode()) != stored:
                await connection.run_sync(meta.set_value, self._key, changed)
        self.cursor = cursor
        return result


def is_settled(day: int, now: int) -> bool:
    return now >= day + DAY + SETTLING


def _heartbeat(day: Day, first: int, now: int) -> Watch:
    return Watch(
        observer=day.observer,
        watch=day.watch,
        started_at=from_millis(first),
        until=from_millis(min(now, day.end)),
        stopped=now >= day.end,
    )
