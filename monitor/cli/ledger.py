"""How commands reach the ledger, whether or not the daemon is running."""

import asyncio
from collections.abc import Awaitable, Callable, Sequence
from datetime import UTC, datetime
from typing import TypeVar

from monitor.books.books import Books
from monitor.books.worker import is_large
from monitor.cli.output import print_stderr, warned
from monitor.closing.close import Entered, revise_touched
from monitor.ledger.database import FILE_NAME
from monitor.reports.folder import is_behind, write_reports
from monitor.runtime.failures import Failure
from monitor.runtime.result import Result
from monitor.site.site import Site
from probes.parsing.problems import InputError

T = TypeVar("T")


def with_books(site: Site, work: Callable[[Books, datetime], Awaitable[T]]) -> T:
    async def run() -> T:
        async with site.open_ledger() as ledger:
            return await work(Books(site, ledger), datetime.now(UTC))

    return asyncio.run(run())


def require_ledger(site: Site) -> None:
    """Refuses a missing ledger, for a command whose success on an empty one would mislead."""
    if site.config.ledger.url is None:
        require_sqlite(site)


def require_sqlite(site: Site) -> None:
    path = site.config.data_dir / FILE_NAME
    if not path.exists():
        raise InputError.of(str(path), "there is no ledger here", "check data_dir")


def act(site: Site, action: Callable[[Books, datetime], Awaitable[Result[T]]]) -> T:
    """Runs an action that stores facts, prints its warnings, and revises what it has changed."""

    async def work(books: Books, now: datetime) -> T:
        value = warned(await action(books, now))
        await catch_up(books)
        return value

    return with_books(site, work)


async def catch_up(books: Books) -> None:
    """Revises the closed statements that new facts have changed, as a running daemon would."""
    await announce(books, (await revise_touched(books, datetime.now(UTC))).entered)


async def announce(books: Books, revised: Sequence[Entered]) -> None:
    """Says which statements were revised, and writes their reports."""
    for each in revised[:20]:
        change = f" ({each.difference:+,})" if each.difference else ""
        print_stderr(
            f"{each.contract} {each.month} is now revision {each.revision}: "
            f"{each.total:,} {each.currency}{change}"
        )
    if len(revised) > 20:
        print_stderr(f"and {len(revised) - 20:,} more statements were revised")
    if revised:
        await update_reports(books, wait=True)


async def update_reports(books: Books, wait: bool) -> int:
    """Writes the reports that are behind. A folder that cannot be written fails no command."""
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
