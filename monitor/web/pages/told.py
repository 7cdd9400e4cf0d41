"""The form that records that the carrier was told, of one outage or of a whole incident."""

import asyncio

from aiohttp import web

from monitor.evidence.outages import find_outage
from monitor.evidence.telling import failures_named, record_told
from monitor.i18n import bilingual, format_time
from monitor.live.overview import is_unreported
from monitor.site.carriers import carried_by
from monitor.timeline.incidents import Failure
from monitor.web.pages.form import done, form_page, source
from monitor.web.pages.request import PageRequest
from probes.parsing import limits

_CATCH_UP_TRIES = 20


async def _failures(page_request: PageRequest) -> list[Failure]:
    outage, incident = (page_request.query.get(key, "") for key in ("outage", "incident"))
    return await failures_named(page_request.books, page_request.now, outage, incident)


async def show(page_request: PageRequest) -> web.Response:
    inventory, failures = page_request.inventory, await _failures(page_request)
    outage = None
    if reference := page_request.query.get("outage"):
        outage = (await find_outage(page_request.books, reference, page_request.now)).outage
    return page_request.render(
        "told.html",
        failures=page_request.paged(failures),
        carried=lambda failure: carried_by(inventory, failure.circuit, failure.start),
        zone=inventory.zone_of(failures[0].circuit),
        told_at=outage and outage.told_at,
        ticket=outage.tickets[-1] if outage and outage.tickets else None,
    )


async def record(page_request: PageRequest) -> web.Response:
    fields, failures = page_request.fields, await _failures(page_request)
    zone = page_request.inventory.zone_of(failures[0].circuit)
    theirs = fields.text("carrier_ticket", most=limits.NAME_CHARACTERS)
    ours = fields.text("ticket", most=limits.NAME_CHARACTERS)
    reported_at = fields.time("reported_at", [zone])
    fields.check()
    result = await record_told(
        page_request.books,
        failures,
        page_request.now,
        source=source(page_request),
        carrier_ticket=theirs,
        ticket=ours,
        reported_at=reported_at,
    )
    await _until_shown(page_request, [each.circuit for each in failures if each.end is None])
    first, count = result.value[0], len(result.value)
    said = bilingual(
        "Recorded that the carrier was told of {what} at {at}, as ticket {ticket}.",
        "事業者への申告を記録しました（{what}、申告日時 {at}、チケット {ticket}）。",
        what=first.circuit if count == 1 else bilingual("{n} circuits", "{n}回線", n=count),
        at=first.reported_at and format_time(first.reported_at, zone),
        ticket=first.ticket,
    )
    return await done(page_request, page_request.back(), [said], result.warnings)


async def _until_shown(page_request: PageRequest, circuits: list[str]) -> None:
    """Gives the status cache a moment, or the next page would still ask for the report."""
    cache = page_request.daemon_state.cache
    for _ in range(_CATCH_UP_TRIES):
        shown = cache.shown
        if not any(is_unreported(shown[name]) for name in circuits if name in shown):
            return
        await asyncio.sleep(0.1)


routes = form_page("/told", show, record)
