"""Follows the ledger for statements that were closed or revised, by the daemon or by a command."""

from datetime import datetime, timedelta
from typing import NamedTuple

import structlog

from monitor.alerts.carriers import with_carrier
from monitor.alerts.event import lane_and_body
from monitor.alerts.statements import ClosedStatement, statement_notifications
from monitor.books.books import BATCH, Books
from monitor.ledger import outbox
from monitor.ledger.outbox import QueuedEvent
from monitor.ledger.statements import RevisionRef, UnreadableError, find_heads, load_statements
from monitor.runtime.batches import batches

log = structlog.get_logger()

_LULL = timedelta(seconds=5)
_LONGEST_GATHERING = timedelta(minutes=10)


class _Gathering(NamedTuple):
    seq: int  # of the newest statement seen
    began_at: datetime
    grew_at: datetime


class StatementAnnouncer:
    """Turns new statements into events.

    A month end comes in many commits. So that it can be announced as one, statements are gathered
    until none has come for a few seconds, but not for longer than ten minutes.
    """

    def __init__(self) -> None:
        self._gathering: _Gathering | None = None

    @property
    def is_gathering(self) -> bool:
        return self._gathering is not None

    async def announce(
        self, books: Books, announced: int, now: datetime
    ) -> tuple[int, list[QueuedEvent]]:
        """Returns the seq of the last statement now announced, and the events to queue."""
        last = await books.ledger.read(outbox.last_statement)
        if last <= announced:
            self._gathering = None
            return announced, []
        if self._more_may_come(last, now):
            return announced, []
        heads = await books.ledger.read(find_heads, after_seq=announced, every_revision=True)
        closed, config = await _load(books, heads), books.site.config
        events = []
        for name, hook in config.hooks.items():
            wanted = (each for each in closed if hook.wants(each.kind, [each.labels]))
            for notification in statement_notifications(wanted):
                alert = with_carrier(notification.alert, books.inventory)
                notice = notification._replace(alert=alert)
                lane, body = lane_and_body(notice, "statements", config, now)
                events.append(QueuedEvent(name, lane, body))
        self._gathering = None
        return max(head.seq for head in heads), events

    def _more_may_come(self, last: int, now: datetime) -> bool:
        gathering = self._gathering or _Gathering(last, now, now)
        if gathering.seq != last:
            gathering = gathering._replace(seq=last, grew_at=now)
        self._gathering = gathering
        grew_lately = abs(now - gathering.grew_at) < _LULL
        return grew_lately and now - gathering.began_at < _LONGEST_GATHERING


async def _load(books: Books, heads: list[RevisionRef]) -> list[ClosedStatement]:
    circuits, closed = books.inventory.circuits, []
    for batch in batches(heads, BATCH):
        try:
            statements = await books.ledger.read(load_statements, batch)
        except UnreadableError as error:  # it must not hold back every other alert for ever
            log.error("some statements cannot be announced", reason=str(error))
            continue
        for statement in statements:
            circuit = circuits.get(statement.circuit)
            closed.append(ClosedStatement.of(statement, circuit.labels if circuit else {}))
    return closed
