"""`merge`: evidence that came under another name."""

from datetime import datetime
from typing import Annotated

import typer

from monitor.books.books import Books
from monitor.cli.ledger import announce, update_reports, with_books
from monitor.cli.options import ConfigFile, typed
from monitor.cli.output import print_line, warned
from monitor.evidence.merge import merge_circuit
from monitor.site.site import load_for_command


def merge(
    old: Annotated[str, typer.Argument(help="A name that `set-aside` lists.")],
    config: ConfigFile,
    into: Annotated[str, typer.Option(help="The circuit that it means.")],
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Only say what the old name holds.")
    ] = False,
) -> None:
    """Count the facts of a former or mistyped name for a circuit. This cannot be undone."""
    site, old = load_for_command(config), typed("OLD", old)

    async def work(books: Books, now: datetime) -> None:
        merged = warned(await merge_circuit(books, old, into, now, dry_run=dry_run))
        held = f"{merged.facts:,} facts and {merged.probes:,} probes"
        print_line(f"{old} holds {held}." if dry_run else f"Copied to {merged.circuit}: {held}.")
        if followed := len(merged.followed):
            print_line(f"Closed statements that now follow {merged.circuit}: {followed:,}.")
            await update_reports(books, wait=True)
        await announce(books, merged.revised)

    with_books(site, work)
