"""`correct`: an operator's word on an outage."""

from datetime import datetime
from typing import Annotated

import typer

from monitor.books.books import Books
from monitor.cli.ledger import record, with_books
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
from monitor.evidence.outages import correction_of, find_outage
from monitor.rating.outage_entries import outage_entry
from monitor.site.site import load_for_books
from probes.facts import Correction, Section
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
    site = load_for_books(config)

    async def draft(books: Books, now: datetime) -> Correction:
        found = await find_outage(books, outage, now)
        zone = site.inventory.zone_of(found.circuit)
        return correction_of(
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

    correction = with_books(site, draft)
    record(site, [correction])
    name = correction.circuit
    since = min(correction.target_start, correction.start or correction.target_start)
    timeline = with_books(site, lambda books, now: books.histories([name], since, now))[
        name
    ].timeline
    corrected = (o for o in timeline.outages + timeline.dismissed if correction in o.corrections)
    print_outages([outage_entry(name, each, site.inventory.zone_of(name)) for each in corrected])
