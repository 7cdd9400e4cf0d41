"""Outages, the facts behind one, and corrections."""

from collections.abc import Awaitable, Callable
from datetime import UTC, datetime, tzinfo
from functools import partial

from monitor.books.books import Books
from monitor.evidence.history import history_of
from monitor.evidence.outages import correct_outage, find_outage, list_outages
from monitor.rating.outage_entries import outage_entry
from monitor.rating.period import Month
from monitor.state import DaemonState
from monitor.web.api.models import (
    Corrected,
    NewCorrection,
    OutageHistory,
    OutagePage,
    OutageQuery,
    OutagesQuery,
)
from monitor.web.api.operations import Operations, looking_up
from probes.facts import Correction
from probes.parsing.problems import InputError
from probes.parsing.times import parse_time

operations = Operations()


@operations.add("GET", "/outages")
async def outages(daemon_state: DaemonState, asked: OutagesQuery) -> OutagePage:
    """Outages in order of time. On a large site, name a circuit or a month."""
    books = daemon_state.books
    with looking_up("circuit"):
        names = [books.inventory.circuit(asked.circuit).name] if asked.circuit else None
    month = Month.parse(asked.month) if asked.month else None
    found = await list_outages(books, datetime.now(UTC), names, month, asked.dismissed)
    return OutagePage(count=len(found), outages=list(asked.page(found)))


@operations.add("GET", "/outages/{outage}")
async def outage(daemon_state: DaemonState, asked: OutageQuery) -> OutageHistory:
    """An outage as it stands, and every fact behind it, outranked ones too."""
    books = daemon_state.books
    with looking_up("outage"):
        found = await find_outage(books, asked.outage, datetime.now(UTC))
    zone = books.inventory.zone_of(found.circuit)
    return OutageHistory(
        outage=outage_entry(found.circuit, found.outage, zone),
        facts=history_of(found, zone),
    )


@operations.add("POST", "/corrections")
async def correct(daemon_state: DaemonState, asked: NewCorrection) -> Corrected:
    """Set an outage's cause, times or section, or dismiss it. The earlier facts stay."""
    store = partial(daemon_state.intake.store, "http", insist=False)
    return await correct_as_asked(daemon_state.books, asked, store)


async def correct_as_asked(
    books: Books, asked: NewCorrection, store: Callable[[list[Correction]], Awaitable[object]]
) -> Corrected:
    now = datetime.now(UTC)
    with looking_up("outage"):
        found = await find_outage(books, asked.outage, now)
    zone = books.inventory.zone_of(found.circuit)
    result = await correct_outage(
        books,
        found,
        now,
        reason=asked.reason,
        author=asked.author.strip(),
        source="http",
        start=time_in("start", asked.start, zone),
        end=time_in("end", asked.end, zone),
        known_at=time_in("known_at", asked.known_at, zone),
        cause=asked.cause,
        section=asked.section,
        dismissed=asked.dismissed,
        store=store,
    )
    return Corrected(outages=result.value)


def time_in(key: str, text: str | None, zone: tzinfo) -> datetime | None:
    try:
        return None if text is None else parse_time(text, zone)
    except ValueError as error:
        raise InputError.of(key, str(error)) from None
