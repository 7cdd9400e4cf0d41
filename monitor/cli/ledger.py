"""How commands reach the ledger, whether or not the daemon is running."""

import asyncio
from collections.abc import Awaitable, Callable, Sequence
from datetime import UTC, datetime
from typing import TypeVar

from monitor.books import Books
from monitor.cli.output import complain
from monitor.closing.close import Outcome, revise_touched
from monitor.ledger.evidence import append
from monitor.site import Site
from probes.facts import Fact

T = TypeVar("T")


def with_books(site: Site, work: Callable[[Books, datetime], Awaitable[T]]) -> T:
    async def run() -> T:
        async with site.open_ledger() as ledger:
            return await work(Books(site, ledger), datetime.now(UTC))

    return asyncio.run(run())


async def catch_up(books: Books) -> Outcome:
    """Revises the closed statements that new facts have changed, and says which."""
    outcome = await revise_touched(books, datetime.now(UTC))
    for each in outcome.entered[:20]:
        change = f" ({each.difference:+,})" if each.difference else ""
        complain(
            f"{each.contract} {each.month} is now revision {each.revision}: "
            f"{each.total:,} {each.currency}{change}"
        )
    if len(outcome.entered) > 20:
        complain(f"and {len(outcome.entered) - 20:,} more statements were revised")
    return outcome


def record(site: Site, facts: Sequence[Fact]) -> int:
    """Returns how many were new."""

    async def work(books: Books, now: datetime) -> int:
        appended = await books.ledger.write(append, facts, site.estate.zones, now)
        await catch_up(books)
        return appended.new

    return with_books(site, work)
