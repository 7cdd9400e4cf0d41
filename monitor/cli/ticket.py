"""`ticket`: a trouble ticket from the command line."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import UTC, datetime
from typing import Annotated

import typer

from monitor.books.books import BEGINNING
from monitor.cli.ledger import record, with_books
from monitor.cli.options import ConfigFile, time_of
from monitor.cli.output import print_line, warn
from monitor.i18n import format_time
from monitor.rating.outage_entries import outage_id
from monitor.site.site import load_for_books
from monitor.timeline.tickets import fault_in, fold_tickets
from monitor.timeline.timeline import Timeline
from probes.facts import Section, Ticket
from probes.messages import parse_rows
from probes.parsing.options import ReadOptions
from probes.parsing.problems import InputError, Problem


def ticket(
    number: Annotated[str, typer.Argument(help="The ticket's number.")],
    circuit: Annotated[str, typer.Option(help="Its name, or the carrier's id for it.")],
    config: ConfigFile,
    started: Annotated[str | None, typer.Option(help="When the outage began.")] = None,
    reported: Annotated[str | None, typer.Option(help="When the carrier knew, or 'now'.")] = None,
    restored: Annotated[str | None, typer.Option(help="When service came back.")] = None,
    cause: Annotated[str | None, typer.Option(help="Such as carrier or third_party.")] = None,
    section: Annotated[Section | None, typer.Option(help="Where the fault was.")] = None,
    summary: Annotated[str | None, typer.Option(help="A line for the statement.")] = None,
    reopen: Annotated[bool, typer.Option("--reopen", help="It is not over after all.")] = False,
    withdraw: Annotated[bool, typer.Option("--withdraw", help="It was raised in error.")] = False,
) -> None:
    """Open, update, close, reopen or withdraw a ticket. What you leave out stays as it was."""
    if reopen and withdraw:
        raise InputError.of("--reopen", "cannot go with --withdraw", "give one of them")
    site, now = load_for_books(config), datetime.now(UTC)
    name = site.inventory.circuit(circuit).name
    zone = site.inventory.zone_of(name)
    flags = {"started": started, "reported": reported, "restored": restored}
    times = {f"{flag}_at": time_of(f"--{flag}", text, zone) for flag, text in flags.items()}
    cells = {
        "ticket": number,
        "circuit": name,
        "cause": cause,
        "section": section,
        "summary": summary,
    }
    cells |= {column: time.isoformat() for column, time in times.items() if time}
    cells["status"] = "reopened" if reopen else "withdrawn" if withdraw else None
    row = {column: str(value) for column, value in cells.items() if value is not None}
    options = site.inventory.read_options(ReadOptions(now=now, warn=warn))
    (version,) = parse_rows("tickets", [row], "command", options)
    assert isinstance(version, Ticket)
    version = replace(version, updated_at=now)

    known = with_books(site, lambda books, now: books.histories([name], BEGINNING, now))[name]
    earlier = [each for each in known.evidence.of(Ticket) if each.ticket == version.ticket]
    (folded,) = fold_tickets([*earlier, version])
    if (fault := fault_in(folded)) and not (withdraw and earlier):
        fix = "check the times" if earlier else "check the number, or give --started or --reported"
        raise InputError.of(f"ticket {number}", fault, fix)
    record(site, [version])
    after = with_books(site, lambda books, now: books.histories([name], BEGINNING, now))[name]
    for problem in _doubts(folded.ticket, name, after.timeline):
        warn(problem)
    stands = (
        f"{flag} {format_time(time, zone)}"
        for flag in flags
        if (time := getattr(folded, f"{flag}_at"))
    )
    state = (
        "withdrawn" if folded.status == "withdrawn" else "closed" if folded.restored_at else "open"
    )
    print_line(f"Ticket {folded.ticket} on {name} is {state}: {', '.join(stands)} ({zone.key}).")


def _doubts(number: str, circuit: str, timeline: Timeline) -> Iterator[Problem]:
    for outage in timeline.outages + timeline.dismissed:
        if any(each.ticket == number for each in outage.tickets):
            where = outage_id(circuit, outage.start)
            if outage.dismissed:
                fix = "to count it from some time on, use `correct --reinstate --start`"
                yield Problem(where, "the ticket falls in this dismissed outage", fix)
            elif outage.seen_up:
                fix = "if it is of an earlier outage, give --started"
                yield Problem(where, "it counts as down, though the monitor saw the line up", fix)
