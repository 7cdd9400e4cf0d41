"""The site at a glance. It reads only the status cache, so it is quick at any size."""

from aiohttp import web

from monitor.live.overview import is_unreported, overview_of, worst_first
from monitor.site.search import Search
from monitor.web.pages.request import PageRequest
from probes.parsing.problems import InputError

_STATES = ("down", "unknown", "up")


async def show(page_request: PageRequest) -> web.Response:
    state = page_request.query.get("state")
    if state and state not in _STATES:
        raise InputError.of("address", f"state is {state!r}", f"use one of {', '.join(_STATES)}")
    statuses = worst_first(page_request.daemon_state.cache.statuses.values())
    search = Search(page_request.inventory, page_request.search)
    sought = [
        status
        for status in statuses
        if (not state or status.state == state) and search.finds_circuit(status.circuit)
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
