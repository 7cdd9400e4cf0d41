"""`outages`: the timeline's outages."""

from collections.abc import Sequence
from datetime import timedelta
from typing import Annotated

import typer

from monitor.cli.ledger import with_books
from monitor.cli.options import AnyMonth, ConfigFile, Format, OutputFormat, month_of
from monitor.cli.output import print_json, print_line, print_table
from monitor.evidence.outages import list_outages
from monitor.i18n import duration
from monitor.rating.statement import OutageEntry
from monitor.site.site import load_for_command

OutageId = Annotated[
    str, typer.Argument(help="An id from `outages`, or CIRCUIT@TIME with a time during it.")
]


def outages(
    config: ConfigFile,
    circuit: Annotated[
        list[str] | None, typer.Option(help="Only this one; may be repeated.")
    ] = None,
    month: AnyMonth = None,
    dismissed: Annotated[bool, typer.Option("--dismissed", help="List those too.")] = False,
    output_format: OutputFormat = Format.TABLE,
) -> None:
    """List outages with their cause, their evidence and when the carrier knew."""
    period = month_of(month) if month else None
    found = with_books(
        load_for_command(config),
        lambda books, now: list_outages(books, now, circuit, period, dismissed),
    )
    if output_format is Format.JSON:
        print_json(found)
    else:
        print_outages(found)


def print_outages(entries: Sequence[OutageEntry]) -> None:
    headers = ("Id", "Start", "Length", "Cause", "Carrier knew", "Evidence")
    print_table(headers, map(_row, entries), "No outages.")
    for entry in entries:
        for doubt in entry.doubts:
            print_line(f"Doubt about {entry.id} ({doubt.code}): {doubt.en}")
    if any(entry.doubts for entry in entries):
        print_line("`circuit-sla review` shows the money that hangs on each doubt.")


def _row(entry: OutageEntry) -> tuple[object, ...]:
    length = duration(timedelta(seconds=int(entry.seconds))).en
    knew = entry.known_at
    if knew is None or knew == entry.start:
        told = "at once" if knew else "not told"
    else:
        late = timedelta(seconds=int(knew.timestamp() - entry.start.timestamp()))
        told = f"after {duration(late).en}"
    evidence = [source for source in entry.sources if source != "ticket"] + entry.tickets
    cause = f"{entry.cause}, in doubt" if entry.doubts else entry.cause
    return (
        entry.id,
        entry.start,
        length if entry.end else f"{length}, open",
        f"{entry.cause}, dismissed" if entry.dismissed else cause,
        told,
        ", ".join(evidence) + ("" if entry.confirmed else " (unconfirmed)"),
    )
