"""The steps that each claim has gone through, as the JSON that `monitor.claims` writes."""

from sqlalchemy import Connection, insert, select

from monitor.ledger.schema import claim_events


def add_claim_event(connection: Connection, contract: str, body: str) -> None:
    connection.execute(insert(claim_events), {"contract": contract, "body": body})


def load_claim_events(connection: Connection) -> list[str]:
    """Every step of every claim, in the order recorded."""
    return list(connection.scalars(select(claim_events.c.body).order_by(claim_events.c.seq)))
