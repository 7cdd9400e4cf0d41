"""Messages that could not become facts, kept with the reason so that they can be sent again."""

from collections.abc import Sequence
from datetime import datetime
from typing import NamedTuple

from sqlalchemy import Connection, delete, insert, select

from monitor.ledger.schema import set_aside
from monitor.timeline.spans import from_micros, to_micros

# A sender gone wrong must not fill the disk.
KEPT_MESSAGES = 10_000
KEPT_BYTES = 65_536


class SetAside(NamedTuple):
    """A message that was refused, with where it came from and why."""

    at: datetime
    source: str
    reason: str
    payload: bytes


def put_aside(connection: Connection, messages: Sequence[SetAside]) -> None:
    rows = [
        {
            "recorded_at": to_micros(message.at),
            "source": _storable(message.source),
            "reason": _storable(message.reason),
            "payload": message.payload[:KEPT_BYTES],
        }
        for message in messages
    ]
    connection.execute(insert(set_aside), rows)
    # Each has its own allowance, so that a flood of samples cannot push a ticket out.
    precious = set_aside.c.source.endswith("/tickets") | set_aside.c.source.endswith("/maintenance")
    for alike in (precious, ~precious):
        newest_first = select(set_aside.c.seq).where(alike).order_by(set_aside.c.seq.desc())
        if last := connection.scalar(newest_first.offset(KEPT_MESSAGES).limit(1)):
            connection.execute(delete(set_aside).where(alike, set_aside.c.seq <= last))


def is_set_aside(connection: Connection, message: SetAside) -> bool:
    """Whether the same bytes from the same source are there already."""
    query = select(set_aside.c.seq).where(
        set_aside.c.source == _storable(message.source),
        set_aside.c.payload == message.payload[:KEPT_BYTES],
    )
    return connection.scalar(query.limit(1)) is not None


def load_set_aside(connection: Connection) -> list[SetAside]:
    return [
        SetAside(from_micros(row.recorded_at), row.source, row.reason, row.payload)
        for row in connection.execute(select(set_aside).order_by(set_aside.c.seq))
    ]


def _storable(text: str) -> str:
    """Neither database takes every string that a sender can make us quote."""
    return text.replace("\0", "").encode(errors="replace").decode()
