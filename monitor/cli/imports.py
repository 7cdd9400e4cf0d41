"""`import`: files into the ledger, whole or not at all."""

from datetime import UTC, datetime
from pathlib import Path
from typing import Annotated

import typer

from monitor.books.books import Books
from monitor.books.from_files import FileKind, options_for, read_facts
from monitor.cli import file_options
from monitor.cli.effects import print_effects
from monitor.cli.ledger import catch_up, with_books
from monitor.cli.options import ConfigFile, Format, OutputFormat, time_of
from monitor.cli.output import print_json, print_line, warned
from monitor.evidence.imports import Imported, import_facts
from monitor.site.site import load_for_command
from probes.parsing.problems import InputError


def import_file(
    kind: Annotated[FileKind, typer.Argument(help="What the file holds.")],
    file: Annotated[
        Path,
        typer.Argument(
            help="CSV, xlsx, iCalendar, a mail (- to pipe it in), ping, fping or Telegraf output."
        ),
    ],
    config: ConfigFile,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Only say what would change.")] = False,
    output_format: OutputFormat = Format.TABLE,
    circuit: Annotated[
        str | None, typer.Option(help="Latency, maintenance: the circuit, if the file names none.")
    ] = None,
    at: Annotated[str | None, typer.Option(help="Latency: when undated ping output ran.")] = None,
    withdrawing: Annotated[
        bool, typer.Option("--withdraw", help="Latency: take back this file's samples.")
    ] = False,
    encoding: file_options.Encoding = None,
    date_order: file_options.DateOrder = None,
    repeated_hour: file_options.RepeatedHour = None,
    sheet: file_options.Sheet = None,
    timezone: file_options.Timezone = None,
    mapping: file_options.Mapping = None,
) -> None:
    """Read tickets, latency or maintenance from a file. A second run changes nothing."""
    for flag, value, only in (
        ("--at", at, FileKind.LATENCY),
        ("--withdraw", withdrawing or None, FileKind.LATENCY),
    ):
        if value is not None and kind is not only:
            raise InputError.of(flag, f"is for {only} only", "leave it out")
    if circuit is not None and kind is FileKind.TICKETS:
        raise InputError.of("--circuit", "is for latency and maintenance only", "leave it out")
    site = load_for_command(config)
    options = file_options.read_options(
        encoding, date_order, repeated_hour, sheet, datetime.now(UTC)
    )
    options = options_for(site.inventory, options, file_options.zone_of(timezone))
    ran_at = time_of("--at", at, options.zone_of(site.inventory.directory.resolve(circuit or "")))
    facts = read_facts(kind, file, options, mapping=mapping, circuit=circuit, at=ran_at)

    async def work(books: Books, now: datetime) -> Imported:
        result = await import_facts(
            books,
            facts,
            now,
            dry_run=dry_run,
            withdrawn_from=file.name if withdrawing else None,
            progress=file_options.Progress("stored"),
        )
        imported = warned(result)
        if not dry_run:
            await catch_up(books)
        return imported

    read, changed, unknown, effects = with_books(site, work)
    fate = "withdrawn" if withdrawing else "new"
    if output_format is Format.JSON:
        counts = {"read": read, fate: changed, "dry_run": dry_run, "unknown_circuits": unknown}
        print_json(counts | {"changed_values": effects.values, "changed_amounts": effects.amounts})
    else:
        outcome = f"would be {fate} (dry run)" if dry_run else fate
        print_line(f"{file}: {read:,} read, {changed:,} {outcome}.")
        print_effects(effects, dry_run)
