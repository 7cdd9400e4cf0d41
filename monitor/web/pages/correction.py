"""The form that corrects or dismisses an outage. It shows the change in money first."""

from functools import partial
from hashlib import sha256

from aiohttp import web

from monitor.evidence.effects import Effects
from monitor.evidence.outages import correct_outage, find_outage
from monitor.evidence.rehearsal import Rehearsal
from monitor.i18n import Text
from monitor.rating.outage_entries import outage_entry
from monitor.web.pages.form import done, form_page, source
from monitor.web.pages.request import PageRequest
from probes.facts import Cause, Section

_STANDINGS = {"dismiss": True, "reinstate": False}
_CHANGES = ("cause", "section", "standing", "start", "end", "known")


async def show(
    page_request: PageRequest, effects: Effects | None = None, seen: str = ""
) -> web.Response:
    books = page_request.books
    found = await find_outage(books, page_request.required("outage"), page_request.now)
    zone = books.inventory.zone_of(found.circuit)
    return page_request.render(
        "correction.html",
        outage=outage_entry(found.circuit, found.outage, zone),
        dismissed=found.outage.dismissed,
        zone=zone,
        effects=effects,
        seen=seen,
    )


async def record(page_request: PageRequest) -> web.Response:
    books, fields, now = page_request.books, page_request.fields, page_request.now
    found = await find_outage(books, page_request.required("outage"), now)
    zones = [books.inventory.zone_of(found.circuit)]
    cause, section = fields.choice("cause", list(Cause)), fields.choice("section", list(Section))
    correct = partial(
        correct_outage,
        books,
        found,
        now,
        reason=fields.text("reason", needed=True),
        author=page_request.visitor.name,
        source=source(page_request),
        start=fields.time("start", zones),
        end=fields.time("end", zones),
        known_at=fields.time("known", zones),
        cause=Cause(cause) if cause else None,
        section=Section(section) if section else None,
        dismissed=_STANDINGS.get(fields.choice("standing", _STANDINGS)),
    )
    fields.check()
    rehearsal = Rehearsal(books, now)
    await correct(store=rehearsal.store)
    # Only what was shown can be confirmed: a field or an amount may have changed since.
    shown = [fields.shown(name) for name in _CHANGES], rehearsal.effects.amounts
    seen = sha256(repr(shown).encode()).hexdigest()
    if fields.shown("confirm") != seen:
        return await show(page_request, rehearsal.effects, seen)
    result = await correct()
    said = Text("Recorded the correction.", "訂正を記録しました。")
    return await done(page_request, page_request.back(), [said], result.warnings)


routes = form_page("/correct", show, record)
