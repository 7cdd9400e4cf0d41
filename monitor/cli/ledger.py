"""How commands reach the ledger, whether or not the daemon is running."""

import asyncio
from collections.abc import Awaitable, Callable, Sequence
from datetime import UTC, datetime
from typing import TypeVar

from monitor.books.books import Books
from monitor.books.worker import is_large
from monitor.cli.output import print_stderr
from monitor.closing.close import Outcome, revise_touched
from monitor.ledger.database import FILE_NAME
from monitor.ledger.evidence import append
from monitor.reports.folder import is_behind, write_reports
from monitor.runtime.failures import Failure
from monitor.site.site import Site
from probes.facts import Fact
from probes.parsing.problems import InputError

T = TypeVar("T")


def with_books(site: Site, work: Callable[[Books, datetime], Awaitable[T]]) -> T:
    async def run() -> T:
        async with site.open_ledger() as ledger:
            return await work(Books(site, ledger), datetime.now(UTC))

    return asyncio.run(run())


def require_ledger(site: Site) -> None:
    """For a command whose success on a new, empty ledger would mislead."""
    if site.config.ledger.url is None:
        require_sqlite(site)


def require_sqlite(site: Site) -> None:
    path = site.config.data_dir / FILE_NAME
    if not path.exists():
        raise InputError.of(str(path), "there is no ledger here", "check data_dir")


async def catch_up(books: Books) -> Outcome:
    """Revises the closed statements that new facts have changed, says which, and reports them."""
    outcome = await revise_touched(books, datetime.now(UTC))
    for each in outcome.entered[:20]:
        change = f" ({each.difference:+,})" if each.difference else ""
        print_stderr(
            f"{each.contract} {each.month} is now revision {each.revision}: "
            f"{each.total:,} {each.currency}{change}"
        )
    if len(outcome.entered) > 20:
        print_stderr(f"and {len(outcome.entered) - 20:,} more statements were revised")
    if outcome.entered:
        await update_reports(books, wait=True)
    return outcome


async def update_reports(books: Books, wait: bool) -> int:
    """The ledger is what counts, so a folder that cannot be written fails no command."""
    try:
        if wait and is_large(books.site) and await is_behind(books):
            print_stderr("The ledger is up to date. Writing the reports, which can take minutes.")
        return await write_reports(books, datetime.now(UTC), wait)
    except (Failure, OSError) as error:
        print_stderr(
            f"warning: the reports cannot be written to {books.site.config.reports_dir}: {error}; "
            "mend that or set closing.reports, and `close` or the daemon will write them"
        )
        return 0


def record(site: Site, facts: Sequence[Fact]) -> int:
    """Returns how many were new."""

    async def work(books: Books, now: datetime) -> int:
        appended = await books.ledger.write(append, facts, site.inventory.zones, now)
        await catch_up(books)
        return appended.new

    return with_books(site, work)
