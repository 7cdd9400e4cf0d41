"""Everything that the daemon on duty does periodically. `Jobs.start` has the table."""

import asyncio
import time
from datetime import UTC, datetime, timedelta
from functools import partial

import structlog

from monitor.alerts.evaluator import Evaluator
from monitor.books.books import Books
from monitor.books.worker import is_large, run_in_worker
from monitor.claims.listing import ClaimCache
from monitor.claims.rows import due_without_deadline
from monitor.claims.totals import claim_totals
from monitor.closing.close import Outcome, close_ended, revise_touched
from monitor.hooks.dispatcher import Dispatcher
from monitor.ledger import changes, meta, statements
from monitor.ledger.probe_detail import keep_detail
from monitor.ledger.samples import prune_samples
from monitor.live.quiet import quiet_in
from monitor.reports.folder import is_behind, write_reports
from monitor.runtime import tasks
from monitor.runtime.batches import batches
from monitor.runtime.failures import Failure
from monitor.state import DaemonState
from monitor.sync.follower import Followers
from probes.runtime.last_error import LastError

log = structlog.get_logger()

_CLOSE_EVERY = timedelta(minutes=15)  # besides on time: an import may open up an earlier month
_REPORTS_RETRY = timedelta(minutes=1)
_LONGEST_CLAIMS_PAUSE = timedelta(minutes=15)
_PRUNE_CIRCUITS = 20  # to a transaction, so that other writes are not kept waiting


class Jobs:
    """The periodic jobs of one spell on duty. Each is a task of its own, and is given the time."""

    def __init__(self, state: DaemonState) -> None:
        self._state = state
        self._tasks: list[asyncio.Task[object]] = []
        self._first_statuses = asyncio.Event()
        self._evaluator = Evaluator()
        self._dispatcher = Dispatcher(state.hooks)
        self._followers = Followers(state.intake, state.sources)
        self._claim_cache = ClaimCache()
        self._claims_listed = False
        self._entering_statements = asyncio.Lock()  # closing and revising take turns
        self._closed_for: Books | None = None
        self._close_at: datetime | None = None
        self._reports_error = LastError()

    async def start(self) -> None:
        """Starts every job, and returns once the status cache has had its first update."""
        table: list[tuple[float, str, tasks.Job]] = [
            # The seconds between two runs, the name in the log, and the job.
            (0.5, "updating statuses", self.update_statuses),
            (0.5, "evaluating alerts", self.evaluate_alerts),
            (0.5, "following sources", self.follow_sources),
            (2, "counting the hooks' backlogs", self.count_backlogs),
            (2, "closing", self.close_months),
            (2, "revising", self.revise),
            (60, "revising provisional statements", partial(self.revise, provisional_too=True)),
            (2, "writing reports", self.write_reports),
            (2, "listing claims", self.refresh_claims),
            (3600, "expiring events", self.expire_events),
            (6 * 3600, "pruning", self.prune),
        ]
        self._tasks = tasks.start(tasks.every(*row) for row in table)
        await self._first_statuses.wait()

    async def stop(self) -> None:
        await tasks.cancel(self._tasks)
        await self._followers.stop()
        await self._dispatcher.stop()

    async def update_statuses(self, now: datetime) -> None:
        """Updates the status cache. After a start, a reload or a storm, goes on until done."""
        state = self._state
        try:
            await state.cache.update(state.books, now)
        finally:
            self._first_statuses.set()
        while state.cache.is_behind:
            await state.cache.update(state.books, datetime.now(UTC))

    async def evaluate_alerts(self, now: datetime) -> None:
        """Queues an event for each alert that fires or resolves, and wakes the hooks."""
        state, books = self._state, self._state.books
        # First, so that no event raised after a reload goes to a hook's old address.
        await self._dispatcher.configure(books)
        if await self._evaluator.evaluate(books, state.cache, state.claims, now, state.sources):
            self._dispatcher.wake()

    async def follow_sources(self, _: datetime) -> None:
        await self._followers.configure(self._state.books)

    async def count_backlogs(self, _: datetime) -> None:
        await self._dispatcher.count_backlogs(self._state.books.ledger)

    async def expire_events(self, now: datetime) -> None:
        await self._dispatcher.expire(self._state.books.ledger, now)

    async def close_months(self, now: datetime) -> None:
        """Closes the periods that have ended, if one is due or the configuration is new."""
        books = self._state.books
        if books is self._closed_for and not tasks.is_due(self._close_at, now, _CLOSE_EVERY):
            return
        async with self._entering_statements:
            outcome = await close_ended(books, now, books.site.config.closing.grace)
        _log("closed", outcome)
        self._state.unclosed = len(outcome.problems)
        self._closed_for, self._close_at = books, _next_closing(books, now)

    async def revise(self, now: datetime, provisional_too: bool = False) -> None:
        """Revises the closed statements that new facts bear on."""
        async with self._entering_statements:
            books = self._state.books
            _log("revised", await revise_touched(books, now, provisional_too))
        self._state.last_closed_at = await books.ledger.read(statements.last_closed_at)

    async def write_reports(self, now: datetime) -> timedelta | None:
        """Writes the reports that the folder lacks. After a failure, asks for a longer pause."""
        try:
            async with self._entering_statements:  # so as not to report on half a month end
                books = self._state.books
                if not await is_behind(books):
                    return None
            if is_large(books.site):
                files = await run_in_worker(books.site, partial(write_reports, now=now, wait=True))
            else:
                files = await write_reports(books, now)
        except (Failure, OSError) as error:
            if self._reports_error.is_new(str(error)):
                log.error("reports cannot be written; will try again", reason=str(error))
            return _REPORTS_RETRY
        if files:
            log.info("reports written", files=files, folder=str(books.site.config.reports_dir))
            self._reports_error.clear()
        return None

    async def refresh_claims(self, now: datetime) -> timedelta:
        """Lists the claims that have a deadline, and sums those of closed months.

        It asks for a pause of 100 times the processor time that it took. So a small site sees a
        change in seconds, and a large one spends 1% of its time here.
        """
        state, began = self._state, time.process_time()
        is_quiet = quiet_in(state.cache.statuses)
        state.claims = await self._claim_cache.deadlines(state.books, is_quiet, now)
        closed = await self._claim_cache.closed(state.books, now)
        state.undated_claims = due_without_deadline(closed)
        state.claim_totals = claim_totals(closed)
        if not self._claims_listed:  # the first run's time includes the start of every other job
            self._claims_listed = True
            return timedelta()
        return min(timedelta(seconds=100 * (time.process_time() - began)), _LONGEST_CLAIMS_PAUSE)

    async def prune(self, now: datetime) -> None:
        """Drops old raw latency samples, and the part of the change log that has been read."""
        ledger = self._state.books.ledger
        before = now - self._state.config.ledger.keep_samples
        kept = await ledger.write(keep_detail, self._state.books.inventory.probe_detail)
        for circuits in batches(list(await ledger.read(changes.first_evidence)), _PRUNE_CIRCUITS):
            await ledger.write(prune_samples, circuits, before, kept)
        reviewed = await ledger.read(meta.get_number, statements.REVIEWED)
        await ledger.write(changes.forget_changes, reviewed, now - timedelta(hours=6))


def _next_closing(books: Books, now: datetime) -> datetime:
    """When the next period's grace time ends, or after _CLOSE_EVERY if that is sooner."""
    grace = books.site.config.closing.grace
    calendars = {
        (lease.contract.billing_day, lease.tariff.heading.timezone): lease
        for lease in books.inventory.leases.values()
    }
    accounts = (lease.account for lease in calendars.values())
    ends = (each.period(each.month_at(now - grace)).span.end + grace for each in accounts)
    return min([now + _CLOSE_EVERY, *ends])


def _log(what: str, outcome: Outcome) -> None:
    if outcome.entered:
        months = sorted({entry.month for entry in outcome.entered})
        log.info(f"statements {what}", statements=len(outcome.entered), months=months)
    for problem in outcome.problems[:10]:
        log.error("a period cannot be closed", problem=str(problem))
