"""Facts in, and each circuit's evidence out."""

from collections.abc import Collection, Iterable, Sequence
from datetime import datetime, tzinfo
from typing import NamedTuple

from sqlalchemy import Connection

from monitor.ledger.changes import Changes, log_changes
from monitor.ledger.heartbeats import append_heartbeats, load_watches
from monitor.ledger.records import append_records, load_records
from monitor.ledger.samples import append_samples, load_probing, withdraw_samples
from monitor.ledger.schema import CHUNK
from monitor.ledger.set_aside import SetAside, put_aside
from monitor.runtime.batches import batches
from monitor.timeline.evidence import Evidence
from monitor.timeline.spans import to_micros
from probes.facts import Fact, LinkReading, Record, Sample, Watch

TOO_OLD = "its day's raw samples are pruned, so it cannot be told from a repeat"


class Appended(NamedTuple):
    """How many facts a write changed, and the samples that were too old for it."""

    new: int  # the rest were there already
    too_old: list[Sample]  # of pruned days, where a repeat cannot be told from a new sample


def append(
    connection: Connection, facts: Iterable[Fact], zones: Collection[tzinfo], now: datetime
) -> Appended:
    """Stores the facts that are new. `zones` are those in which billing periods may end."""
    samples: list[Sample] = []
    beats: list[Watch] = []
    records: list[Record] = []
    for fact in facts:
        if isinstance(fact, Sample):
            samples.append(fact)
        elif isinstance(fact, Watch):
            beats.append(fact)
        else:
            records.append(fact)
    touched, at = Changes(), to_micros(now)
    append_heartbeats(connection, beats, touched, at)
    new, too_old = append_samples(connection, samples, zones, touched, at)
    if records:
        new += append_records(connection, records, touched, at)
    log_changes(connection, touched, at)
    return Appended(new, too_old)


def withdraw(
    connection: Connection, wrong: Sequence[Sample], source: str, now: datetime
) -> Appended:
    """Takes samples out of the sums, and leaves a note of them among the messages set aside."""
    touched, at = Changes(), to_micros(now)
    taken, too_old = withdraw_samples(connection, wrong, touched, at)
    if taken:
        lines = (
            f"{s.circuit},{s.time.isoformat()},{s.sent},{s.received},{s.rtt_ns}\n" for s in taken
        )
        reason = f"latency samples withdrawn by command: {len(taken):,}"
        put_aside(connection, [SetAside(now, source, reason, "".join(lines).encode())])
    log_changes(connection, touched, at)
    return Appended(len(taken), too_old)


def take_in(
    connection: Connection,
    facts: Iterable[Fact],
    refused: Iterable[SetAside],
    zones: Collection[tzinfo],
    now: datetime,
) -> list[Sample]:
    """Appends, and sets aside what was refused. Returns the samples that were too old."""
    too_old = append(connection, facts, zones, now).too_old
    old = (SetAside(now, each.source, TOO_OLD, repr(each).encode()) for each in too_old)
    if aside := [*refused, *old]:
        put_aside(connection, aside)
    return too_old


def load_evidence(
    connection: Connection, circuits: Collection[str], since: datetime, zones: Collection[tzinfo]
) -> dict[str, Evidence]:
    """Loads the facts that bear on any time from `since` on, for at most CHUNK circuits."""
    records = load_records(connection, circuits, since)
    probing = load_probing(connection, circuits, since, zones)
    named = {
        circuit: sorted({r.watch for r in records[circuit] if isinstance(r, LinkReading)})
        for circuit in circuits
    }
    watches = {
        watch.watch: watch
        for names in batches(list({name for names in named.values() for name in names}), CHUNK)
        for watch in load_watches(connection, names)
    }
    return {
        circuit: Evidence(
            tuple(records[circuit]),
            tuple(watches[name] for name in named[circuit] if name in watches),
            probing[circuit],
        )
        for circuit in circuits
    }
