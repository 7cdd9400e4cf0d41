"""`merge`: evidence that came under another name."""

from datetime import datetime
from typing import Annotated

import typer

from monitor.books.books import Books
from monitor.cli.ledger import catch_up, update_reports, with_books
from monitor.cli.options import ConfigFile, typed
from monitor.cli.output import print_line, warn, warn_of
from monitor.cli.strays import unknown_circuits
from monitor.closing.close import follow_circuit
from monitor.closing.doubles import claimed_twice
from monitor.ledger import merging
from monitor.site.site import load_for_books
from probes.parsing.problems import InputError, Problem, suggest


def merge(
    old: Annotated[str, typer.Argument(help="A name that `set-aside` lists.")],
    config: ConfigFile,
    into: Annotated[str, typer.Option(help="The circuit that it means.")],
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Only say what the old name holds.")
    ] = False,
) -> None:
    """Count the facts of a former or mistyped name for a circuit. This cannot be undone."""
    site, old = load_for_books(config), typed("OLD", old)
    new = site.inventory.circuit(into).name
    if old in site.inventory.circuits:
        fix = "rename or remove it in the circuits and contracts files first"
        raise InputError.of(old, "is still configured, so its outages would count twice", fix)

    async def work(books: Books, now: datetime) -> None:
        held = await books.ledger.read(merging.holding_of, old)
        if not old or not (held.facts or held.probes):
            names = list(await unknown_circuits(books))
            fix = suggest(old, names) if names else "every fact has its circuit"
            raise InputError.of("OLD", f"the ledger has nothing under {old!r}", fix)
        before = await books.ledger.read(merging.last_merger, old)
        if before and before.into != new:
            what = f"was merged into {before.into}, so its outages would count twice"
            raise InputError.of(old, what, f"if that is now {new}, merge {before.into} into it")
        if dry_run:
            print_line(f"{old} holds {held.facts:,} facts and {held.probes:,} probes.")
            return
        copied = await books.ledger.write(merging.merge, old, new, site.inventory.zones, now)
        print_line(f"Copied to {new}: {copied.facts:,} facts and {copied.probes:,} probes.")
        for day in copied.days_left:
            where = f"{old}, {day.astimezone(site.inventory.zone_of(new)):%Y-%m-%d}"
            what = f"its probes are left out: {new} has its own, and the raw samples are pruned"
            warn(Problem(where, what, "check that month's outages"))
        if moved := (await follow_circuit(books, old, new, now)).entered:
            print_line(f"Closed statements that now follow {new}: {len(moved):,}.")
            await update_reports(books, wait=True)
        await catch_up(books)
        warn_of(await claimed_twice(books, lambda head: head.circuit == new))

    with_books(site, work)
