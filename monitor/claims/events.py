"""Stores the steps of claims in the ledger, and loads them."""

from collections import defaultdict
from collections.abc import Iterable

from pydantic import TypeAdapter

from monitor.books.books import Books
from monitor.claims.claim import ClaimEvent
from monitor.ledger.claims import add_claim_event, load_claim_events

_EVENT = TypeAdapter(ClaimEvent)


async def store_events(books: Books, events: Iterable[ClaimEvent]) -> None:
    """Stores all of the steps, or none."""
    async with books.ledger.writing() as connection:
        for event in events:
            body = _EVENT.dump_json(event).decode()
            await connection.run_sync(add_claim_event, event.contract, body)


async def load_events(books: Books) -> dict[str, list[ClaimEvent]]:
    """Each contract's steps, in the order recorded."""
    found = defaultdict(list)
    for body in await books.ledger.read(load_claim_events):
        event = _EVENT.validate_json(body)
        found[event.contract].append(event)
    return found
