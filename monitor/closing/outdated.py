"""Closed statements that today's files would price differently. Only `--reprice` changes them."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from monitor.books.books import BATCH, Books
from monitor.closing.differences import money_differences
from monitor.ledger.statements import RevisionRef, find_heads, load_closed
from monitor.rating.rate import Rated, rate
from monitor.runtime.batches import batches
from probes.parsing.problems import Problem


async def outdated(books: Books, heads: Sequence[RevisionRef]) -> list[Problem]:
    return [
        problem
        for batch in batches(heads, BATCH)
        for closed in await books.ledger.read(load_closed, batch)
        for problem in outdated_by_files(books, closed)
    ]


def outdated_by_files(books: Books, closed: Rated) -> Iterator[Problem]:
    basis, statement = closed.basis, closed.statement
    lease = books.site.inventory.leases.get(statement.contract)
    if lease is None or statement.revision is None:
        return
    job = books.job(lease, basis.month)
    today = replace(basis, contract=lease.contract, policy=job.policy, closed_days=job.closed_days)
    if (today, lease.tariff.files) == (basis, closed.tariff.files) or job.problems():
        return
    if lease.account.serves(basis.month):
        found = [text.en for text in money_differences(statement, rate(lease.tariff, today))]
    else:
        found = [f"no service day, and {statement.total:,} claimed"] if statement.total else []
    if found:
        where = f"contract {statement.contract}, {statement.month}"
        what = f"the files have changed since it was closed, and now give {'; '.join(found)}"
        command = f"close --month {statement.month} --contract {statement.contract} --reprice"
        yield Problem(where, what, f"if they are right for that month, run `{command}`")


async def with_moved_periods(books: Books, heads: Sequence[RevisionRef]) -> list[RevisionRef]:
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
            lease, was = books.site.inventory.leases.get(head.contract), closed.bill.period
            if lease and lease.account.period(was.month).span != was.span:
                found.append(head)
    return found
