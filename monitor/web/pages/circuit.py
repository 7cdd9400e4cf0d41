"""A circuit's month, and the facts behind one of its outages."""

from aiohttp import web

from monitor.closing.listing import contracts_of
from monitor.closing.warnings import warnings_for
from monitor.evidence.history import history_of
from monitor.evidence.outages import find_outage
from monitor.live.conditions import coming_works
from monitor.rating.outage_entries import outage_entry
from monitor.web.pages.overview import status_helpers
from monitor.web.pages.request import PageRequest
from monitor.web.pages.statements import claim_progress


async def show_month(page_request: PageRequest) -> web.Response:
    inventory, books = page_request.inventory, page_request.books
    circuit = inventory.circuit(page_request.required("name"))
    leases, stand_in = inventory.leases_or_unpriced(circuit.name), inventory.unpriced(circuit.name)
    current = max(lease.account.month_at(page_request.now) for lease in leases)
    month = page_request.month(otherwise=current)

    contracts = await contracts_of(books, circuit.name)
    found, problems = await books.statements_and_problems(month, page_request.now, contracts)
    statements = [each for each in found if each.circuit == circuit.name]
    if not statements and stand_in.account.serves(month):
        jobs = [books.job(stand_in, month)]
        statements = [rated.statement async for rated, _ in books.rate(jobs, page_request.now)]
    status = page_request.daemon_state.cache.shown.get(circuit.name)
    return page_request.render(
        "circuit.html",
        circuit=circuit,
        status=status,
        month=month,
        current=current,
        statements=statements,
        problems=problems,
        warnings=await warnings_for(books, statements),
        claims=await claim_progress(page_request, [each for each in statements if each.contract]),
        works=coming_works([status] if status else [], page_request.now),
        **status_helpers(page_request),
    )


async def show_outage(page_request: PageRequest) -> web.Response:
    inventory = page_request.inventory
    found = await find_outage(page_request.books, page_request.required("id"), page_request.now)
    zone = inventory.zone_of(found.circuit)
    lease = (inventory.leases_or_unpriced(found.circuit))[-1]
    return page_request.render(
        "outage.html",
        outage=outage_entry(found.circuit, found.outage, zone),
        facts=page_request.paged(history_of(found, zone)),
        month=lease.account.month_at(found.outage.start),
        zone=zone,
    )
