"""Latency samples, and the exact daily sums that outlive them."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from datetime import datetime, timedelta, tzinfo
from functools import lru_cache

from sqlalchemy import Connection, bindparam, delete, select, update

from monitor.batches import batches
from monitor.ledger.changes import Changes
from monitor.ledger.schema import CHUNK, from_micros, probe_days, samples, to_micros, upsert
from monitor.timeline.probe_days import ProbeDay, Run, day_around, summarise
from monitor.timeline.spans import Span
from probes.facts import Sample

_LONGEST_DAY = timedelta(hours=26)
_midnight = lru_cache(maxsize=4096)(from_micros)


def append_samples(
    connection: Connection,
    new: Sequence[Sample],
    zones: Collection[tzinfo],
    touched: Changes,
    now: int,
) -> tuple[int, list[Sample]]:
    """Returns how many were new, and those refused because their day's raw samples are pruned."""
    by_day: dict[Span, dict[str, list[Sample]]] = defaultdict(lambda: defaultdict(list))
    span: Span | None = None
    for sample in sorted(dict.fromkeys(new), key=lambda sample: sample.time):
        if span is None or sample.time >= span.end:
            span = day_around(sample.time, zones)
        by_day[span][sample.circuit].append(sample)

    count, refused = 0, []
    for span, by_circuit in by_day.items():
        for circuits in batches(sorted(by_circuit), CHUNK):
            stored: dict[str, list[tuple[ProbeDay, bool]]] = defaultdict(list)
            for circuit, day, pruned in _days(connection, circuits, span.start, span.end):
                stored[circuit].append((day, pruned))
            days, raw = [], []
            for circuit in circuits:
                for (day, pruned), found in _place(by_circuit[circuit], span, stored[circuit]):
                    if pruned:
                        # Only the whole day over again can be known for a repeat.
                        refused += [] if ProbeDay(day.start, day.end).plus(found) == day else found
                        continue
                    summed, fresh = _add(connection, circuit, day, found)
                    if not fresh:
                        continue
                    days.append(row_of(circuit, summed, now))
                    raw += fresh
                    steady = len(summed.runs) == len(day.runs) and summed.runs[-1].answered
                    touched.touch(circuit, to_micros(fresh[0].time), urgent=not steady)
                    if not day.runs:
                        touched.begin(circuit, to_micros(fresh[0].time))
            _store(connection, days, raw, now)
            count += len(raw)
    return count, refused


def _place(
    found: list[Sample], span: Span, stored: list[tuple[ProbeDay, bool]]
) -> Iterable[tuple[tuple[ProbeDay, bool], list[Sample]]]:
    """Days cut for other zones may lie in the way; they keep their samples, and never overlap."""
    if not stored or (stored[0][0].start, stored[0][0].end) == span:
        return [(stored[0] if stored else (ProbeDay(span.start, span.end), False), found)]
    placed = defaultdict(list)
    for sample in found:
        holding = (entry for entry in stored if entry[0].start <= sample.time < entry[0].end)
        start = max([span.start, *(day.end for day, _ in stored if day.end <= sample.time)])
        end = min([span.end, *(day.start for day, _ in stored if day.start > sample.time)])
        placed[next(holding, (ProbeDay(start, end), False))].append(sample)
    return placed.items()


def _add(
    connection: Connection, circuit: str, day: ProbeDay, found: list[Sample]
) -> tuple[ProbeDay, list[Sample]]:
    if not day.runs or day.runs[-1].last < found[0].time:
        return day.plus(found), found
    # Late or repeated: only the day's raw samples can tell which, and where its runs now break.
    known = set(load_samples(connection, circuit, Span(day.start, day.end)))
    fresh = [sample for sample in found if sample not in known]
    return ProbeDay(day.start, day.end).plus([*known, *fresh]), fresh


def _store(
    connection: Connection, days: list[dict[str, object]], raw: list[Sample], now: int
) -> None:
    if not raw:
        return
    new = upsert(connection, probe_days)
    sums = {
        name: new.excluded[name] for name in ("sent", "received", "rtt_ns", "runs", "changed_at")
    }
    connection.execute(
        new.on_conflict_do_update(index_elements=["circuit", "start"], set_=sums), days
    )
    for batch in batches(raw, 20_000):
        rows = [
            {
                "circuit": sample.circuit,
                "time": to_micros(sample.time),
                "received": sample.received,
                "sent": sample.sent,
                "rtt_ns": sample.rtt_ns,
                "source": sample.source,
                "recorded_at": now,
            }
            for sample in batch
        ]
        connection.execute(samples.insert(), rows)


def load_samples(connection: Connection, circuit: str, span: Span) -> list[Sample]:
    during = (samples.c.time >= to_micros(span.start)) & (samples.c.time < to_micros(span.end))
    columns = (samples.c.time, samples.c.sent, samples.c.received, samples.c.rtt_ns)
    query = select(*columns).where((samples.c.circuit == circuit) & during).order_by(samples.c.time)
    return [
        Sample(circuit=circuit, time=from_micros(at), sent=sent, received=received, rtt_ns=rtt_ns)
        for at, sent, received, rtt_ns in connection.execute(query)
    ]


def load_days(
    connection: Connection, circuits: Collection[str], since: datetime, zones: Collection[tzinfo]
) -> dict[str, list[ProbeDay]]:
    found: dict[str, list[ProbeDay]] = defaultdict(list)
    next_midnight: dict[datetime, datetime] = {}
    for circuit, day, pruned in _days(connection, circuits, since):
        if day.start not in next_midnight:
            next_midnight[day.start] = day_around(day.start, zones).end
        if pruned or day.end <= next_midnight[day.start]:
            found[circuit].append(day)
        else:  # summed before a tariff in another zone was added
            raw = load_samples(connection, circuit, Span(day.start, day.end))
            found[circuit] += summarise(raw, zones)
    return found


def prune_samples(connection: Connection, circuits: Collection[str], before: datetime) -> None:
    """Drops the raw samples of days that ended, and last changed, by `before`. The sums stay."""
    old = (
        probe_days.c.circuit.in_(circuits),
        probe_days.c.stop <= to_micros(before),
        probe_days.c.changed_at <= to_micros(before),
        ~probe_days.c.pruned,
    )
    days = select(probe_days.c.circuit.label("name"), probe_days.c.start, probe_days.c.stop)
    if rows := [dict(row) for row in connection.execute(days.where(*old)).mappings()]:
        during = (samples.c.time >= bindparam("start")) & (samples.c.time < bindparam("stop"))
        own = samples.c.circuit == bindparam("name")
        connection.execute(delete(samples).where(own, during), rows)
        connection.execute(update(probe_days).where(*old).values(pruned=True))


def _days(
    connection: Connection,
    circuits: Collection[str],
    since: datetime,
    until: datetime | None = None,
) -> Iterator[tuple[str, ProbeDay, bool]]:
    query = select(probe_days).where(
        probe_days.c.circuit.in_(circuits),
        probe_days.c.stop > to_micros(since),
        probe_days.c.start > to_micros(since - _LONGEST_DAY),  # lets the key skip older days
    )
    if until:
        query = query.where(probe_days.c.start < to_micros(until))
    rows = connection.execute(query.order_by(probe_days.c.circuit, probe_days.c.start)).all()
    for circuit, start, stop, sent, received, rtt_ns, text, _, pruned in rows:
        runs = []
        for run in text.split(";"):
            first, last, rounds = map(int, run.split(","))
            times = from_micros(start + first), from_micros(start + last)
            runs.append(Run(*times, abs(rounds), rounds > 0))
        day = ProbeDay(_midnight(start), _midnight(stop), sent, received, rtt_ns, tuple(runs))
        yield circuit, day, pruned


def row_of(circuit: str, day: ProbeDay, now: int) -> dict[str, object]:
    """A run is "first,last,rounds": microseconds into the day, and a count, negative if lost."""
    start = to_micros(day.start)
    runs = ";".join(
        f"{to_micros(run.first) - start},{to_micros(run.last) - start},"
        f"{run.rounds if run.answered else -run.rounds}"
        for run in day.runs
    )
    return {
        "circuit": circuit,
        "start": start,
        "stop": to_micros(day.end),
        "sent": day.sent,
        "received": day.received,
        "rtt_ns": day.rtt_ns,
        "runs": runs,
        "changed_at": now,
        "pruned": False,
    }
