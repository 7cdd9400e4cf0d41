"""`import`: files into the ledger, whole or not at all."""

from collections.abc import Iterator, Sequence
from datetime import UTC, datetime
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from monitor.books.books import Books
from monitor.cli import file_options
from monitor.cli.ledger import catch_up, with_books
from monitor.cli.options import ConfigFile, Format, OutputFormat, time_of
from monitor.cli.output import print_json, print_line, print_stderr, warn
from monitor.cli.outranked import outranked
from monitor.cli.strays import unusable
from monitor.ledger.evidence import TOO_OLD, append, withdraw
from monitor.ledger.records import load_tickets
from monitor.site.site import load_for_books
from probes.facts import Maintenance, Sample, Ticket
from probes.latency.files import read_latency
from probes.maintenance import read_maintenance
from probes.parsing.problems import InputError, Problem
from probes.tickets import read_tickets

Told = Ticket | Maintenance | Sample

_STEP = 50_000
_WARNINGS = 20


class Kind(StrEnum):
    TICKETS = "tickets"
    LATENCY = "latency"
    MAINTENANCE = "maintenance"


def import_file(
    kind: Annotated[Kind, typer.Argument(help="What the file holds.")],
    file: Annotated[Path, typer.Argument(help="CSV, xlsx, iCalendar, fping or Telegraf output.")],
    config: ConfigFile,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Only say what would change.")] = False,
    output_format: OutputFormat = Format.TABLE,
    circuit: Annotated[str | None, typer.Option(help="Latency: the file's one circuit.")] = None,
    at: Annotated[str | None, typer.Option(help="Latency: when undated fping output ran.")] = None,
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
        ("--mapping", mapping, Kind.TICKETS),
        ("--circuit", circuit, Kind.LATENCY),
        ("--at", at, Kind.LATENCY),
        ("--withdraw", withdrawing or None, Kind.LATENCY),
    ):
        if value is not None and kind is not only:
            raise InputError.of(flag, f"is for {only} only", "leave it out")
    site = load_for_books(config)
    options = file_options.read_options(
        encoding, date_order, repeated_hour, sheet, datetime.now(UTC)
    )
    options = file_options.for_estate(options, site.inventory, timezone)
    facts: Sequence[Told]
    if kind is Kind.TICKETS:
        facts = read_tickets(file, options, mapping)
    elif kind is Kind.LATENCY:
        zone = options.zone_of(site.inventory.directory.resolve(circuit or ""))
        facts = read_latency(file, options, circuit, time_of("--at", at, zone))
    else:
        facts = read_maintenance(file, options)
    unknown = file_options.warn_of_strangers(
        facts, site.inventory, "are kept, but no listed contract prices them"
    )

    withdrawn_from = file.name if withdrawing else None
    count = with_books(site, lambda books, now: _store(books, facts, withdrawn_from, dry_run, now))
    fate = "withdrawn" if withdrawing else "new"
    if output_format is Format.JSON:
        print_json(
            {"read": len(facts), fate: count, "dry_run": dry_run, "unknown_circuits": unknown}
        )
    else:
        outcome = f"would be {fate} (dry run)" if dry_run else fate
        print_line(f"{file}: {len(facts):,} read, {count:,} {outcome}.")


async def _store(
    books: Books, facts: Sequence[Told], withdrawn_from: str | None, dry_run: bool, now: datetime
) -> int:
    progress, done, new = file_options.Progress("stored"), 0, 0
    inventory = books.site.inventory
    async with books.ledger.writing() as connection:
        for batch in _steps(facts):
            if withdrawn_from:
                wrong = [fact for fact in batch if isinstance(fact, Sample)]
                appended = await connection.run_sync(withdraw, wrong, withdrawn_from, now)
            else:
                appended = await connection.run_sync(append, batch, inventory.zones, now)
            if appended.too_old:
                fix = "leave out the days that are older than ledger.keep_samples"
                raise InputError(Problem(s.source, TOO_OLD, fix) for s in appended.too_old[:10])
            new += appended.new
            progress(done := done + len(batch))
        tickets = [fact for fact in facts if isinstance(fact, Ticket)]
        stored = await connection.run_sync(load_tickets, {each.ticket for each in tickets})
        if dry_run:
            await connection.rollback()
    ignored = [*outranked(tickets, stored, inventory), *unusable(stored)]
    for problem in ignored[:_WARNINGS]:
        warn(problem)
    if len(ignored) > _WARNINGS:
        print_stderr(f"warning: {len(ignored) - _WARNINGS:,} more of the kind are not shown")
    if not dry_run:
        await catch_up(books)
    return new


def _steps(facts: Sequence[Told]) -> Iterator[list[Told]]:
    """A circuit's facts stay together and in order, so that a repeated day is seen whole."""
    step: list[Told] = []
    for fact in sorted(facts, key=lambda fact: fact.circuit):
        if len(step) >= _STEP and fact.circuit != step[-1].circuit:
            yield step
            step = []
        step.append(fact)
    yield step
