"""Records that the carrier was told of one outage, or of a whole incident."""

from collections.abc import Sequence
from datetime import UTC, datetime, timedelta

from monitor.books.books import BATCH, BEGINNING, Books
from monitor.evidence.incidents import find_incident
from monitor.evidence.outages import find_outage
from monitor.evidence.tickets import record_ticket
from monitor.runtime.batches import batches
from monitor.runtime.result import Result
from monitor.timeline.incidents import Failure
from monitor.timeline.spans import Span
from monitor.timeline.tickets import fold_tickets
from probes.facts import Ticket
from probes.parsing.problems import InputError

# A report may come just before the monitor sees the fault. Any earlier is a slip in the date.
_EARLIEST_REPORT = timedelta(hours=1)
_CLOCK_ERROR = timedelta(minutes=1)


async def failures_named(books: Books, now: datetime, outage: str, incident: str) -> list[Failure]:
    """The outage with this id, or those of the incident with this id, oldest first."""
    if bool(outage) == bool(incident):
        raise InputError.of("outage", "name either an outage or an incident")
    if incident:
        return sorted((await find_incident(books, incident, now)).incident.failures)
    found = await find_outage(books, outage, now)
    end = None if found.outage.open else found.outage.end
    return [Failure(found.outage.start, found.circuit, end)]


async def record_told(
    books: Books,
    failures: Sequence[Failure],
    now: datetime,
    *,
    source: str,
    carrier_ticket: str = "",
    ticket: str = "",
    reported_at: datetime | None = None,
) -> Result[list[Ticket]]:
    """Stores the report as a ticket on each of the circuits, or on none.

    With no `ticket` of our own, it goes under the carrier's number, or one made from the start.
    With no `reported_at` it is now, unless the ticket already has a report: doing this twice must
    not start the refund clock later.
    """
    began = min(failure.start for failure in failures)
    if reported_at and reported_at > now + _CLOCK_ERROR:
        what = f"{reported_at.astimezone(books.inventory.zone)} is in the future"
        raise InputError.of("reported_at", what, "check the date and the zone")
    if reported_at and reported_at < began - _EARLIEST_REPORT:
        fix = "check the date and the zone"
        raise InputError.of("reported_at", "is before the outage began", fix)
    number = ticket or carrier_ticket or f"{began.astimezone(UTC):%Y%m%dT%H%M%SZ}"
    field = "ticket" if ticket or not carrier_ticket else "carrier_ticket"
    standing = await _standing(books, failures, number, field, now)
    earlier = min(filter(None, (each.reported_at for each in standing.values())), default=None)
    return await record_ticket(
        books,
        number,
        [failure.circuit for failure in failures],
        now,
        source=source,
        reported_at=reported_at or earlier or now.replace(microsecond=0),
        carrier_ticket=carrier_ticket or None,
        # The start ties the ticket to its outage, even if the line has come back meanwhile.
        starts={circuit: start for start, circuit, _ in failures if circuit not in standing},
    )


async def _standing(
    books: Books, failures: Sequence[Failure], number: str, field: str, now: datetime
) -> dict[str, Ticket]:
    """The ticket as it stands, on the circuits that have it. It must be of these outages."""
    found = {}
    for batch in batches(failures, BATCH):
        histories = await books.histories([each.circuit for each in batch], BEGINNING, now)
        for start, circuit, end in batch:
            evidence, timeline = histories[circuit]
            for folded in fold_tickets(t for t in evidence.of(Ticket) if t.ticket == number):
                outages = (*timeline.outages, *timeline.dismissed)
                ours = (each for each in outages if each.span.overlaps(Span(start, end or now)))
                if not any(t.ticket == number for each in ours for t in each.tickets):
                    what = f"is the number of another outage of {circuit}, or was withdrawn"
                    raise InputError.of(field, what, "give a new number")
                found[circuit] = folded
    return found
