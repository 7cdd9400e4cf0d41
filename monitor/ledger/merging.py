"""Copies the evidence that came under one name to the circuit that was meant."""

import json
from collections.abc import Collection
from datetime import datetime, tzinfo
from typing import NamedTuple

from sqlalchemy import Connection, func, select

from monitor.ledger.changes import Changes, log_changes
from monitor.ledger.meta import get_value, set_value
from monitor.ledger.records import copy_records
from monitor.ledger.samples import copy_samples
from monitor.ledger.schema import facts, probe_days
from monitor.timeline.spans import to_micros


class Holding(NamedTuple):
    """What the ledger has under a name. It differs once anything more has come."""

    facts: int
    probes: int
    facts_at: int  # when the last was recorded
    probes_at: int


class Merger(NamedTuple):
    """The record of a merge: which circuit an old name's facts were copied to."""

    into: str
    held: Holding  # under the old name, at the time


class Copied(NamedTuple):
    """How much a merge copied, and the days of probes that it could not."""

    facts: int
    probes: int
    days_left: list[datetime]  # both names have probes then, and one's are pruned


def holding_of(connection: Connection, circuit: str) -> Holding:
    told = select(func.count(), func.max(facts.c.recorded_at)).where(facts.c.circuit == circuit)
    probed = select(func.sum(probe_days.c.sent), func.max(probe_days.c.changed_at))
    count, facts_at = connection.execute(told).one()
    probes, probes_at = connection.execute(probed.where(probe_days.c.circuit == circuit)).one()
    return Holding(count, int(probes or 0), facts_at or 0, probes_at or 0)


def last_merger(connection: Connection, old: str) -> Merger | None:
    if (stored := get_value(connection, f"merged {old}")) is None:
        return None
    into, held = json.loads(stored)
    return Merger(into, Holding(*held))


def merge(
    connection: Connection, old: str, new: str, zones: Collection[tzinfo], now: datetime
) -> Copied:
    """Copies the facts of `old` to `new`. Run again, it copies only what has come since."""
    touched, at = Changes(), to_micros(now)
    before = last_merger(connection, old)
    changed_after = before.held.probes_at if before else -1
    count = copy_records(connection, old, new, touched)
    probes, days_left = copy_samples(connection, old, new, changed_after, zones, touched, at)
    if count or probes:
        touched.touch(new, 0)
    log_changes(connection, touched, at)
    set_value(connection, f"merged {old}", json.dumps(Merger(new, holding_of(connection, old))))
    return Copied(count, probes, days_left)
