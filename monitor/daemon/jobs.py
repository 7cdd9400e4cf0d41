"""The daemon's month-end chores: closing, revising, reports, claim deadlines, and pruning."""

import time
from datetime import datetime, timedelta

import structlog

from monitor.claims.listing import ClaimCache
from monitor.closing.close import Outcome, close_ended, revise_touched
from monitor.daemon.reporting import Scribe
from monitor.ledger import changes, meta, statements
from monitor.ledger.samples import prune_samples
from monitor.runtime.batches import batches
from monitor.state import DaemonState

log = structlog.get_logger()

_PROVISIONAL_EVERY = timedelta(minutes=1)
_CLOSE_EVERY = timedelta(minutes=15)  # besides on time: an import may open up an earlier month
_REPORTS_RETRY = timedelta(minutes=1)
_PRUNE_CIRCUITS = 20  # to a transaction, so that other writes are not kept waiting


class Clerk:
    def __init__(self, daemon_state: DaemonState) -> None:
        self._daemon_state = daemon_state
        self._register = ClaimCache()
        self._scribe = Scribe()
        self._reports_at: datetime | None = None
        self._claims_at: datetime | None = None
        self._closed_for: object = None
        self._close_at: datetime | None = None
        self._provisional_at: datetime | None = None

    async def attend(self, now: datetime) -> None:
        daemon_state = self._daemon_state
        books, grace = daemon_state.books, daemon_state.config.closing.grace
        if books is not self._closed_for or _due(self._close_at, now, _CLOSE_EVERY):
            outcome = await close_ended(books, now, grace)
            _log("closed", outcome)
            daemon_state.unclosed = len(outcome.problems)
            calendars = {
                (lease.contract.billing_day, lease.tariff.heading.timezone): lease
                for lease in books.site.inventory.leases.values()
            }
            accounts = (lease.account for lease in calendars.values())
            ends = (each.period(each.month_at(now - grace)).span.end + grace for each in accounts)
            self._closed_for, self._close_at = books, min([now + _CLOSE_EVERY, *ends])
        provisional_too = _due(self._provisional_at, now, _PROVISIONAL_EVERY)
        _log("revised", await revise_touched(books, now, provisional_too))
        if provisional_too:
            self._provisional_at = now + _PROVISIONAL_EVERY
        daemon_state.last_closed_at = await books.ledger.read(statements.last_closed_at)
        if _due(self._reports_at, now, _REPORTS_RETRY):
            went_well = await self._scribe.attend(books, now)
            self._reports_at = None if went_well else now + _REPORTS_RETRY

    async def watch_deadlines(self, now: datetime) -> None:
        daemon_state, began = self._daemon_state, time.process_time()
        if _due(self._claims_at, now, _CLOSE_EVERY):
            daemon_state.claims = await self._register.deadlines(
                daemon_state.books, daemon_state.cache.statuses, now
            )
            # A small site sees a change in seconds, and a large one spends 1% of its time here.
            pause = timedelta(seconds=100 * (time.process_time() - began))
            self._claims_at = now + min(pause, _CLOSE_EVERY)

    async def prune(self, now: datetime) -> None:
        ledger = self._daemon_state.books.ledger
        before = now - self._daemon_state.config.ledger.keep_samples
        for circuits in batches(list(await ledger.read(changes.first_evidence)), _PRUNE_CIRCUITS):
            await ledger.write(prune_samples, circuits, before)
        reviewed = await ledger.read(meta.get_number, statements.REVIEWED)
        await ledger.write(changes.forget_changes, reviewed, now - timedelta(hours=6))


def _due(at: datetime | None, now: datetime, longest_wait: timedelta) -> bool:
    # A wait longer than was set means that the clock stepped back.
    return at is None or not timedelta() < at - now <= longest_wait


def _log(what: str, outcome: Outcome) -> None:
    if outcome.entered:
        months = sorted({entry.month for entry in outcome.entered})
        log.info(f"statements {what}", statements=len(outcome.entered), months=months)
    for problem in outcome.problems[:10]:
        log.error("a period cannot be closed", problem=str(problem))
