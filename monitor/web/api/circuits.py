"""The site as it stands now, from the status cache."""

from datetime import UTC, datetime

from monitor.live.cache import compute_statuses
from monitor.live.entries import (
    CircuitEntry,
    OverviewEntry,
    circuit_entry,
    incident_entry,
    overview_entry,
)
from monitor.live.incidents import open_incidents
from monitor.live.overview import overview_of, worst_first
from monitor.live.status import CircuitStatus
from monitor.runtime.batches import yielding
from monitor.site.inventory import Inventory
from monitor.site.search import Search
from monitor.state import DaemonState
from monitor.web.api.models import CircuitPage, CircuitQuery, CircuitsQuery, IncidentPage, Paged
from monitor.web.api.operations import Operations, Query, Refused, looking_up

operations = Operations()


@operations.add("GET", "/overview", looks_up=False)
async def overview(daemon_state: DaemonState, asked: Query) -> OverviewEntry:
    """What is down, what the carrier has not been told, the money so far, and deadlines."""
    inventory, statuses = _every_status(daemon_state)
    problems = [problem for each in daemon_state.cache.problems.values() for problem in each]
    found = overview_of(statuses, daemon_state.claims, datetime.now(UTC))
    return overview_entry(found, inventory, problems)


@operations.add("GET", "/incidents", looks_up=False)
async def incidents(daemon_state: DaemonState, asked: Paged) -> IncidentPage:
    """The incidents that are under way, oldest first."""
    inventory, statuses = _every_status(daemon_state)
    found = open_incidents(statuses, inventory)
    entries = [incident_entry(each, inventory) for each in asked.page(found)]
    return IncidentPage(count=len(found), incidents=entries)


@operations.add("GET", "/circuits", looks_up=False)
async def circuits(daemon_state: DaemonState, asked: CircuitsQuery) -> CircuitPage:
    """Circuits: unreported outages first, then other outages, unknown and up."""
    inventory, statuses = _every_status(daemon_state)
    search = Search(inventory, asked.search)
    found = [
        status
        async for status in yielding(statuses)
        if asked.state in (None, status.state) and search.finds_circuit(status.circuit)
    ]
    page = asked.page(worst_first(found))
    return CircuitPage(count=len(found), circuits=[circuit_entry(each, inventory) for each in page])


@operations.add("GET", "/circuits/{circuit}")
async def circuit(daemon_state: DaemonState, asked: CircuitQuery) -> CircuitEntry:
    """One circuit, worked out afresh from the ledger."""
    books = daemon_state.books
    with looking_up("circuit"):
        name = books.inventory.circuit(asked.circuit).name
    (status,), _ = await compute_statuses(books, [name], datetime.now(UTC))
    return circuit_entry(status, books.inventory)


def _every_status(daemon_state: DaemonState) -> tuple[Inventory, list[CircuitStatus]]:
    """Gives every circuit's status or refuses, as a sum over part of the site would look right."""
    inventory, statuses = daemon_state.books.inventory, daemon_state.cache.shown
    if not daemon_state.on_duty or not inventory.circuits.keys() <= statuses.keys():
        raise Refused(503, "this daemon is starting, reloading or standing by; ask again later")
    return inventory, [statuses[name] for name in inventory.circuits]
