"""`ticket`: a trouble ticket from the command line."""

from typing import Annotated, Any
from zoneinfo import ZoneInfo

import typer

from monitor.cli.ledger import act
from monitor.cli.options import ConfigFile, shared_time_of
from monitor.cli.output import print_line
from monitor.evidence.incidents import circuits_of_carrier, record_incident_ticket
from monitor.evidence.tickets import record_ticket
from monitor.i18n import format_time
from monitor.site.site import load_for_command
from probes.facts import Section, Ticket
from probes.parsing.problems import InputError


def ticket(
    number: Annotated[str, typer.Argument(help="The ticket's number.")],
    config: ConfigFile,
    circuit: Annotated[
        list[str] | None,
        typer.Option(help="Its name, or the carrier's id for it; may be repeated."),
    ] = None,
    incident: Annotated[
        str | None, typer.Option(metavar="ID", help="Every circuit of this incident.")
    ] = None,
    started: Annotated[str | None, typer.Option(help="When the outage began.")] = None,
    reported: Annotated[str | None, typer.Option(help="When the carrier knew, or 'now'.")] = None,
    restored: Annotated[str | None, typer.Option(help="When service came back.")] = None,
    cause: Annotated[str | None, typer.Option(help="Such as carrier or third_party.")] = None,
    section: Annotated[Section | None, typer.Option(help="Where the fault was.")] = None,
    summary: Annotated[str | None, typer.Option(help="A line for the statement.")] = None,
    carrier_ticket: Annotated[str | None, typer.Option(help="The carrier's number for it.")] = None,
    notified: Annotated[str | None, typer.Option(help="When the carrier told you.")] = None,
    on_hold: Annotated[
        list[str] | None,
        typer.Option(metavar="START/END", help="Give each of its holds, or 'none'."),
    ] = None,
    reopen: Annotated[bool, typer.Option("--reopen", help="It is not over after all.")] = False,
    withdraw: Annotated[bool, typer.Option("--withdraw", help="It was raised in error.")] = False,
) -> None:
    """Open, update, close, reopen or withdraw a ticket. What you leave out stays as it was."""
    if reopen and withdraw:
        raise InputError.of("--reopen", "cannot go with --withdraw", "give one of them")
    if bool(circuit) == bool(incident):
        raise InputError.of("ticket", "needs either --circuit or --incident", "give one of them")
    site = load_for_command(config)
    inventory = site.inventory
    zones = [inventory.zone_of(name) for name in inventory.circuits_named(circuit or [])]
    if incident:
        zones = [inventory.zone_of(name) for name in circuits_of_carrier(inventory, incident)]
    flags = {"started": started, "reported": reported, "restored": restored, "notified": notified}
    fields: dict[str, Any] = {
        **{f"{flag}_at": shared_time_of(f"--{flag}", text, zones) for flag, text in flags.items()},
        "source": "command",
        "cause": cause,
        "section": section,
        "summary": summary,
        "carrier_ticket": carrier_ticket,
        "on_hold": ";".join(on_hold) if on_hold else None,
        "status": "reopened" if reopen else "withdrawn" if withdraw else None,
    }
    if incident:
        found, tickets = act(
            site, lambda books, now: record_incident_ticket(books, number, incident, now, **fields)
        )
        _print(tickets[0], f"{len(tickets):,} circuits of incident {found.id}", zones[0])
        return
    names = circuit or []
    for folded in act(site, lambda books, now: record_ticket(books, number, names, now, **fields)):
        _print(folded, folded.circuit, inventory.zone_of(folded.circuit))


def _print(folded: Ticket, where: str, zone: ZoneInfo) -> None:
    stands = (
        f"{flag} {format_time(time, zone)}"
        for flag in ("started", "reported", "restored", "notified")
        if (time := getattr(folded, f"{flag}_at"))
    )
    state = (
        "withdrawn" if folded.status == "withdrawn" else "closed" if folded.restored_at else "open"
    )
    print_line(f"Ticket {folded.ticket} on {where} is {state}: {', '.join(stands)} ({zone.key}).")
