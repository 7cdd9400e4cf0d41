"""`correct`: an operator's word on an outage."""

from datetime import datetime
from typing import Annotated

import typer

from monitor.books.books import Books
from monitor.cli.ledger import act
from monitor.cli.options import (
    Author,
    ConfigFile,
    Reason,
    author_of,
    parsed,
    reason_of,
    time_of,
)
from monitor.cli.outages import OutageId, print_outages
from monitor.evidence.outages import correct_outage, find_outage
from monitor.rating.statement import OutageEntry
from monitor.runtime.result import Result
from monitor.site.site import load_for_command
from probes.facts import Section
from probes.tickets import parse_cause


def correct(
    outage: OutageId,
    config: ConfigFile,
    reason: Reason,
    cause: Annotated[str | None, typer.Option(help="Such as carrier or customer.")] = None,
    start: Annotated[str | None, typer.Option(help="When it really began.")] = None,
    end: Annotated[str | None, typer.Option(help="When it was really restored.")] = None,
    known: Annotated[str | None, typer.Option(help="When the carrier knew.")] = None,
    section: Annotated[Section | None, typer.Option(help="Where the fault was.")] = None,
    dismiss: Annotated[
        bool | None,
        typer.Option("--dismiss/--reinstate", help="It was no outage, or was after all."),
    ] = None,
    author: Author = "",
) -> None:
    """Set an outage's cause, times or section, or dismiss it. The earlier facts stay."""
    site = load_for_command(config)

    async def work(books: Books, now: datetime) -> Result[list[OutageEntry]]:
        found = await find_outage(books, outage, now)
        zone = site.inventory.zone_of(found.circuit)
        return await correct_outage(
            books,
            found,
            now,
            reason=reason_of(reason),
            author=author_of(author),
            source="command",
            start=time_of("--start", start, zone),
            end=time_of("--end", end, zone),
            known_at=time_of("--known", known, zone),
            cause=None if cause is None else parsed("--cause", cause, parse_cause),
            section=section,
            dismissed=dismiss,
        )

    print_outages(act(site, work))
