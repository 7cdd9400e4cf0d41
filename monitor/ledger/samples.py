"""Latency samples, and the exact daily sums that outlive them."""

import json
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from datetime import datetime, tzinfo
from functools import lru_cache
from typing import Any

from pydantic_core import from_json
from sqlalchemy import (
    ColumnElement,
    Connection,
    Text,
    bindparam,
    cast,
    delete,
    func,
    literal,
    select,
    update,
)

from monitor.ledger.changes import Changes
from monitor.ledger.schema import CHUNK, FOREVER, insert_rows, probe_days, samples
from monitor.runtime.batches import batches
from monitor.timeline.probe_days import (
    ProbeDay,
    Probing,
    Round,
    day_around,
    round_of,
    stitch,
    sum_by_day,
)
from monitor.timeline.probe_detail import Detail
from monitor.timeline.spans import from_micros, to_micros
from probes.facts import Sample

_LONGEST_DAY = 26 * 3600 * 1_000_000
_SUMS = ("sent", "received", "rtt_ns", "runs", "changed_at")
_day_around = lru_cache(maxsize=4096)(day_around)

Arrivals = dict[Round, Sample]
Stored = tuple[ProbeDay, bool]  # and whether its raw samples are pruned


def append_samples(
    connection: Connection,
    new: Sequence[Sample],
    zones: Collection[tzinfo],
    touched: Changes,
    now: int,
) -> tuple[int, list[Sample]]:
    """Stores samples, and adds them to their days' sums.

    Returns how many were new, and those refused because their day's raw samples are pruned.
    """
    by_day: dict[tuple[int, int], dict[str, Arrivals]] = defaultdict(lambda: defaultdict(dict))
    span = (0, 0)
    for sample in new:
        each = round_of(sample)
        if not span[0] <= each[0] < span[1]:
            span = day_around(each[0], zones)
        by_day[span][sample.circuit].setdefault(each, sample)

    count, refused = 0, []
    for span, by_circuit in by_day.items():
        for circuits in batches(sorted(by_circuit), CHUNK):
            stored = _days(connection, circuits, *span)
            days, raw = [], []
            for circuit in circuits:
                arrivals = by_circuit[circuit]
                known = [_stored(row) for row in stored[circuit]]
                for (day, pruned), found in _place(sorted(arrivals), span, known):
                    if pruned:
                        # Without raw samples, only a repeat of the whole day can be recognised.
                        if ProbeDay(day.start, day.end).plus(found) != day:
                            refused += [arrivals[each] for each in found]
                        continue
                    summed, fresh = _add(connection, circuit, day, found)
                    if fresh:
                        days.append(row_of(circuit, summed, now))
                        for each in fresh:
                            sample = arrivals[each]
                            raw.append((circuit, *each, sample.source, now, sample.jitter_ns))
                        _note_change(touched, circuit, day, summed, fresh[0][0])
            insert_rows(connection, probe_days, days, or_update=_SUMS)
            insert_rows(connection, samples, raw)
            count += len(raw)
    return count, refused


def copy_samples(
    connection: Connection,
    old: str,
    new: str,
    changed_after: int,
    zones: Collection[tzinfo],
    touched: Changes,
    now: int,
) -> tuple[int, list[datetime]]:
    """Copies the samples and sums of circuit `old` to `new`.

    Returns how many probes were new, and the days that could not be added to the circuit's own.
    """
    sent = select(func.sum(probe_days.c.sent)).where(probe_days.c.circuit == new)
    before, left = connection.scalar(sent) or 0, []
    changed = (probe_days.c.circuit == old) & (probe_days.c.changed_at > changed_after)
    for day in connection.execute(select(probe_days).where(changed)).all():
        if not day.pruned:
            during = (samples.c.time >= day.start) & (samples.c.time < day.stop)
            copies = [
                Sample(
                    circuit=new,
                    source=f"{row.source}, as {old}",
                    time=from_micros(row.time),
                    sent=row.sent,
                    received=row.received,
                    rtt_ns=row.rtt_ns,
                    jitter_ns=row.jitter_ns,
                )
                for row in connection.execute(
                    select(samples).where(samples.c.circuit == old, during)
                )
            ]
            _, refused = append_samples(connection, copies, zones, touched, now)
            if refused:
                left.append(day.start)
        elif own := _days(connection, [new], day.start, day.stop)[new]:
            sums = [day.start, day.stop, day.sent, day.received, day.rtt_ns, json.loads(day.runs)]
            *own_sums, _pruned = own[0]
            if own_sums != sums:  # if they are equal, the day has been copied before
                left.append(day.start)
        else:
            _old_name, *columns = day
            insert_rows(connection, probe_days, [(new, *columns)])
            first_run = json.loads(day.runs)[0]
            touched.begin(new, first_run[0])
    return int((connection.scalar(sent) or 0) - before), [from_micros(at) for at in sorted(left)]


def withdraw_samples(
    connection: Connection, wrong: Sequence[Sample], touched: Changes, now: int
) -> tuple[list[Sample], list[Sample]]:
    """Deletes samples. Returns those deleted, and those whose day's raw samples are pruned."""
    by_circuit: dict[str, Arrivals] = defaultdict(dict)
    for sample in wrong:
        by_circuit[sample.circuit][round_of(sample)] = sample
    taken: list[Sample] = []
    refused: list[Sample] = []
    for circuit, arrivals in by_circuit.items():
        rounds = sorted(arrivals)
        rows = _days(connection, [circuit], rounds[0][0], rounds[-1][0] + 1)[circuit]
        for day, pruned in map(_stored, rows):
            found = rounds[bisect_left(rounds, (day.start,)) : bisect_left(rounds, (day.end,))]
            if pruned:
                refused += (arrivals[each] for each in found)
            elif found:
                known = set(_rounds(connection, circuit, day.start, day.end))
                if gone := [each for each in found if each in known]:
                    _take_out(connection, circuit, day, gone, sorted(known - set(gone)), now)
                    taken += (arrivals[each] for each in gone)
                    touched.touch(circuit, gone[0][0])
    return taken, refused


def _take_out(
    connection: Connection,
    circuit: str,
    day: ProbeDay,
    gone: list[Round],
    left: list[Round],
    now: int,
) -> None:
    names = ("time", "received", "sent", "rtt_ns")
    same = (samples.c[name] == bindparam(f"gone_{name}") for name in names)
    connection.execute(
        delete(samples).where(samples.c.circuit == circuit, *same),
        [{f"gone_{name}": value for name, value in zip(names, each, strict=True)} for each in gone],
    )
    own = (probe_days.c.circuit == circuit, probe_days.c.start == day.start)
    connection.execute(delete(probe_days).where(*own))
    if left:
        summed = ProbeDay(day.start, day.end).plus(left)
        insert_rows(connection, probe_days, [row_of(circuit, summed, now)])


def _stored(row: list[Any]) -> Stored:
    *sums, runs, pruned = row
    return ProbeDay._make((*sums, tuple(map(tuple, runs)))), pruned


def _note_change(
    touched: Changes, circuit: str, before: ProbeDay, after: ProbeDay, since: int
) -> None:
    last_run_answered = after.runs[-1][2] > 0
    steady = last_run_answered and len(after.runs) == len(before.runs)
    touched.touch(circuit, since, urgent=not steady)
    if not before.runs:
        touched.begin(circuit, since)


def _place(
    found: list[Round], span: tuple[int, int], stored: list[Stored]
) -> Iterable[tuple[Stored, list[Round]]]:
    """Groups rounds of probes by the day that they belong to.

    Days that were cut for other time zones may lie inside `span`. They keep their bounds, and new
    days fill the gaps between them.
    """
    if not stored:
        return [((ProbeDay(*span), False), found)]
    first_day, _ = stored[0]
    if (first_day.start, first_day.end) == span:
        return [(stored[0], found)]
    placed = defaultdict(list)
    for each in found:
        at = each[0]
        holding = (entry for entry in stored if entry[0].start <= at < entry[0].end)
        start = max([span[0], *(day.end for day, _ in stored if day.end <= at)])
        end = min([span[1], *(day.start for day, _ in stored if day.start > at)])
        placed[next(holding, (ProbeDay(start, end), False))].append(each)
    return placed.items()


def _add(
    connection: Connection, circuit: str, day: ProbeDay, found: list[Round]
) -> tuple[ProbeDay, list[Round]]:
    """Returns the day with these rounds added, and those of the rounds that were new."""
    first_arrival = found[0][0]
    if not day.runs or day.runs[-1][1] < first_arrival:  # after the end of the last run
        return day.plus(found), found
    # Late or repeated: only the day's raw samples can tell which, and where its runs now break.
    known = set(_rounds(connection, circuit, day.start, day.end))
    fresh = [each for each in found if each not in known]
    return ProbeDay(day.start, day.end).plus(sorted([*known, *fresh])), fresh


def row_of(circuit: str, day: ProbeDay, now: int) -> tuple[object, ...]:
    """A day as a row of `probe_days`, in the order of the table's columns."""
    runs = json.dumps(day.runs, separators=(",", ":"))
    return circuit, day.start, day.end, day.sent, day.received, day.rtt_ns, runs, now, False


def _rounds(connection: Connection, circuit: str, start: int, end: int) -> list[Round]:
    columns = (samples.c.time, samples.c.received, samples.c.sent, samples.c.rtt_ns)
    during = (samples.c.circuit == circuit, samples.c.time >= start, samples.c.time < end)
    return [tuple(row) for row in connection.execute(select(*columns).where(*during))]


def load_probing(
    connection: Connection, circuits: Collection[str], since: datetime, zones: Collection[tzinfo]
) -> dict[str, Probing]:
    zones, found = frozenset(zones), {}
    for circuit, rows in _days(connection, circuits, to_micros(since)).items():
        days, runs = [], []
        for start, end, sent, received, rtt_ns, own_runs, pruned in rows:
            if pruned or end <= _day_around(start, zones)[1]:
                days.append((start, end, sent, received, rtt_ns))
                runs += own_runs
            else:  # summed before a tariff in another zone was added
                again = Probing.of(sum_by_day(_rounds(connection, circuit, start, end), zones))
                days += again.days
                runs += again.runs
        found[circuit] = Probing(tuple(days), stitch(runs))
    return found


def prune_samples(
    connection: Connection,
    circuits: Collection[str],
    before: datetime,
    kept: Mapping[str, Detail] | None = None,
) -> None:
    """Drops the raw samples of days that ended, and last changed, by `before`. The sums stay.

    So do the samples from which a circuit's `kept` detail is worked out.
    """
    kept = kept or {}
    circuits = [name for name in circuits if Detail.HOURS not in kept.get(name, Detail.NONE)]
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
        clean = samples.c.received == samples.c.sent
        for keeps_losses, which in ((False, ()), (True, (clean,))):
            if some := [row for row in rows if (row["name"] in kept) == keeps_losses]:
                connection.execute(delete(samples).where(own, during, *which), some)
        connection.execute(update(probe_days).where(*old).values(pruned=True))


def _days(
    connection: Connection, circuits: Collection[str], since: int, until: int = FOREVER
) -> dict[str, list[list[Any]]]:
    """Each circuit's days in order, each as a ProbeDay's fields and then `pruned`."""
    # The database joins a circuit's rows into one JSON text, which is five times quicker to read.
    day: ColumnElement[str] = literal("[")
    for name in ("start", "stop", "sent", "received", "rtt_ns", "runs"):
        day = day + cast(probe_days.c[name], Text) + ","
    day = day + cast(probe_days.c.pruned, Text) + "]"
    query = select(probe_days.c.circuit, func.aggregate_strings(day, ",")).where(
        probe_days.c.circuit.in_(circuits),
        probe_days.c.stop > since,
        probe_days.c.start > since - _LONGEST_DAY,  # lets the key skip older days
        probe_days.c.start < until,
    )
    found: dict[str, list[list[Any]]] = {circuit: [] for circuit in circuits}
    for circuit, text in connection.execute(query.group_by(probe_days.c.circuit)).all():
        found[circuit] = sorted(from_json(f"[{text}]"))
    return found
