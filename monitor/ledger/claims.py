"""The steps that each claim has gone through."""

from collections import defaultdict

from pydantic import TypeAdapter
from sqlalchemy import Connection, insert, select

from monitor.claims.claim import ClaimEvent
from monitor.ledger.schema import claim_events

_EVENT = TypeAdapter(ClaimEvent)


def add_claim_event(connection: Connection, event: ClaimEvent) -> None:
    body = _EVENT.dump_json(event).decode()
    connection.execute(insert(claim_events), {"contract": event.contract, "body": body})


def load_claim_events(connection: Connection) -> dict[str, list[ClaimEvent]]:
    """By contract, in the order recorded."""
    found = defaultdict(list)
    for row in connection.execute(select(claim_events).order_by(claim_events.c.seq)):
        found[row.contract].append(_EVENT.validate_json(row.body))
    return found
