"""Keeps the daemon's ledger up with each source."""

import asyncio
from collections.abc import Awaitable, Sequence
from datetime import UTC, datetime, timedelta
from functools import partial

import structlog

from monitor.books.books import Books
from monitor.ingest.intake import Intake
from monitor.ledger.set_aside import SetAside
from monitor.runtime import tasks
from monitor.runtime.failures import Failure
from monitor.sync.backfill import open_source
from monitor.sync.copier import Copier, is_settled
from probes.facts import Fact
from probes.parsing.problems import InputError, Problem
from probes.sources.client import SourceError
from probes.sources.health import SourceHealth
from probes.sources.source import OVERLAP, to_millis

log = structlog.get_logger()

_CHANNEL = "source"


class Follower:
    """Reads one source. The present and the past are two jobs, so neither waits for the other."""

    def __init__(self, name: str, books: Books, intake: Intake, health: SourceHealth) -> None:
        self._name, self._books, self._intake, self._health = name, books, intake, health
        self._copier: Copier | None = None
        self._checked = False  # since the last failure to read the present
        self._errors: dict[str, str] = {}  # of each job whose last run failed
        self._told: set[Problem] = set()

    async def run(self) -> None:
        seconds = self._books.site.config.sources[self._name].interval.total_seconds()
        name = f"reading the source {self._name}"
        jobs = tasks.start(tasks.every(seconds, name, job) for job in (self.follow, self.catch_up))
        try:
            await asyncio.wait(jobs)
        finally:
            await tasks.cancel(jobs)
            await self.close()

    async def close(self) -> None:
        if self._copier:
            await self._copier.source.client.close()

    async def follow(self, now: datetime) -> timedelta | None:
        """Copies what is new of the days that have not settled."""
        return await self._attempt("present", self._copy_present(to_millis(now)), now)

    async def catch_up(self, now: datetime) -> timedelta | None:
        """Copies the settled days that are lacking. The oldest are the next to be dropped."""
        if not (self._copier and self._checked):
            return None
        return await self._attempt("past", self._copy_past(self._copier, to_millis(now)), now)

    async def _attempt(self, job: str, work: Awaitable[None], now: datetime) -> timedelta | None:
        """Records how the work went. After a failure, returns the pause that the source wants."""
        try:
            await work
        except Exception as error:
            expected = isinstance(error, SourceError | InputError | Failure)
            reason = str(error) if expected else f"reading it failed with {type(error).__name__}"
            if reason not in self._errors.values():
                log.error(
                    "a source cannot be read",
                    source=self._name,
                    reason=reason,
                    exc_info=not expected,
                )
            self._errors[job] = reason
            self._health.failed(reason, now)
            return timedelta(seconds=error.wait) if isinstance(error, SourceError) else None
        if self._errors.pop(job, None) and not self._errors:
            log.info("a source can be read again", source=self._name)
        if job == "present" and not self._errors:
            self._health.succeeded(now)
        return None

    async def _copy_present(self, now: int) -> None:
        if self._copier is None:
            source = open_source(self._books.site, self._name)
            self._copier = Copier(source, self._books, self._store)
        try:
            if not self._checked:
                for note in await self._copier.begin(now, now - OVERLAP):
                    log.warning(str(note))
            # Today first, so that at midnight its watch has begun before yesterday's stops.
            for day in reversed(self._copier.days(now)):
                if not is_settled(day, now):
                    await self._copy_day(self._copier, day, now)
        except Exception:
            self._checked = False
            raise
        self._checked = True

    async def _copy_past(self, copier: Copier, now: int) -> None:
        behind = [day for day in copier.days(now) if is_settled(day, now)]
        for done, day in enumerate(behind):
            self._health.days_behind = len(behind) - done
            await self._copy_day(copier, day, now)
        self._health.days_behind = 0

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
