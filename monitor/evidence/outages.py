"""Looks outages up, and corrects them."""

from collections.abc import Awaitable, Callable, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

from monitor.books.books import BATCH, BEGINNING, Books, History
from monitor.ledger.evidence import append
from monitor.rating.outage_entries import outage_entry, outage_id
from monitor.rating.period import Month
from monitor.rating.statement import OutageEntry
from monitor.runtime.batches import batches
from monitor.runtime.result import Result
from monitor.timeline.outage import Outage
from monitor.timeline.spans import Span
from probes.facts import Cause, Correction, Section
from probes.parsing import limits
from probes.parsing.problems import InputError
from probes.parsing.times import parse_time


async def list_outages(
    books: Books,
    now: datetime,
    circuits: Sequence[str] | None = None,
    month: Month | None = None,
    dismissed_too: bool = False,
) -> list[OutageEntry]:
    """Lists outages in order of time. A month is each circuit's own billing period."""
    inventory = books.inventory
    names = inventory.circuits_named(circuits) if circuits else list(inventory.circuits)
    periods: dict[str, list[Span]] = {}
    if month:
        for name in names:
            leases = inventory.leases_or_unpriced(name)
            periods[name] = [lease.account.period(month).span for lease in leases]
    since = min((span.start for spans in periods.values() for span in spans), default=BEGINNING)
    found = []
    for batch in batches(names, BATCH):
        for name, (_, timeline) in (await books.histories(batch, since, now)).items():
            dismissed = timeline.dismissed if dismissed_too else ()
            for outage in (*timeline.outages, *dismissed):
                if not month or any(map(outage.span.overlaps, periods[name])):
                    found.append(outage_entry(name, outage, inventory.zone_of(name)))
    return sorted(found, key=lambda entry: (entry.start.astimezone(UTC), entry.circuit))


@dataclass(frozen=True)
class FoundOutage:
    """An outage, with its circuit's whole history."""

    circuit: str
    outage: Outage
    history: History


async def find_outage(books: Books, reference: str, now: datetime) -> FoundOutage:
    """Finds an outage by its id, or by CIRCUIT@TIME with any time during it."""
    word, _, when = reference.rpartition("@")
    fix = "give an id from `circuit-sla outages`, or CIRCUIT@TIME with a time during the outage"
    if not word:
        raise InputError.of("outage", f"{reference!r} names no circuit", fix)
    circuit = books.inventory.circuit(word).name
    history = (await books.histories([circuit], BEGINNING, now))[circuit]
    outages = history.timeline.outages + history.timeline.dismissed
    matches = [o for o in outages if outage_id(circuit, o.start) == f"{circuit}@{when}"]
    if not matches:
        try:
            if when.endswith("Z") and "-" not in when:
                instant = datetime.fromisoformat(when)
            else:
                instant = parse_time(when, books.inventory.zone_of(circuit))
        except ValueError:
            raise InputError.of("outage", f"{when!r} is not a time", fix) from None
        # An id keeps working after a correction has moved the start that it was made from.
        matches = [outage for outage in outages if outage.span.holds(instant)] or [
            outage
            for outage in outages
            if any(c.target_start.replace(microsecond=0) == instant for c in outage.corrections)
        ]
    if not matches:
        raise InputError.of("outage", f"{circuit} had no outage at {when}", fix)
    return FoundOutage(circuit, matches[0], history)


async def correct_outage(
    books: Books,
    found: FoundOutage,
    now: datetime,
    *,
    reason: str,
    author: str,
    source: str,
    start: datetime | None = None,
    end: datetime | None = None,
    known_at: datetime | None = None,
    cause: Cause | None = None,
    section: Section | None = None,
    dismissed: bool | None = None,
    store: Callable[[list[Correction]], Awaitable[object]] | None = None,
) -> Result[list[OutageEntry]]:
    """Stores a correction, and returns the outages that it applies to as they then stand.

    The daemon passes `store`, so that the write goes through its intake and is counted there.
    """
    outage = found.outage
    if not reason.strip() or len(reason) > limits.SUMMARY_CHARACTERS:
        raise InputError.of("reason", "is blank or too long", "say why, in a few sentences at most")
    if all(value is None for value in (start, end, known_at, cause, section, dismissed)):
        fix = "give a cause, a time or a section, or dismiss it"
        raise InputError.of("correction", "changes nothing", fix)
    for name, time in (("start", start), ("end", end), ("known", known_at)):
        if time and time > max(now, outage.end) + timedelta(minutes=1):
            raise InputError.of(name, f"{time} is in the future", "check the date and the zone")
    if (end or outage.end) <= (start or outage.start):
        fix = "give both times, or dismiss the outage"
        raise InputError.of("correction", "the restoration would not be after the start", fix)
    earlier = (each.made_at for each in found.history.evidence.of(Correction))
    correction = Correction(
        circuit=found.circuit,
        source=source,
        target_start=outage.start,
        target_end=outage.end,
        # The last word wins, even if the clock has stepped back.
        made_at=max([now, *(at + timedelta(microseconds=1) for at in earlier)]),
        reason=reason.strip(),
        author=author,
        start=start,
        end=end,
        known_at=known_at,
        cause=cause,
        section=section,
        dismissed=dismissed,
    )
    name, inventory = found.circuit, books.inventory
    if store:
        await store([correction])
    else:
        await books.ledger.write(append, [correction], inventory.zones, now)
    since = min(outage.start, start or outage.start)
    timeline = (await books.histories([name], since, now))[name].timeline
    corrected = (o for o in timeline.outages + timeline.dismissed if correction in o.corrections)
    return Result([outage_entry(name, each, inventory.zone_of(name)) for each in corrected])
