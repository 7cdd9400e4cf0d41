"""Recomputes closed statements, and says where they differ."""

from datetime import datetime
from typing import NamedTuple

from monitor.books.books import BATCH, Books
from monitor.closing.close import frozen_job, key_of
from monitor.closing.differences import differences, money_differences
from monitor.closing.warnings import outdated_by_files
from monitor.ledger.statements import RevisionRef, UnreadableError, find_heads, load_closed
from monitor.rating.rate import Rated, rate
from monitor.runtime.batches import batches
from monitor.runtime.result import Result
from probes.parsing.problems import Problem


class Discrepancy(NamedTuple):
    """How one stored revision differs from the same statement worked out again."""

    contract: str
    month: str
    revision: int
    against: str
    differences: list[str]


class Verified(NamedTuple):
    """How many revisions were checked, and those that differ."""

    checked: int
    discrepancies: list[Discrepancy]


async def verify(books: Books, now: datetime, month: str | None) -> Result[Verified]:
    """Checks each revision against its own evidence, and the latest against the ledger's facts.

    A statement that today's files would price differently is a warning, not a discrepancy.
    """
    outdated: list[Problem] = []
    heads = await books.ledger.read(find_heads, month=month, every_revision=True)
    latest = {(head.month, head.contract): head for head in heads}
    found: list[Discrepancy] = []

    def note(head: RevisionRef, against: str, texts: list[str]) -> None:
        if texts:
            found.append(Discrepancy(head.contract, head.month, head.revision, against, texts))

    async def load(batch: list[RevisionRef]) -> list[tuple[RevisionRef, Rated]]:
        try:
            return list(zip(batch, await books.ledger.read(load_closed, batch), strict=True))
        except UnreadableError as error:
            if len(batch) > 1:
                return [pair for head in batch for pair in await load([head])]
            note(batch[0], "its stored form", [str(error)])
            return []

    for batch in batches(heads, BATCH):
        final = {}
        for head, closed in await load(list(batch)):
            again = rate(closed.tariff, closed.basis)
            note(head, "its own evidence", [d.en for d in differences(closed.statement, again)])
            if head is not latest[head.month, head.contract]:
                continue
            outdated += outdated_by_files(books, closed)
            if not head.provisional:
                final[key_of(closed)] = head, closed
        async for rated, _ in books.rate([frozen_job(closed) for _, closed in final.values()], now):
            head, closed = final[key_of(rated)]
            changed = money_differences(closed.statement, rated.statement)
            note(head, "the ledger's facts", [text.en for text in changed])
    return Result(Verified(len(heads), found), outdated)
