"""The form that enters or cancels a maintenance window, ours or the carrier's."""

from datetime import timedelta

from aiohttp import web

from monitor.evidence.maintenance import add_window, cancel_window, list_windows
from monitor.i18n import Text, bilingual, duration, format_time
from monitor.web.pages.form import done, form_page, source
from monitor.web.pages.request import PageRequest
from monitor.web.pages.wording import in_page_words
from probes.parsing.problems import InputError

_LENGTHS = {str(minutes): timedelta(minutes=minutes) for minutes in (30, 60, 120, 240, 480, 1440)}
_WHOSE = {
    "ours": Text("Recorded our own works", "自社の工事を記録しました"),
    "carrier": Text("Recorded the carrier's works", "事業者の工事を記録しました"),
}
_WINDOWS_SHOWN = 10


async def show(page_request: PageRequest) -> web.Response:
    inventory, named = page_request.inventory, page_request.query.get("circuit")
    circuit, windows = "", []
    if named:
        circuit = inventory.circuit(named).name
        windows = (await list_windows(page_request.books, circuit, page_request.now)).value
    return page_request.render(
        "maintenance.html",
        circuit=circuit,
        windows=sorted(windows, key=lambda window: window.span)[-_WINDOWS_SHOWN:],
        zone=inventory.zone_of(circuit) if circuit else inventory.zone,
        lengths=[(key, duration(length)) for key, length in _LENGTHS.items()],
    )


async def record(page_request: PageRequest) -> web.Response:
    fields, inventory, now = page_request.fields, page_request.inventory, page_request.now
    if fields.shown("cancel"):
        return await _cancel(page_request)
    circuits, zones = fields.text("circuit", needed=True), [inventory.zone]
    try:
        if circuits:
            zones = [inventory.zone_of(name) for name in inventory.circuits_named([circuits])]
    except InputError as error:
        fields.refuse("circuit", in_page_words(error.problems[0], with_place=False))
    whose = fields.choice("whose", _WHOSE, needed=True)
    start = fields.time("start", zones) or now.replace(microsecond=0)
    end, notified_at = fields.time("end", zones), fields.time("notified_at", zones)
    length = fields.choice("length", _LENGTHS, needed=not fields.shown("end"))
    fields.check()
    end = end or start + _LENGTHS[length]
    result = await add_window(
        page_request.books,
        circuits,
        now,
        source=source(page_request),
        start=start,
        end=end,
        notified_at=notified_at,
        own=whose == "ours",
    )
    said = _WHOSE[whose] + bilingual(
        " on {circuits}, from {start} to {end}.",
        "（{circuits}、{start}～{end}）。",
        circuits=", ".join(each.circuit for each in result.value),
        start=format_time(start, zones[0]),
        end=format_time(end, zones[0]),
    )
    return await done(page_request, page_request.back(), [said], result.warnings)


async def _cancel(page_request: PageRequest) -> web.Response:
    circuit, uid = page_request.required("circuit"), page_request.fields.shown("cancel")
    books, now = page_request.books, page_request.now
    await cancel_window(books, circuit, uid, now, source=source(page_request))
    said = Text("Cancelled the window.", "工事時間帯を取り消しました。")
    return await done(page_request, page_request.here(), [said])


routes = form_page("/maintenance", show, record)
