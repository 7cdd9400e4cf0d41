"""Outages, the facts behind one, and corrections."""

from datetime import UTC, datetime, tzinfo

from monitor.history import history_of
from monitor.outages import correction_of, find_outage, list_outages
from monitor.rating.outage_entries import outage_entry
from monitor.rating.period import Month
from monitor.station import Station
from monitor.web.api.models import (
    AskOutage,
    AskOutages,
    Corrected,
    FactEntry,
    NewCorrection,
    OutageHistory,
    OutagePage,
)
from monitor.web.api.operations import Operations, looking_up
from probes.problems import InputError
from probes.tables import parse_time

operations = Operations()


@operations.add("GET", "/outages")
async def outages(station: Station, asked: AskOutages) -> OutagePage:
    """Outages in order of time. On a large site, name a circuit or a month."""
    books = station.books
    with looking_up("circuit"):
        names = [books.site.estate.circuit(asked.circuit).name] if asked.circuit else None
    month = Month.parse(asked.month) if asked.month else None
    found = await list_outages(books, datetime.now(UTC), names, month, asked.dismissed)
    return OutagePage(count=len(found), outages=list(asked.page(found)))


@operations.add("GET", "/outages/{outage}")
async def outage(station: Station, asked: AskOutage) -> OutageHistory:
    """An outage as it stands, and every fact behind it, outranked ones too."""
    books = station.books
    with looking_up("outage"):
        found = await find_outage(books, asked.outage, datetime.now(UTC))
    zone = books.site.estate.zone_of(found.circuit)
    return OutageHistory(
        outage=outage_entry(found.circuit, found.outage, zone),
        facts=[FactEntry(**dict(fact)) for fact in history_of(found, zone)],
    )


@operations.add("POST", "/corrections")
async def correct(station: Station, asked: NewCorrection) -> Corrected:
    """Set an outage's cause, times or section, or dismiss it. The earlier facts stay."""
    books, now = station.books, datetime.now(UTC)
    with looking_up("outage"):
        found = await find_outage(books, asked.outage, now)
    name, zone = found.circuit, books.site.estate.zone_of(found.circuit)
    correction = correction_of(
        found,
        now,
        reason=asked.reason,
        author=asked.author.strip(),
        source="http",
        start=_time("start", asked.start, zone),
        end=_time("end", asked.end, zone),
        known_at=_time("known_at", asked.known_at, zone),
        cause=asked.cause,
        section=asked.section,
        dismissed=asked.dismissed,
    )
    await station.intake.store("http", [correction], insist=False)
    since = min(correction.target_start, correction.start or correction.target_start)
    timeline = (await books.histories([name], since, datetime.now(UTC)))[name].timeline
    changed = (o for o in timeline.outages + timeline.dismissed if correction in o.corrections)
    return Corrected(outages=[outage_entry(name, each, zone) for each in changed])


def _time(key: str, text: str | None, zone: tzinfo) -> datetime | None:
    try:
        return None if text is None else parse_time(text, zone)
    except ValueError as error:
        raise InputError.of(key, str(error)) from None
