"""`backup` and `move-ledger`: whole copies of the ledger."""

import asyncio
from pathlib import Path
from typing import Annotated

import typer

from monitor.cli.file_options import Progress
from monitor.cli.ledger import require_ledger, require_sqlite, with_books
from monitor.cli.options import ConfigFile
from monitor.cli.output import print_line
from monitor.ledger.copies import back_up, copy_ledger
from monitor.ledger.database import FILE_NAME, open_ledger
from monitor.ledger.leader import sole_daemon
from monitor.site.site import load_for_command
from probes.parsing.problems import InputError


def backup(
    file: Annotated[Path, typer.Argument(help="The SQLite file to write.")], config: ConfigFile
) -> None:
    """Write a consistent copy of the ledger, even while the daemon runs."""
    site = load_for_command(config)
    require_ledger(site)
    with_books(site, lambda books, _: back_up(books.ledger, file))
    print_line(f"Wrote {file}. To restore it, put it in an empty data_dir as {FILE_NAME}.")


def move_ledger(config: ConfigFile) -> None:
    """Copy the SQLite ledger in data_dir into the empty PostgreSQL database at ledger.url."""
    site = load_for_command(config)
    if site.config.ledger.url is None:
        raise InputError.of(f"{config}, ledger.url", "is not set", "name the database to move to")
    require_sqlite(site)

    async def move() -> None:
        progress = Progress("rows copied")
        async with (
            open_ledger(site.config.data_dir) as source,
            site.open_ledger(moving=True) as target,
        ):
            with sole_daemon(source):  # what a running daemon wrote next would be left behind
                rows = await copy_ledger(source, target, progress)
        print_line(f"Copied {rows:,} rows to {target}. {source} is unchanged and no longer used.")

    asyncio.run(move())
