"""Closes the periods that have ended, and revises closed ones. No stored revision ever changes."""

import asyncio
import os
import sys
from collections.abc import AsyncIterator, Collection, Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from functools import partial
from typing import NamedTuple

from monitor.books.books import BATCH, Books, RatingJob, priceable
from monitor.books.worker import run_in_worker
from monitor.closing.differences import differences
from monitor.i18n import Text
from monitor.ledger import changes, meta, statements
from monitor.ledger.heartbeats import first_watched
from monitor.ledger.statements import REVIEWED, RevisionRef
from monitor.rating.basis import Basis, evidence_span
from monitor.rating.contract import Contract
from monitor.rating.period import Month
from monitor.rating.rate import Rated, rate
from monitor.rating.statement import Revision, Statement
from monitor.runtime import tasks
from monitor.runtime.batches import batches, yielding
from monitor.site.inventory import Inventory, Lease
from monitor.tariffs.catalog import Catalog
from monitor.timeline.probe_days import PROBE_GAP
from monitor.timeline.spans import Span, union
from monitor.timeline.tickets import fold_tickets
from monitor.timeline.timeline import Timeline
from probes.facts import LinkEvent, LinkReading, Ticket
from probes.parsing.problems import Problem

WORTH_A_WORKER = 2000  # statements; starting a process takes as long as closing half as many
_MOST_WORKERS = 4
_NEVER = datetime(9000, 1, 1, tzinfo=UTC)


class Entered(NamedTuple):
    """A revision of a statement that has just been stored."""

    contract: str
    month: str
    revision: int
    currency: str
    total: Decimal
    difference: Decimal | None
    provisional: bool
    in_doubt: Decimal


@dataclass
class Outcome:
    """What one pass of closing or revising stored, and what it could not price."""

    entered: list[Entered] = field(default_factory=list)
    problems: list[Problem] = field(default_factory=list)
    contested: bool = False  # another process entered one of these revisions first


async def close_ended(
    books: Books,
    now: datetime,
    grace: timedelta = timedelta(),
    month: Month | None = None,
    contracts: Collection[str] | None = None,
) -> Outcome:
    """Closes every period that has ended, even one that ended while nothing was running."""
    jobs = [job async for job in unclosed(books, now, now - grace, month, contracts)]
    jobs, conflicts = await books.without_conflicts(jobs, now)
    cores = len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1
    workers = max(1, min(cores, _MOST_WORKERS, len(jobs) // WORTH_A_WORKER))
    # We are under way while the others are still starting, so our share is the larger.
    size = max(0, len(jobs) - WORTH_A_WORKER // 2) // workers
    # The jobs say all that a worker needs, so it is not sent the inventory.
    bare = replace(books.site, inventory=Inventory(Catalog(), []))
    shares = [
        asyncio.create_task(
            run_in_worker(bare, partial(_close, jobs=jobs[n * size :][:size], now=now))
        )
        for n in range(workers - 1)
    ]
    try:
        outcome = await _close(books, jobs[(workers - 1) * size :], now)
        for other in await asyncio.gather(*shares):
            outcome.entered += other.entered
            outcome.problems += other.problems
    finally:
        await tasks.cancel(shares)
    outcome.problems += conflicts
    outcome.entered.sort(key=lambda each: (each.month, each.contract))
    return outcome


async def _close(books: Books, jobs: Sequence[RatingJob], now: datetime) -> Outcome:
    outcome = Outcome()
    for batch in batches(jobs, BATCH):
        await _enter(books, batch, {}, now, outcome)
    return outcome


async def unclosed(
    books: Books,
    now: datetime,
    ended_by: datetime | None = None,
    month: Month | None = None,
    contracts: Collection[str] | None = None,
) -> AsyncIterator[RatingJob]:
    """The periods that have begun and have no closed statement.

    With no month, that is each since the daemon first ran or the circuit's first evidence.
    """
    leases = [
        lease
        for name, lease in books.inventory.leases.items()
        if contracts is None or name in contracts
    ]
    if month:
        firsts = [month] * len(leases)
    else:
        watched = await books.ledger.read(first_watched) or now
        evidence = await books.ledger.read(changes.first_evidence)
        firsts = [
            lease.account.month_at(
                min(watched, *(evidence.get(name, watched) for name in lease.contract.circuits))
            )
            async for lease in yielding(leases)
        ]
    last = month or Month(now.year, now.month).plus(1)  # east of UTC it may have begun
    each = min(firsts, default=last)
    while each <= last:
        closed = await books.ledger.read(statements.closed_contracts, str(each))
        async for lease, first in yielding(zip(leases, firsts, strict=True)):
            if first <= each and lease.contract.name not in closed:
                account = lease.account
                start, end = account.period(each).span
                if (end <= ended_by if ended_by else start <= now) and account.serves(each):
                    yield books.job(lease, each)
        each = each.plus(1)


async def revise_touched(books: Books, now: datetime, provisional_too: bool = True) -> Outcome:
    """Revises the closed statements that facts have changed since this last ran."""
    ledger = books.ledger
    reviewed = await ledger.read(meta.get_number, REVIEWED)
    touched = await ledger.read(changes.changes_after, reviewed)
    touched.spread(books.inventory.dependents)
    heads = set(await ledger.read(statements.heads_touched, touched))
    if provisional_too:  # time alone can settle these
        heads.update(await ledger.read(statements.find_heads, provisional=True))
    outcome = await revise(books, sorted(heads), now)
    if touched.seq > reviewed and not outcome.contested:
        await ledger.write(meta.set_value, REVIEWED, touched.seq)
    return outcome


async def revise(
    books: Books, heads: Sequence[RevisionRef], now: datetime, todays_terms: bool = False
) -> Outcome:
    """Prices closed statements again on today's evidence, and stores those that changed.

    Each keeps the contract and tariff that it was closed with, unless `todays_terms` is set.
    """
    outcome = Outcome()
    for batch in batches(heads, BATCH):
        closed = await books.ledger.read(statements.load_closed, batch)
        if todays_terms:
            jobs = list(_under_todays_terms(books, closed, outcome.problems))
        else:
            jobs = [frozen_job(rated) for rated in closed]
        await _enter(books, jobs, {key_of(rated): rated for rated in closed}, now, outcome)
    return outcome


async def follow_circuit(books: Books, old: str, new: str, now: datetime) -> Outcome:
    """Revises a merged name's closed statements onto the circuit, so that its facts reach them."""
    outcome = Outcome()
    heads = await books.ledger.read(statements.heads_touched, changes.Changes(since={old: 0}))
    for batch in batches(heads, BATCH):
        closed = await books.ledger.read(statements.load_closed, batch)
        jobs = [
            frozen_job(rated)._replace(lease=Lease(_renamed(rated, new), rated.tariff))
            for rated in closed
        ]
        await _enter(books, jobs, {key_of(rated): rated for rated in closed}, now, outcome)
    return outcome


def _renamed(closed: Rated, circuit: str) -> Contract:
    return replace(closed.basis.contract, circuit=circuit)


def _under_todays_terms(
    books: Books, closed: Sequence[Rated], problems: list[Problem]
) -> Iterator[RatingJob]:
    for rated in closed:
        name, month = key_of(rated)
        lease, total = books.inventory.leases.get(name), rated.statement.total
        if lease and lease.account.serves(month):
            yield books.job(lease, month)
        elif lease and total:
            what = f"it has no service day now, but its closed statement claims {total:,}"
            fix = f"cancel that with `adjust {name} --month {month} --amount {-total} --reason ...`"
            problems.append(Problem(f"contract {name}, {month}", what, fix))


def frozen_job(closed: Rated) -> RatingJob:
    basis = closed.basis
    lease = Lease(basis.contract, closed.tariff)
    return RatingJob(lease, basis.month, basis.policy, basis.closed_days, basis.evidence.route)


def key_of(rated: Rated) -> tuple[str, Month]:
    return rated.basis.contract.name, rated.basis.month


async def _enter(
    books: Books,
    jobs: Sequence[RatingJob],
    closed: dict[tuple[str, Month], Rated],
    now: datetime,
    outcome: Outcome,
) -> None:
    as_of = await books.ledger.read(changes.last_change)
    rows, entries, tariffs = [], [], set()
    jobs, unpriced = await priceable(jobs)
    outcome.problems += unpriced
    async for rated, timeline in books.rate(jobs, now):
        revision = _next_revision(closed.get(key_of(rated)), rated, now)
        if revision is None:
            continue
        new = rated.statement.model_copy(update={"revision": revision})
        rows.append(statements.pack(replace(rated, statement=new), _reach(rated, timeline)))
        figures = (new.currency, new.total, revision.difference, new.provisional, new.in_doubt)
        entries.append(Entered(new.contract, new.month, revision.number, *figures))
        tariffs.add(rated.tariff)
    if rows:
        stored = await books.ledger.write(statements.store, rows, tariffs, as_of)
        outcome.entered += (entries[index] for index in stored)
        outcome.contested |= len(stored) < len(rows)


def _next_revision(closed: Rated | None, rated: Rated, now: datetime) -> Revision | None:
    if closed is None:
        return Revision(number=1, closed_at=now, previous_total=None, difference=None, changes=[])
    old, new = closed.statement, rated.statement
    assert old.revision is not None
    same_terms = _terms(closed) == _terms(rated)
    if same_terms and _says_the_same(closed, new):
        return None
    # An outage that merely goes on causes no revision until it ends.
    still_open = all(any(o.end is None for o in each.outages) for each in (old, new))
    if same_terms and still_open and _told(closed.basis) == _told(rated.basis):
        return None
    found = list(differences(old, new))
    if _terms(closed, new.circuit) != _terms(rated):
        found.insert(0, Text("Priced again under changed terms", "変更後の契約条件で再計算"))
    return Revision(
        number=old.revision.number + 1,
        closed_at=now,
        previous_total=old.total,
        difference=new.total - old.total if new.currency == old.currency else None,
        changes=found
        or [Text("Evidence added; no figure changed", "記録の追加（数値の変更なし）")],
    )


def _terms(rated: Rated, circuit: str = "") -> object:
    contract = _renamed(rated, circuit) if circuit else rated.basis.contract
    basis = rated.basis
    return rated.tariff.files, contract, basis.policy, basis.closed_days, basis.evidence.route


def _says_the_same(closed: Rated, new: Statement) -> bool:
    """Whether the new statement differs from the closed one in nothing but this release's wording.

    The closed one is worded afresh from its own evidence, so a new ticket summary still counts.
    """
    if _content(closed.statement) == _content(new):
        return True
    if any(differences(closed.statement, new)):
        return False
    return _content(rate(closed.tariff, closed.basis)) == _content(new)


def _content(statement: Statement) -> str:
    return statement.model_dump_json(exclude={"revision"})


def _told(basis: Basis) -> set[object]:
    records = (r for r in basis.evidence.records if not isinstance(r, LinkReading | LinkEvent))
    return {*records, *basis.adjustments}


def _reach(rated: Rated, timeline: Timeline) -> datetime:
    """The latest time of which a new fact could change the statement."""
    basis = rated.basis
    span = evidence_span(rated.tariff, basis.contract, basis.month)
    spans = [Span(o.start, _NEVER if o.open else o.end) for o in timeline.outages]
    spans += (
        Span(ticket.started_at or ticket.reported_at or _NEVER, ticket.restored_at or _NEVER)
        for ticket in fold_tickets(basis.evidence.of(Ticket))
        if ticket.status != "withdrawn"
    )
    return next(s.end for s in union([span, *spans]) if s.holds(span.start)) + PROBE_GAP
