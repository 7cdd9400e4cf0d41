"""A circuit's month, and the facts behind one of its outages."""

from aiohttp import web

from monitor.history import history_of
from monitor.ledger.changes import Changes
from monitor.ledger.statements import heads_touched
from monitor.live.overview import is_unreported
from monitor.outages import find_outage
from monitor.rating.outage_entries import outage_entry
from monitor.web.pages.visit import Visit
from probes.problems import Problem


async def show_month(visit: Visit) -> web.Response:
    estate, books = visit.estate, visit.books
    circuit = estate.circuit(visit.required("name"))
    leases, stand_in = estate.leases_of(circuit.name), estate.unpriced(circuit.name)
    current = max(lease.account.month_at(visit.now) for lease in leases or [stand_in])
    month = visit.month(otherwise=current)

    problems: list[Problem] = []
    # A contract may have left the file, or moved to another circuit, since the month was closed.
    closed = await books.ledger.read(heads_touched, Changes(since={circuit.name: 0}))
    contracts = {*(lease.contract.name for lease in leases), *(head.contract for head in closed)}
    found = await books.statements(month, visit.now, contracts, problems)
    statements = [each for each in found if each.circuit == circuit.name]
    if not statements and stand_in.account.serves(month):
        jobs = [books.job(stand_in, month)]
        statements = [rated.statement async for rated, _ in books.rate(jobs, visit.now)]
    return visit.render(
        "circuit.html",
        circuit=circuit,
        status=visit.station.board.statuses.get(circuit.name),
        month=month,
        current=current,
        statements=statements,
        problems=problems,
        is_unreported=is_unreported,
    )


async def show_outage(visit: Visit) -> web.Response:
    estate = visit.estate
    found = await find_outage(visit.books, visit.required("id"), visit.now)
    zone = estate.zone_of(found.circuit)
    lease = (estate.leases_of(found.circuit) or [estate.unpriced(found.circuit)])[-1]
    return visit.render(
        "outage.html",
        outage=outage_entry(found.circuit, found.outage, zone),
        facts=visit.paged(history_of(found, zone)),
        month=lease.account.month_at(found.outage.start),
        zone=zone,
    )
