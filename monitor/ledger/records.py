"""Stores and loads every kind of fact but samples and heartbeats."""

import json
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from hashlib import sha256
from typing import Any

from pydantic import TypeAdapter
from sqlalchemy import ColumnElement, Connection, and_, bindparam, insert, or_, select, update

from monitor.ledger.changes import Changes
from monitor.ledger.schema import CHUNK, FOREVER, facts, watches
from monitor.runtime.batches import batches
from monitor.timeline.notices import names_of
from monitor.timeline.reconcile import SAME_TROUBLE
from monitor.timeline.sightings import BLIND
from monitor.timeline.spans import TICK, from_micros, to_micros
from monitor.timeline.tickets import fold_tickets
from probes.facts import (
    Acceptance,
    Correction,
    Link,
    LinkEvent,
    LinkReading,
    Maintenance,
    Published,
    Record,
    Scope,
    Ticket,
)

_KINDS: dict[type[Record], str] = {
    LinkReading: "link",
    LinkEvent: "event",
    Ticket: "ticket",
    Maintenance: "maintenance",
    Published: "published",
    Correction: "correction",
    Acceptance: "acceptance",
}
_FEW = 100  # ids in one query; past that, reading every notice is quicker
_CODECS: dict[str, TypeAdapter[Any]] = {name: TypeAdapter(kind) for kind, name in _KINDS.items()}


def append_records(
    connection: Connection, records: Sequence[Record], touched: Changes, now: int
) -> int:
    """Stores the records that are not there yet, and returns how many those were."""
    latest = select(facts.c.recorded_at).order_by(facts.c.seq.desc()).limit(1)
    # Times of recording order a ticket's versions, so they rise even if the clock steps back.
    now = max(now, connection.scalar(latest) or 0)
    count = 0
    for batch in batches(records, CHUNK):
        bodies: dict[bytes, tuple[Record, bytes]] = {}
        for record in batch:
            body = _encode(record)
            bodies.setdefault(_identity(record, body), (record, body))
        stored = select(facts.c.identity).where(facts.c.identity.in_(bodies))
        for identity in connection.scalars(stored).all():
            del bodies[identity]
        if not bodies:
            continue
        rows = [
            {
                "identity": identity,
                "kind": _KINDS[type(record)],
                "circuit": record.circuit,
                "thread": _thread(record),
                "body": body.decode(),
                "source": record.source,
                "recorded_at": now + number,
                "matters_until": _matters_until(record),
            }
            for number, (identity, (record, body)) in enumerate(bodies.items(), count + 1)
        ]
        connection.execute(insert(facts), rows)
        count += len(rows)
        _index(connection, [record for record, _ in bodies.values()], touched)
    return count


def copy_records(connection: Connection, old: str, new: str, touched: Changes) -> int:
    """Copies the records of circuit `old` to `new`, and returns how many were new.

    Copies keep their times of recording, because those put a ticket's versions in order.
    """
    suffix = f", as {old}"
    own = [r for _, r in _load(connection, facts.c.circuit == new) if not r.source.endswith(suffix)]
    polls: dict[str, list[LinkReading]] = defaultdict(list)
    for link_reading in (each for each in own if isinstance(each, LinkReading)):
        polls[link_reading.watch].append(link_reading)
    told = (t for _, t in _load(connection, (facts.c.circuit == old) & (facts.c.kind == "ticket")))
    resent = {each.ticket for each in own if isinstance(each, Ticket)}
    resent &= {ticket.ticket for ticket in fold_tickets(told) if ticket.status == "withdrawn"}
    originals = select(facts).where(facts.c.circuit == old).order_by(facts.c.seq)
    count = 0
    for batch in batches(connection.execute(originals).mappings().all(), CHUNK):
        copies: dict[bytes, tuple[Record, dict[str, Any]]] = {}
        for row in batch:
            record = replace(_CODECS[row["kind"]].validate_json(row["body"]), circuit=new)
            if isinstance(record, LinkReading) and _polled_at(polls[record.watch], record.seen_at):
                continue  # both names were being polled, and the end of one would blind the other
            if isinstance(record, Ticket) and record.ticket in resent:
                continue  # it was withdrawn for its wrong name
            body = _encode(record)
            copies[_identity(record, body)] = (
                record,
                {
                    **{key: row[key] for key in ("kind", "thread", "recorded_at", "matters_until")},
                    "identity": _identity(record, body),
                    "circuit": new,
                    "body": body.decode(),
                    "source": row["source"] + suffix,
                },
            )
        stored = select(facts.c.identity).where(facts.c.identity.in_(copies))
        for identity in connection.scalars(stored).all():
            del copies[identity]
        if copies:
            connection.execute(insert(facts), [row for _, row in copies.values()])
            _index(connection, [record for record, _ in copies.values()], touched)
            count += len(copies)
    return count


def _polled_at(link_readings: Sequence[LinkReading], at: datetime) -> bool:
    standing = next((each for each in reversed(link_readings) if each.seen_at <= at), None)
    return standing is not None and standing.state is not Link.UNKNOWN


def load_records(
    connection: Connection, circuits: Collection[str], since: datetime
) -> dict[str, list[Record]]:
    """Each circuit's facts that bear on any time from `since` on."""
    found: dict[str, list[Record]] = defaultdict(list)
    notices: dict[str, set[str]] = defaultdict(set)
    wanted = facts.c.circuit.in_(circuits) & (facts.c.matters_until >= to_micros(since))
    for _, record in _load(connection, wanted):
        found[record.circuit].append(record)
        if isinstance(record, Maintenance):
            for name in names_of(record):
                notices[name].add(record.circuit)
    for uids in batches(list(notices), CHUNK):
        for _, record in _load(connection, facts.c.thread.in_(uids) & (facts.c.circuit == "")):
            for circuit in notices[_thread(record)]:
                found[circuit].append(record)
    if notices:  # a cancellation under another uid is in another thread
        for _, record in _load(connection, (facts.c.circuit == "") & _mentions("intent", "job")):
            for circuit in notices.get(record.scope.job, set()) - notices.get(record.uid, set()):
                found[circuit].append(record)
    return found


def load_notices(connection: Connection, about: Sequence[Maintenance]) -> list[Maintenance]:
    """Every notice on the same circuits as these, or that shares an id with one of them."""
    if not about:
        return []
    names = {name for notice in about for name in names_of(notice)}
    wanted = facts.c.kind == "maintenance"
    circuits = {notice.circuit for notice in about} | {""}
    if len(names) + len(circuits) <= _FEW:
        wanted &= or_(facts.c.circuit.in_(circuits), *map(_mentions, names))
    return [record for _, record in _load(connection, wanted)]


def _mentions(*words: str) -> ColumnElement[bool]:
    """Narrows a search to the facts that hold all these words, each as a whole key or value."""
    quoted = (json.dumps(word, ensure_ascii=False) for word in words)
    return and_(*(facts.c.body.contains(text, autoescape=True) for text in quoted))


def stop_gap(connection: Connection, last: LinkReading) -> list[LinkReading]:
    """Returns the link readings that end a watch's states where its facts were lost.

    `last` is what a remote probe says it sent last. If that is stored, nothing was lost.
    """
    identity = _identity(last, _encode(last))
    if connection.scalar(select(facts.c.seq).where(facts.c.identity == identity)):
        return []
    own = (facts.c.thread == last.watch) & (facts.c.kind == "link")
    standing = {
        link_reading.circuit: link_reading for _, link_reading in _load(connection, own)
    }.values()
    reached = connection.scalar(select(watches.c.until).where(watches.c.watch == last.watch)) or 0
    at = max([from_micros(reached), *(link_reading.seen_at for link_reading in standing)]) + TICK
    detail = "readings were lost: the ledger was restored, or the probe's spool was damaged"
    ends = (
        replace(link_reading, state=Link.UNKNOWN, seen_at=at, since=at, proven=False, detail=detail)
        for link_reading in standing
    )
    return [*ends, last]


def load_tickets(connection: Connection, numbers: Collection[str]) -> list[Ticket]:
    """Every version of these tickets, on any circuit, in order of arrival."""
    return [
        record
        for some in batches(list(numbers), CHUNK)
        for _, record in _load(connection, facts.c.thread.in_(some) & (facts.c.kind == "ticket"))
    ]


def load_every_ticket(connection: Connection) -> list[Ticket]:
    return [record for _, record in _load(connection, facts.c.kind == "ticket")]


def threads_by_circuit(connection: Connection) -> dict[str, set[str]]:
    """Each circuit's ticket numbers and notice uids."""
    told = facts.c.kind.in_(("ticket", "maintenance"))
    found: dict[str, set[str]] = {}
    for circuit, thread in connection.execute(select(facts.c.circuit, facts.c.thread).where(told)):
        found.setdefault(circuit, set()).add(thread)
    return found


def _load(connection: Connection, condition: ColumnElement[bool]) -> Iterator[tuple[int, Any]]:
    columns = (facts.c.seq, facts.c.kind, facts.c.body, facts.c.source, facts.c.recorded_at)
    for seq, kind, body, source, at in sorted(
        connection.execute(select(*columns).where(condition))
    ):
        record = _CODECS[kind].validate_json(body)
        yield seq, replace(record, source=source, recorded_at=from_micros(at))


def _encode(record: Record) -> bytes:
    # Defaults are left out so that a field added later changes no old fact's identity.
    return _CODECS[_KINDS[type(record)]].dump_json(
        record, exclude={"source", "recorded_at"}, exclude_defaults=True
    )


def _identity(record: Record, body: bytes) -> bytes:
    if isinstance(record, Maintenance):
        body = _encode(replace(record, scope=Scope()))
    elif isinstance(record, Ticket) and record.stamps:
        body = _encode(replace(record, stamps=()))
    return sha256(body).digest()[:16]


def _thread(record: Record) -> str:
    match record:
        case Ticket():
            return record.ticket
        case Maintenance():
            return record.uid
        case LinkReading():
            return record.watch
    return ""


def _times(record: Record) -> list[int]:
    """The times that a fact speaks of."""
    times: tuple[datetime | None, ...]
    match record:
        case Ticket():
            times = (record.started_at, record.reported_at, record.restored_at)
        case Maintenance() | Acceptance():
            times = (record.start, record.end)
        case Correction():
            times = (record.target_start, record.target_end, record.start, record.end)
        case LinkEvent():
            times = (record.at,)
        case LinkReading():
            times = (record.seen_at,)
        case Published():
            # Whatever the billing day, its period ends between these two.
            late = datetime(int(record.month[:4]), int(record.month[5:]), 28, tzinfo=UTC)
            times = (late, late + timedelta(days=35))
    return [to_micros(time) for time in times if time]


def _matters_until(record: Record) -> int:
    return FOREVER if isinstance(record, LinkReading) else max(_times(record), default=FOREVER)


def _index(connection: Connection, new: list[Record], touched: Changes) -> None:
    """Notes what the new facts touch, and retires or revives the facts that they bear on."""
    for record in new:
        if (times := _times(record)) and not isinstance(record, Maintenance):
            touched.begin(record.circuit, min(times))
            touched.touch(record.circuit, min(times))
    _touch_related(connection, [r for r in new if isinstance(r, Maintenance)], touched)
    limits = [
        *_link_limits(connection, [r for r in new if isinstance(r, LinkReading)], touched),
        *_thread_limits(
            connection, [r for r in new if isinstance(r, Ticket | Maintenance)], touched
        ),
    ]
    if limits:
        retire = update(facts).where(facts.c.seq == bindparam("fact"))
        connection.execute(
            retire.values(matters_until=bindparam("until")),
            [{"fact": seq, "until": until} for seq, until in limits],
        )


def _touch_related(connection: Connection, new: list[Maintenance], touched: Changes) -> None:
    """Notes the windows that new notices may take away from other uids of their job or series."""
    reaching = [notice for notice in new if notice.cancelled]
    names = {name for notice in reaching for name in names_of(notice)}
    for notice in load_notices(connection, reaching):
        if notice.circuit and notice.start and names & names_of(notice):
            touched.touch(notice.circuit, to_micros(notice.start))


def _link_limits(
    connection: Connection, new: list[LinkReading], touched: Changes
) -> Iterator[tuple[int, int]]:
    """Yields (seq, matters_until) for each link reading that its observer has followed up."""
    if not new:
        return
    standing = facts.c.circuit.in_({r.circuit for r in new}) & (facts.c.matters_until == FOREVER)
    link_readings = list(_load(connection, standing & (facts.c.kind == "link")))
    link_readings.sort(key=lambda each: each[1].recorded_at)  # not seq: a copy comes late
    names = {link_reading.watch for _, link_reading in link_readings}
    ended = select(watches.c.watch, watches.c.until).where(watches.c.watch.in_(names))
    ends = {row.watch: row.until for row in connection.execute(ended)}
    fresh = set(new)
    before: dict[tuple[str, str], tuple[int, LinkReading]] = {}
    for seq, link_reading in link_readings:
        since, key = to_micros(link_reading.since), (link_reading.circuit, link_reading.observer)
        if key in before:
            earlier_seq, earlier = before[key]
            watched = 0 if earlier.watch == link_reading.watch else ends.get(earlier.watch, 0)
            # A source's past may be recorded after its present.
            yield earlier_seq, max(to_micros(max(link_reading.seen_at, earlier.seen_at)), watched)
            if earlier.seen_at <= link_reading.seen_at:
                # Counters may reach back for years, but they only fill in what was not watched.
                known = 0 if earlier.state in BLIND else watched
                since = max(since, to_micros(earlier.since), known)
        if link_reading in fresh:
            touched.touch(link_reading.circuit, since)
        before[key] = seq, link_reading


def _thread_limits(
    connection: Connection, new: list[Ticket | Maintenance], touched: Changes
) -> Iterator[tuple[int, int]]:
    """Yields (seq, matters_until) for every version of these tickets and notices.

    Versions only make sense together, so they all matter equally long.
    """
    if not new:
        return

    def key(record: Record) -> tuple[str, ...]:
        return (record.ticket, record.circuit) if isinstance(record, Ticket) else (_thread(record),)

    threads: dict[tuple[str, ...], dict[int, Any]] = {key(record): {} for record in new}
    for seq, record in _load(connection, facts.c.thread.in_({_thread(r) for r in new})):
        if isinstance(record, Ticket | Maintenance) and key(record) in threads:
            threads[key(record)][seq] = record
    for versions in threads.values():
        times = [time for version in versions.values() for time in _times(version)]
        tickets = fold_tickets(v for v in versions.values() if isinstance(v, Ticket))
        still_open = any(not t.restored_at and t.status != "withdrawn" for t in tickets)
        # A late report bears on the outage just before it.
        reach_back = SAME_TROUBLE // TICK if tickets else 0
        for seq, version in versions.items():
            yield seq, FOREVER if still_open or not times else max(times)
            if times and version.circuit:
                touched.touch(version.circuit, min(times) - reach_back)
