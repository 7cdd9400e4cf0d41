"""`sync`: the past, from the systems that already hold it."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from typing import Annotated

import typer
from rich import progress
from rich.console import Console

from monitor.books.books import Books
from monitor.claims.entry import remarks_on
from monitor.cli.effects import print_effects
from monitor.cli.ledger import catch_up, with_books
from monitor.cli.options import ConfigFile, Format, OutputFormat, parsed
from monitor.cli.output import print_json, print_line, print_stderr, print_table, warned
from monitor.runtime.result import Result
from monitor.site.site import load_for_command
from monitor.sync import backfill
from monitor.sync.backfill import Synced
from monitor.sync.findings import Findings, claimable
from monitor.timeline.probe_days import midnight
from probes.parsing.dates import parse_date

_LISTED = 20


def sync(
    config: ConfigFile,
    name: Annotated[str | None, typer.Argument(help="One source. By default, all.")] = None,
    since: Annotated[
        str | None,
        typer.Option(metavar="DATE", help="The first day. At first, the start of last month."),
    ] = None,
    again: Annotated[
        bool, typer.Option("--again", help="Read even the days that were copied before.")
    ] = False,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Only say what would change.")] = False,
    output_format: OutputFormat = Format.TABLE,
) -> None:
    """Copy the past from Prometheus, Zabbix or a helpdesk, and say what it was worth."""
    site = load_for_command(config, needed="sources")
    first = midnight(parsed("--since", since, parse_date), site.inventory.zone) if since else None

    async def work(books: Books, now: datetime) -> Result[Synced]:
        with _progress_bars() as show:
            result = await backfill.sync(
                books, now, name, first, again=again, dry_run=dry_run, progress=show
            )
        if not dry_run:
            await catch_up(books)
        return result

    try:
        result = with_books(site, work)
    except KeyboardInterrupt:
        if not dry_run:
            print_stderr("What was copied is kept. Run `sync` again for the rest.")
        raise
    synced = warned(result)
    if output_format is Format.JSON:
        print_json(_as_json(synced, dry_run))
    else:
        _print(synced, dry_run)
    for problem in result.problems:
        print_stderr(f"error: {problem}")
    if result.problems:
        if not dry_run:
            print_stderr("What was copied is kept. Mend this, and run `sync` again for the rest.")
        raise typer.Exit(1)


@contextmanager
def _progress_bars() -> Iterator[backfill.Progress]:
    """A bar for each source on a terminal. In a log, a line for each month or so."""
    bars = progress.Progress(
        progress.TextColumn("{task.description}"),
        progress.BarColumn(),
        progress.TextColumn("{task.completed}/{task.total} days"),
        progress.TimeRemainingColumn(),
        console=Console(stderr=True),
    )
    tasks: dict[str, progress.TaskID] = {}

    def draw(source: str, done: int, total: int) -> None:
        if source not in tasks:
            tasks[source] = bars.add_task(source, total=total)
        bars.update(tasks[source], completed=done)

    def write(source: str, done: int, total: int) -> None:
        if done and not done % 30:
            print_stderr(f"{source}: {done}/{total} days")

    if sys.stderr.isatty():
        with bars:
            yield draw
    else:
        yield write


def _as_json(synced: Synced, dry_run: bool) -> object:
    return {
        "dry_run": dry_run,
        "sources": [
            {key: getattr(each, key) for key in ("source", "days", "read", "new", "error")}
            for each in synced.sources
        ],
        "changed_values": synced.effects.values,
        "changed_amounts": synced.effects.amounts,
        "months": synced.findings.months,
        "claims": [
            {"id": c.id, "amount": claimable(c), "currency": c.currency, "claim_by": c.claim_by}
            for c in synced.findings.claims
        ],
    }


def _print(synced: Synced, dry_run: bool) -> None:
    fate = "would be new (dry run)" if dry_run else "new"
    for each in synced.sources:
        print_line(f"{each.source}: {each.days:,} days, {each.read:,} read, {each.new:,} {fate}.")
    print_effects(synced.effects, dry_run)
    _print_findings(synced.findings)


def _print_findings(findings: Findings) -> None:
    print_line("")
    headers = ("Month", "Contracts", "Coverage", "Outages", "Refund", "Can be claimed", "By")
    months = (
        (
            each.month,
            each.contracts,
            f"{each.coverage_percent}%",
            each.outages,
            f"{each.refund:,} {each.currency}",
            f"{each.claimable:,} {each.currency}",
            each.claim_by,
        )
        for each in findings.months
    )
    empty = "No contract prices a circuit that is read from a source."
    print_table(headers, months, empty, numbers=headers[1:6])
    if findings.claims:
        print_line("\nStill to claim:")
        claims = (
            (
                claim.id,
                "" if (amount := claimable(claim)) is None else f"{amount:,} {claim.currency}",
                claim.claim_by or "no deadline",
                "; ".join(remarks_on(claim)),
            )
            for claim in findings.claims[:_LISTED]
        )
        print_table(("Claim", "Amount", "By", "Remarks"), claims, "", numbers=["Amount"])
    if findings.months:
        print_line(
            "\n`circuit-sla review` lists what to check first, and `claims` lists every claim."
        )
