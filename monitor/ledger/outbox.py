"""Which alerts are firing, and the events that wait for each hook. They change together."""

from collections.abc import Collection, Mapping, Sequence
from datetime import datetime
from typing import NamedTuple

from sqlalchemy import Connection, bindparam, delete, func, insert, select, update

from monitor.ledger.meta import get_number, get_value, set_value
from monitor.ledger.schema import alerts, outbox, statements
from monitor.timeline.spans import from_micros, to_micros

_SINCE = "alerting since"
_TURN = "alerting turn"
_STATEMENTS = "statements announced"

_WAITING = outbox.c.given_up == ""


class AlertCursor(NamedTuple):
    """How far alerting has come in this ledger."""

    since: datetime  # when a hook was first configured
    turn: int  # counts the writes, so that two daemons cannot both tell the same thing
    statements: int  # the last one that has been told


class QueuedEvent(NamedTuple):
    """An event to put in the outbox for one hook."""

    hook: str
    lane: str  # events of one hook and lane are delivered in order
    body: str


class Waiting(NamedTuple):
    """An event in the outbox that has yet to be delivered."""

    seq: int
    lane: str
    body: str


class Backlog(NamedTuple):
    """How many events wait for one hook, and since when."""

    events: int
    oldest: datetime


class GivenUp(NamedTuple):
    """An event that will not be delivered, and why."""

    hook: str
    reason: str
    body: str


class StoredEvent(NamedTuple):
    """An event in the outbox, whether it waits or was given up."""

    seq: int
    body: str
    given_up: str  # the reason; blank while it waits


def begin(connection: Connection, now: datetime) -> AlertCursor:
    """Returns the cursor. The first time, all that has happened so far counts as announced."""
    if get_value(connection, _SINCE) is None:
        set_value(connection, _SINCE, to_micros(now))
        set_value(connection, _STATEMENTS, last_statement(connection))
    since, turn, told = (get_number(connection, key) for key in (_SINCE, _TURN, _STATEMENTS))
    return AlertCursor(from_micros(since), turn, told)


def last_statement(connection: Connection) -> int:
    return connection.scalar(select(func.max(statements.c.seq))) or 0


def load_alert_states(connection: Connection) -> dict[tuple[str, str], str]:
    return {(row.sort, row.name): row.body for row in connection.execute(select(alerts))}


def store(
    connection: Connection,
    before: AlertCursor,
    statements_told: int,
    states: Mapping[tuple[str, str], str | None],
    events: Sequence[QueuedEvent],
    now: datetime,
) -> AlertCursor | None:
    """Stores alert states and their events, and returns the new cursor.

    It writes nothing, and returns None, if another daemon has written since `before`.
    """
    if get_number(connection, _TURN) != before.turn:
        return None
    set_value(connection, _TURN, before.turn + 1)
    set_value(connection, _STATEMENTS, statements_told)
    rows = [{"sort": sort, "name": name, "body": body} for (sort, name), body in states.items()]
    if rows:
        same = (alerts.c.sort == bindparam("sort")) & (alerts.c.name == bindparam("name"))
        connection.execute(delete(alerts).where(same), rows)
    if kept := [row for row in rows if row["body"]]:
        connection.execute(insert(alerts), kept)
    if events:
        stamp = {"raised_at": to_micros(now), "given_up": ""}
        connection.execute(insert(outbox), [event._asdict() | stamp for event in events])
    return AlertCursor(before.since, before.turn + 1, statements_told)


def next_waiting(connection: Connection, hook: str, held: Collection[str]) -> Waiting | None:
    """The hook's oldest event outside the lanes that are held back."""
    query = select(outbox.c.seq, outbox.c.lane, outbox.c.body)
    query = query.where(outbox.c.hook == hook, _WAITING, outbox.c.lane.not_in(held))
    row = connection.execute(query.order_by(outbox.c.seq).limit(1)).first()
    return None if row is None else Waiting(*row)


def mark_delivered(connection: Connection, seq: int) -> None:
    connection.execute(delete(outbox).where(outbox.c.seq == seq))


def give_up(connection: Connection, seq: int, reason: str) -> None:
    connection.execute(update(outbox).where(outbox.c.seq == seq).values(given_up=reason))


def load_events(connection: Connection, hook: str) -> list[StoredEvent]:
    query = select(outbox.c.seq, outbox.c.body, outbox.c.given_up).where(outbox.c.hook == hook)
    return [StoredEvent(*row) for row in connection.execute(query.order_by(outbox.c.seq))]


def requeue(connection: Connection, seqs: Sequence[int], now: datetime) -> None:
    """Makes events that were given up wait again, as if they had been raised just now."""
    if seqs:
        again = update(outbox).where(outbox.c.seq == bindparam("which"))
        again = again.values(given_up="", raised_at=to_micros(now))
        connection.execute(again, [{"which": seq} for seq in seqs])


def expire(
    connection: Connection, raised_before: datetime, reason: str, forget_before: datetime
) -> None:
    late = _WAITING & (outbox.c.raised_at < to_micros(raised_before))
    connection.execute(update(outbox).where(late).values(given_up=reason))
    connection.execute(delete(outbox).where(outbox.c.raised_at < to_micros(forget_before)))


def backlogs(connection: Connection, raised_before: datetime | None = None) -> dict[str, Backlog]:
    query = select(outbox.c.hook, func.count(), func.min(outbox.c.raised_at)).where(_WAITING)
    if raised_before:
        query = query.where(outbox.c.raised_at < to_micros(raised_before))
    rows = connection.execute(query.group_by(outbox.c.hook))
    return {hook: Backlog(count, from_micros(oldest)) for hook, count, oldest in rows}


def load_given_up(connection: Connection) -> list[GivenUp]:
    query = select(outbox.c.hook, outbox.c.given_up, outbox.c.body).where(~_WAITING)
    return [GivenUp(*row) for row in connection.execute(query.order_by(outbox.c.seq))]
