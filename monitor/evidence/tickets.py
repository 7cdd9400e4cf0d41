"""Opens, updates, closes and withdraws one ticket."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import datetime
from itertools import chain
from typing import Literal

from monitor.books.books import BEGINNING, Books
from monitor.ledger.evidence import append
from monitor.rating.outage_entries import outage_id
from monitor.runtime.result import Result
from monitor.timeline.tickets import fault_in, fold_tickets
from monitor.timeline.timeline import Timeline
from probes.facts import Fact, Section, Ticket
from probes.messages import parse_rows
from probes.parsing.options import ReadOptions
from probes.parsing.problems import InputError, Problem

# A larger message is a bulk load, which must not wait for a timeline of each circuit.
_MOST_CHECKED = 20


async def record_ticket(
    books: Books,
    number: str,
    circuits: Sequence[str],
    now: datetime,
    *,
    source: str,
    started_at: datetime | None = None,
    reported_at: datetime | None = None,
    restored_at: datetime | None = None,
    cause: str | None = None,
    section: Section | None = None,
    summary: str | None = None,
    carrier_ticket: str | None = None,
    notified_at: datetime | None = None,
    on_hold: str | None = None,
    status: Literal["reopened", "withdrawn"] | None = None,
    starts: Mapping[str, datetime] | None = None,
) -> Result[list[Ticket]]:
    """Stores a new version of a ticket on each circuit, and returns it as it then stands on each.

    What is left out stays as it was. If it would be unusable on any circuit, nothing is stored.
    `on_hold` is written as in a file, and replaces the ticket's earlier holds. `starts` gives
    some circuits a start of their own, in place of `started_at`.
    """
    inventory = books.inventory
    names = inventory.circuits_named(circuits)
    cells = {
        "ticket": number,
        "started_at": started_at and started_at.isoformat(),
        "reported_at": reported_at and reported_at.isoformat(),
        "restored_at": restored_at and restored_at.isoformat(),
        "cause": cause,
        "section": section,
        "summary": summary,
        "carrier_ticket": carrier_ticket,
        "notified_at": notified_at and notified_at.isoformat(),
        "on_hold": on_hold,
        "status": status,
    }
    # It is read as a file's row would be, so the same limits and words apply.
    row = {column: str(value) for column, value in cells.items() if value is not None}
    warnings: list[Problem] = []
    options = inventory.read_options(ReadOptions(now=now, warn=warnings.append))
    before = await books.histories(names, BEGINNING, now)
    versions, standing = [], []
    for name in names:
        (version,) = parse_rows("tickets", [row | {"circuit": name}], source, options)
        assert isinstance(version, Ticket)
        start = (starts or {}).get(name, version.started_at)
        versions.append(replace(version, started_at=start, updated_at=now))
        earlier = [t for t in before[name].evidence.of(Ticket) if t.ticket == version.ticket]
        standing += fold_tickets([*earlier, versions[-1]])
        if (fault := fault_in(standing[-1])) and not (status == "withdrawn" and earlier):
            fix = "check the number, or give --started or --reported"
            where = f"ticket {number} on {name}"
            raise InputError.of(where, fault, "check the times" if earlier else fix)
    await books.ledger.write(append, versions, inventory.zones, now)
    after = await books.histories(names, BEGINNING, now)
    for each in standing:
        warnings += _doubts(each.ticket, each.circuit, after[each.circuit].timeline)
    return Result(standing, list(dict.fromkeys(warnings)))


async def timeline_warnings(books: Books, stored: Sequence[Fact], now: datetime) -> list[Problem]:
    """Warns of the tickets in a message that fall in a dismissed outage, or in time seen up."""
    known = books.inventory.circuits
    tickets = [each for each in stored if isinstance(each, Ticket) and each.circuit in known]
    if not 0 < len(tickets) <= _MOST_CHECKED:
        return []
    since = min(each.started_at or each.reported_at or BEGINNING for each in tickets)
    histories = await books.histories({each.circuit for each in tickets}, min(since, now), now)
    found = (_doubts(t.ticket, t.circuit, histories[t.circuit].timeline) for t in tickets)
    return list(dict.fromkeys(chain.from_iterable(found)))


def _doubts(number: str, circuit: str, timeline: Timeline) -> Iterator[Problem]:
    for outage in timeline.outages + timeline.dismissed:
        if any(each.ticket == number for each in outage.tickets):
            where = outage_id(circuit, outage.start)
            if outage.dismissed:
                fix = "to count it from some time on, use `correct --reinstate --start`"
                yield Problem(where, "the ticket falls in this dismissed outage", fix)
            elif outage.seen_up:
                fix = "if it is of an earlier outage, give --started"
                yield Problem(where, "it counts as down, though the monitor saw the line up", fix)
