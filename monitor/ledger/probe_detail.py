"""Reads what some tariffs need of raw samples, and remembers whose must be kept for that."""

import json
from collections.abc import Mapping

from sqlalchemy import Connection, case, func, literal_column, select

from monitor.ledger.meta import get_value, set_value
from monitor.ledger.schema import samples
from monitor.timeline.probe_detail import HOUR, Detail, ProbeDetail, ProbeHour
from monitor.timeline.spans import Span, to_micros

_KEPT = "samples kept"


def load_detail(connection: Connection, circuit: str, span: Span, wanted: Detail) -> ProbeDetail:
    c, start, end = samples.c, *map(to_micros, span)
    during = (c.circuit == circuit, c.time >= start, c.time < end)
    losses: list[tuple[int, int]] = []
    hours: list[ProbeHour] = []
    if Detail.LOSSES in wanted:
        lossy = select(c.time, c.sent - c.received).where(*during, c.received < c.sent)
        losses = sorted((time, lost) for time, lost in connection.execute(lossy))
    if Detail.HOURS in wanted:
        # Written out, since PostgreSQL cannot tell that two parameters are the same.
        hour = c.time - c.time % literal_column(str(HOUR))
        sums = select(
            hour,
            func.sum(c.received),
            func.sum(c.rtt_ns),
            func.sum(case((c.jitter_ns.is_not(None), c.received))),
            func.sum(c.jitter_ns * c.received),
            func.max(c.jitter_ns),
        )
        rows = connection.execute(sums.where(*during, c.received > 0).group_by(hour))
        hours = sorted(ProbeHour(*(int(value or 0) for value in row)) for row in rows)
    return ProbeDetail(tuple(losses), tuple(hours))


def keep_detail(connection: Connection, needed: Mapping[str, Detail]) -> dict[str, Detail]:
    """Adds to what is kept of each circuit's raw samples, and returns all that is kept.

    Nothing is ever taken off: a closed month can be revised after its contract has gone.
    """
    before: dict[str, int] = json.loads(get_value(connection, _KEPT) or "{}")
    kept = before | {name: before.get(name, 0) | each.value for name, each in needed.items()}
    if kept != before:
        set_value(connection, _KEPT, json.dumps(kept))
    return {name: Detail(value) for name, value in kept.items()}
