"""The site at a glance. It reads the board and never the ledger, so it is quick at any size."""

from aiohttp import web

from monitor.live.overview import is_unreported, overview_of, worst_first
from monitor.live.status import CircuitStatus
from monitor.web.pages.request import PageRequest
from probes.parsing.problems import InputError

_STATES = ("down", "unknown", "up")


def _is_sought(page_request: PageRequest, status: CircuitStatus) -> bool:
    words = [status.circuit]
    if circuit := page_request.inventory.circuits.get(status.circuit):
        words += (circuit.host, circuit.carrier_id, *circuit.labels.values())
    for contract, tariff in page_request.inventory.leases_of(status.circuit):
        carrier = tariff.heading.carrier
        words += (contract.name, contract.carrier_id, carrier.en, carrier.ja)
    return page_request.finds(*words)


async def show(page_request: PageRequest) -> web.Response:
    state = page_request.query.get("state")
    if state and state not in _STATES:
        raise InputError.of("address", f"state is {state!r}", f"use one of {', '.join(_STATES)}")
    statuses = worst_first(page_request.daemon_state.cache.statuses.values())
    sought = [
        status
        for status in statuses
        if (not state or status.state == state)
        and (not page_request.search or _is_sought(page_request, status))
    ]
    glance = overview_of(statuses, page_request.daemon_state.claims, page_request.now)
    return page_request.render(
        "overview.html",
        counts={"down": len(glance.down), "unknown": glance.unknown, "up": glance.up},
        unreported=glance.down[: glance.unreported],
        money=glance.money,
        # Those that can still be met come before those lately missed.
        deadlines=sorted(glance.deadlines, key=lambda claim: claim.status != "due"),
        circuits=page_request.paged(sought),
        is_unreported=is_unreported,
    )
