"""How far each watch has reached. Only a watch's latest heartbeat is kept: it says all the rest."""

from collections.abc import Collection, Iterable
from datetime import datetime

from sqlalchemy import ColumnElement, Connection, func, select

from monitor.ledger.changes import Changes
from monitor.ledger.schema import facts, upsert, watches
from monitor.timeline.spans import from_micros, to_micros
from probes.facts import WATCH_LAPSE_SECONDS, Watch

_LAPSE = WATCH_LAPSE_SECONDS * 1_000_000


def append_heartbeats(
    connection: Connection, beats: Iterable[Watch], touched: Changes, now: int
) -> None:
    latest = {beat.watch: beat for beat in sorted(beats, key=lambda b: (b.until, b.stopped))}
    stored = {watch.watch: watch for watch in load_watches(connection, latest)} if latest else {}
    for beat in latest.values():
        before = stored.get(beat.watch)
        if before and (before.until, before.stopped) >= (beat.until, beat.stopped):
            continue
        reached = {"until": to_micros(beat.until), "stopped": beat.stopped}
        new = upsert(connection, watches).values(
            watch=beat.watch,
            observer=beat.observer,
            started_at=to_micros(beat.started_at),
            **reached,
        )
        connection.execute(new.on_conflict_do_update(index_elements=["watch"], set_=reached))
        known_until = to_micros(before.until if before else beat.started_at)
        if now - known_until > _LAPSE:
            # It had lapsed, or comes after its readings, and fills in time that was unknown.
            for circuit in circuits_of(connection, beat.watch):
                touched.touch(circuit, known_until)


def circuits_of(connection: Connection, watch: str) -> list[str]:
    read = (facts.c.thread == watch) & (facts.c.kind == "link")
    return list(connection.scalars(select(facts.c.circuit).where(read).distinct()))


def load_watches(connection: Connection, names: Collection[str]) -> list[Watch]:
    return _watches(connection, watches.c.watch.in_(names))


def live_watches(connection: Connection, now: datetime) -> list[Watch]:
    return _watches(connection, ~watches.c.stopped & (watches.c.until >= to_micros(now) - _LAPSE))


def first_watched(connection: Connection) -> datetime | None:
    first = connection.scalar(select(func.min(watches.c.started_at)))
    return None if first is None else from_micros(first)


def _watches(connection: Connection, condition: ColumnElement[bool]) -> list[Watch]:
    return [
        Watch(
            watch=row.watch,
            observer=row.observer,
            started_at=from_micros(row.started_at),
            until=from_micros(row.until),
            stopped=row.stopped,
        )
        for row in connection.execute(select(watches).where(condition))
    ]
