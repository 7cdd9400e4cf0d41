"""The site at a glance. It reads only the status cache, so it is quick at any size."""

from collections import Counter
from functools import partial

from aiohttp import web

from monitor.claims.rows import claim_rows
from monitor.live.conditions import LOOK_AHEAD, coming_works, flapping_drops, is_down_as_planned
from monitor.live.incidents import open_incidents
from monitor.live.overview import is_unreported, overview_of, worst_first
from monitor.live.status import CircuitStatus
from monitor.site.search import Search
from monitor.web.pages.request import PageRequest
from probes.parsing.problems import InputError

_STATES = ("down", "unknown", "maintenance", "up")


def shown_state(status: CircuitStatus) -> str:
    return "maintenance" if is_down_as_planned(status) else status.state


def status_helpers(page_request: PageRequest) -> dict[str, object]:
    """What the templates need in order to show a circuit's status."""
    settings = page_request.daemon_state.config.alerts
    return {
        "shown_state": shown_state,
        "is_unreported": is_unreported,
        "flapping_drops": partial(flapping_drops, settings=settings, now=page_request.now),
    }


async def show(page_request: PageRequest) -> web.Response:
    state = page_request.query.get("state")
    if state and state not in _STATES:
        raise InputError.of("address", f"state is {state!r}", f"use one of {', '.join(_STATES)}")
    daemon_state, now = page_request.daemon_state, page_request.now
    flapping = partial(flapping_drops, settings=daemon_state.config.alerts, now=now)
    statuses = sorted(
        worst_first(daemon_state.cache.shown.values()),
        key=lambda status: _STATES.index(shown_state(status)),
    )
    search = Search(page_request.inventory, page_request.search)
    sought = [
        status
        for status in statuses
        if (not state or shown_state(status) == state) and search.finds_circuit(status.circuit)
    ]
    glance = overview_of(statuses, [*daemon_state.claims, *daemon_state.undated_claims], now)
    return page_request.render(
        "overview.html",
        states=_STATES,
        look_ahead=LOOK_AHEAD,
        counts=Counter(map(shown_state, statuses)),
        incidents=open_incidents(glance.failed, page_request.inventory),
        unreported=glance.down[: glance.unreported],
        unsteady=[each for each in statuses if each.members_down or flapping(each)],
        works=coming_works(statuses, now),
        money=glance.money,
        claims=claim_rows([*glance.deadlines, *glance.undated]),
        circuits=page_request.paged(sought),
        **status_helpers(page_request),
    )
