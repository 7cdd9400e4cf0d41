"""Closing on an operator's request, and pricing a closed month again."""

from collections.abc import Collection, Sequence
from datetime import datetime

from monitor.books.books import BATCH, Books
from monitor.closing.close import Entered, close_ended, revise, revise_touched
from monitor.closing.left_out import left_out
from monitor.closing.warnings import claimed_twice, warnings_for
from monitor.ledger.statements import RevisionRef, find_heads, load_closed
from monitor.rating.period import Month
from monitor.runtime.batches import batches
from monitor.runtime.result import Result
from probes.parsing.problems import InputError


async def close_now(
    books: Books,
    now: datetime,
    month: Month | None = None,
    contracts: Collection[str] | None = None,
    *,
    reprice: bool = False,
) -> Result[list[Entered]]:
    """Closes the periods that have ended, without the grace time, and returns the new revisions.

    A month that is named is looked at afresh, so that a mended release can revise it. With
    `reprice` it is revised under today's contracts and tariffs.
    """
    inventory = books.inventory
    chosen = [inventory.lease(name) for name in contracts or ()]
    if reprice and month is None:
        raise InputError.of("--reprice", "needs --month", "name the month to price again")
    outcomes, warnings = [], []
    if month:
        leases = chosen or inventory.serving(month)
        ends = min((lease.account.period(month).span.end for lease in leases), default=now)
        if ends > now:
            what = f"{month} does not end until {ends.astimezone(inventory.zone)}"
            raise InputError.of("--month", what, "use `report` to see it so far")
        heads = await books.ledger.read(find_heads, month=str(month), contracts=contracts)
        if reprice:
            heads = await _with_moved_periods(books, heads)
        else:
            warnings += await warnings_for(books, heads)
        outcomes.append(await revise(books, heads, now, todays_terms=reprice))
    outcomes.append(await revise_touched(books, now))
    outcomes.append(await close_ended(books, now, month=month, contracts=contracts))
    if reprice:
        warnings += await claimed_twice(books, lambda head: head.month == str(month))
    return Result(
        [entry for outcome in outcomes for entry in outcome.entered],
        [*warnings, *await left_out(books, now)],
        [problem for outcome in outcomes for problem in outcome.problems],
    )


async def _with_moved_periods(books: Books, heads: Sequence[RevisionRef]) -> list[RevisionRef]:
    """Adds the other closed months of any contract whose periods now start at another time.

    Repriced alone, a month would overlap one neighbour and leave a gap to the other.
    """
    moved = {head.contract for head in await _moved(books, heads)}
    others = [
        head
        for contracts in batches(sorted(moved), BATCH)
        for head in await books.ledger.read(find_heads, contracts=contracts)
    ]
    return sorted({*heads, *await _moved(books, others)})


async def _moved(books: Books, heads: Sequence[RevisionRef]) -> list[RevisionRef]:
    found = []
    for batch in batches(heads, BATCH):
        for head, closed in zip(batch, await books.ledger.read(load_closed, batch), strict=True):
            lease, was = books.inventory.leases.get(head.contract), closed.bill.period
            if lease and lease.account.period(was.month).span != was.span:
                found.append(head)
    return found
