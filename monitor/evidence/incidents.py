"""Looks an incident up, and records one ticket for all of its circuits."""

from datetime import datetime, timedelta
from typing import Any, NamedTuple

from monitor.books.books import BATCH, Books
from monitor.evidence.tickets import record_ticket
from monitor.runtime.batches import batches
from monitor.runtime.result import Result
from monitor.site.carriers import carried_by
from monitor.site.inventory import Inventory
from monitor.timeline.incidents import (
    GAP,
    Failure,
    Incident,
    carrier_word,
    failures_of,
    find_incidents,
    parse_incident_id,
)
from probes.facts import Ticket
from probes.parsing.problems import InputError

_MINUTE = timedelta(minutes=1)
_LOOK_BACK = timedelta(days=1)  # for the failures just before it, which decide where it begins
_FIX = "give an id from `circuit-sla status` or from the alert, as in CARRIER@20261110T0100Z"


class FoundIncident(NamedTuple):
    """An incident, with the circuits that already have the ticket that was asked about."""

    incident: Incident
    ticketed: set[str]


class IncidentTicket(NamedTuple):
    """An incident, and the ticket as it stands on each of its circuits."""

    incident: Incident
    tickets: list[Ticket]


def _parse(reference: str) -> tuple[str, datetime]:
    try:
        return parse_incident_id(reference)
    except ValueError:
        raise InputError.of("incident", f"{reference!r} is not an incident's id", _FIX) from None


def circuits_of_carrier(inventory: Inventory, reference: str) -> dict[str, str]:
    """The circuits that the incident's carrier served at the time, each with the carrier's name."""
    word, minute = _parse(reference)
    names = {name: carried_by(inventory, name, minute).carrier.en for name in inventory.circuits}
    meant = {carrier for carrier in set(names.values()) if carrier_word(carrier) == word}
    if not meant:
        raise InputError.of("incident", f"there is no incident {reference}", _FIX)
    return {name: carrier for name, carrier in names.items() if carrier in meant}


async def find_incident(
    books: Books, reference: str, now: datetime, ticket: str = ""
) -> FoundIncident:
    """Finds an incident, under way or over, by its id.

    An id stays good when later evidence moves the incident's start by a few minutes, or when the
    ticket numbered `ticket` has moved it or has put the cause down to the subscriber.
    """
    _, minute = _parse(reference)
    carriers = circuits_of_carrier(books.inventory, reference)
    failures: list[Failure] = []
    ticketed: set[str] = set()
    for names in batches(list(carriers), BATCH):
        histories = await books.histories(names, minute - _LOOK_BACK, now)
        for name, (evidence, timeline) in histories.items():
            failures += failures_of(name, timeline, ticket)
            if any(each.ticket == ticket for each in evidence.of(Ticket)):
                ticketed.add(name)

    def distance(incident: Incident) -> timedelta:
        first, last = incident.onset
        return max(first - minute - _MINUTE, minute - last, timedelta())

    def has_the_ticket(incident: Incident) -> bool:
        has = any(each.circuit in ticketed for each in incident.failures)
        return has and distance(incident) < _LOOK_BACK

    incidents = find_incidents(min(carriers.values()), failures)
    near = [each for each in incidents if distance(each) <= GAP or has_the_ticket(each)]
    if not near:
        raise InputError.of("incident", f"there is no incident {reference}", _FIX)
    return FoundIncident(min(near, key=distance), ticketed)


async def record_incident_ticket(
    books: Books,
    number: str,
    reference: str,
    now: datetime,
    *,
    source: str,
    started_at: datetime | None = None,
    **fields: Any,
) -> Result[IncidentTicket]:
    """Stores a new version of a ticket on every circuit of an incident, or on none.

    `fields` are those of `record_ticket`, and what is left out stays as it was. On a circuit that
    does not have the ticket yet, it starts when that circuit failed.
    """
    incident, ticketed = await find_incident(books, reference, now, number.strip())
    circuits = [failure.circuit for failure in incident.failures]
    if fields.get("status") == "withdrawn" and ticketed.intersection(circuits):
        circuits = [circuit for circuit in circuits if circuit in ticketed]
    starts = {
        circuit: start
        for start, circuit, end in incident.failures
        # A start after the circuit came back would make up a second outage.
        if (end and end <= started_at if started_at else circuit not in ticketed)
    }
    if fields.get("status") == "withdrawn":
        starts = {}
    result = await record_ticket(
        books, number, circuits, now, source=source, started_at=started_at, starts=starts, **fields
    )
    return Result(IncidentTicket(incident, result.value), result.warnings)
