"""Keeps the daemon's ledger up with each source."""

import asyncio
from collections.abc import Callable, Sequence
from datetime import UTC, datetime, timedelta
from functools import partial

import structlog

from monitor.books.books import Books
from monitor.ingest.intake import Intake
from monitor.ledger.set_aside import SetAside
from monitor.runtime import tasks
from monitor.sync.backfill import open_source
from monitor.sync.copier import Copier, is_settled
from probes.facts import Fact
from probes.parsing.problems import InputError, Problem
from probes.runtime.last_error import LastError
from probes.sources.client import SourceError
from probes.sources.health import SourceHealth
from probes.sources.source import OVERLAP, to_millis

log = structlog.get_logger()

_CHANNEL = "source"
_PAST_SECONDS = 5  # of each turn, for days that are behind


class Follower:
    """Reads one source again and again: first the present, then whatever is behind."""

    def __init__(self, name: str, books: Books, intake: Intake, health: SourceHealth) -> None:
        self._name, self._books, self._intake, self._health = name, books, intake, health
        self._copier: Copier | None = None
        self._begun = False
        self._error = LastError()
        self._told: set[Problem] = set()

    async def run(self) -> None:
        seconds = self._books.site.config.sources[self._name].interval.total_seconds()
        try:
            await tasks.every(seconds, f"reading the source {self._name}", self.turn)
        finally:
            await self.close()

    async def close(self) -> None:
        if self._copier:
            await self._copier.source.client.close()

    async def turn(
        self, now: datetime, clock: Callable[[], float] | None = None
    ) -> timedelta | None:
        """Copies what is new. After a failure, it asks for the pause that the source wants."""
        try:
            await self._copy(now, clock or asyncio.get_running_loop().time)
        except (SourceError, InputError) as error:
            self._begun = False
            self._health.failed(str(error), now)
            if self._error.is_new(str(error)):
                log.error("a source cannot be read", source=self._name, reason=str(error))
            return timedelta(seconds=error.wait) if isinstance(error, SourceError) else None
        if self._health.error:
            log.info("a source can be read again", source=self._name)
        self._error.clear()
        self._health.succeeded(now)
        return None

    async def _copy(self, now: datetime, clock: Callable[[], float]) -> None:
        millis, began = to_millis(now), clock()
        copier = self._copier = self._copier or Copier(
            open_source(self._books.site, self._name), self._books, self._store
        )
        if not self._begun:
            for note in await copier.begin(millis, millis - OVERLAP):
                log.warning(str(note))
            self._begun = True
        days = copier.days(millis)
        behind = [day for day in days if is_settled(day, millis)]
        for day in days[len(behind) :]:
            await self._copy_day(copier, day, millis)
        # Oldest first, as those are the next that the source will drop.
        while behind:
            await self._copy_day(copier, behind.pop(0), millis)
            if clock() - began > _PAST_SECONDS:
                break
        self._health.days_behind = len(behind)

    async def _copy_day(self, copier: Copier, start: int, now: int) -> None:
        day = await copier.copy(start, now)
        for note in set(day.notes) - self._told:
            log.warning(str(note))
        refused = [problem for problem in day.problems if problem not in self._told]
        for problem in refused:
            log.error("a ticket cannot be read", problem=str(problem))
        if refused:
            aside = partial(SetAside, datetime.now(UTC), copier.source.observer)
            await self._intake.store(_CHANNEL, [], [aside(str(each), b"") for each in refused])
        self._told.update(day.notes, refused)

    async def _store(self, facts: Sequence[Fact]) -> None:
        await self._intake.store(_CHANNEL, facts)


class Followers:
    """The followers of every source in the configuration."""

    def __init__(self, intake: Intake, health: dict[str, SourceHealth]) -> None:
        self._intake, self._health = intake, health
        self._tasks: list[asyncio.Task[object]] = []
        self._books: Books | None = None

    async def configure(self, books: Books) -> None:
        """Starts following, or starts afresh if the configuration has been reloaded."""
        if books is self._books:
            return
        await tasks.cancel(self._tasks)
        self._books = books
        names = books.site.config.sources
        for name in self._health.keys() - names.keys():
            del self._health[name]
        self._tasks = tasks.start(
            Follower(name, books, self._intake, self._health.setdefault(name, SourceHealth())).run()
            for name in names
        )

    async def stop(self) -> None:
        await tasks.cancel(self._tasks)
        self._health.clear()
