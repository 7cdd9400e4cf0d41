"""The site as it stands now, from the board."""

from datetime import UTC, datetime

from monitor.batches import in_turns
from monitor.estate import Estate
from monitor.live.board import look_at
from monitor.live.entries import CircuitEntry, OverviewEntry, circuit_entry, overview_entry
from monitor.live.overview import overview_of, worst_first
from monitor.live.status import CircuitStatus
from monitor.reports.names import fold
from monitor.station import Station
from monitor.web.api.models import AskCircuit, AskCircuits, CircuitPage
from monitor.web.api.operations import Asked, Operations, Refused, looking_up

operations = Operations()


@operations.add("GET", "/overview", looks_up=False)
async def overview(station: Station, asked: Asked) -> OverviewEntry:
    """What is down, what the carrier has not been told, the money so far, and deadlines."""
    estate, statuses = _board(station)
    problems = [problem for each in station.board.problems.values() for problem in each]
    found = overview_of(statuses, station.claims, datetime.now(UTC))
    return overview_entry(found, estate, problems)


@operations.add("GET", "/circuits", looks_up=False)
async def circuits(station: Station, asked: AskCircuits) -> CircuitPage:
    """Circuits: unreported outages first, then other outages, unknown and up."""
    estate, statuses = _board(station)
    words = fold(asked.search).split()
    found = [
        status
        async for status in in_turns(statuses)
        if asked.state in (None, status.state) and _matches(estate, status.circuit, words)
    ]
    page = asked.page(worst_first(found))
    return CircuitPage(count=len(found), circuits=[circuit_entry(each, estate) for each in page])


@operations.add("GET", "/circuits/{circuit}")
async def circuit(station: Station, asked: AskCircuit) -> CircuitEntry:
    """One circuit, worked out afresh from the ledger."""
    books = station.books
    with looking_up("circuit"):
        name = books.site.estate.circuit(asked.circuit).name
    (status,), _ = await look_at(books, [name], datetime.now(UTC))
    return circuit_entry(status, books.site.estate)


def _board(station: Station) -> tuple[Estate, list[CircuitStatus]]:
    """The whole board or none of it: a sum over part of the site would look right."""
    estate, statuses = station.books.site.estate, station.board.statuses
    if not station.on_duty or not estate.circuits.keys() <= statuses.keys():
        raise Refused(503, "this daemon is starting, reloading or standing by; ask again later")
    return estate, [statuses[name] for name in estate.circuits]


def _matches(estate: Estate, name: str, words: list[str]) -> bool:
    if not words:
        return True
    circuit = estate.circuits[name]
    known_as = [name, circuit.carrier_id, circuit.device]
    known_as += (f"{key}={value}" for key, value in circuit.labels.items())
    for contract, tariff in estate.leases_of(name):
        known_as += (contract.name, contract.carrier_id, tariff.id)
    text = fold(" ".join(known_as))
    return all(word in text for word in words)
