"""A log of which circuits each write touched, so that no reader has to scan the facts."""

import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import datetime

from sqlalchemy import Connection, delete, func, insert, select

from monitor.ledger.schema import changes, circuits, upsert
from monitor.timeline.spans import from_micros, to_micros


@dataclass
class Changes:
    """The circuits that some writes touched, and from what time on, in microseconds."""

    seq: int = 0
    since: dict[str, int] = field(default_factory=dict)  # the earliest time touched, by circuit
    urgent: set[str] = field(default_factory=set)  # changed by more than answered probes
    begins: dict[str, int] = field(default_factory=dict)  # may be a circuit's first evidence

    def touch(self, circuit: str, since: int, urgent: bool = True) -> None:
        self.since[circuit] = min(since, self.since.get(circuit, since))
        if urgent:
            self.urgent.add(circuit)

    def spread(self, dependents: Mapping[str, Iterable[str]]) -> None:
        """Touches the circuits that depend on those which were touched."""
        for circuit in self.since.keys() & dependents.keys():
            for other in dependents[circuit]:
                self.touch(other, self.since[circuit], urgent=circuit in self.urgent)

    def begin(self, circuit: str, at: int) -> None:
        self.begins[circuit] = min(at, self.begins.get(circuit, at))


def log_changes(connection: Connection, touched: Changes, now: int) -> None:
    if touched.since:
        body = json.dumps({"since": touched.since, "urgent": list(touched.urgent)})
        connection.execute(insert(changes), {"recorded_at": now, "body": body})
    if touched.begins:
        new = upsert(connection, circuits)
        connection.execute(
            new.on_conflict_do_update(
                index_elements=["circuit"],
                set_={"first_evidence": new.excluded.first_evidence},
                where=new.excluded.first_evidence < circuits.c.first_evidence,
            ),
            [{"circuit": name, "first_evidence": at} for name, at in touched.begins.items()],
        )


def changes_after(connection: Connection, seq: int) -> Changes:
    """Sums up the log's entries after `seq`."""
    found = Changes(seq)
    for row in connection.execute(select(changes).where(changes.c.seq > seq)):
        body = json.loads(row.body)
        found.seq = max(found.seq, row.seq)
        found.urgent.update(body["urgent"])
        for circuit, since in body["since"].items():
            found.touch(circuit, since, urgent=False)
    return found


def last_change(connection: Connection) -> int:
    return connection.scalar(select(func.max(changes.c.seq))) or 0


def forget_changes(connection: Connection, up_to: int, before: datetime) -> None:
    # The last row stays, as it is what `last_change` reads.
    read = (changes.c.seq < up_to) & (changes.c.recorded_at < to_micros(before))
    connection.execute(delete(changes).where(read))


def first_evidence(connection: Connection) -> dict[str, datetime]:
    """Every circuit that the ledger has facts for, known to the site or not."""
    return {name: from_micros(at) for name, at in connection.execute(select(circuits))}


def has_evidence(connection: Connection) -> bool:
    return connection.scalar(select(circuits.c.circuit).limit(1)) is not None
