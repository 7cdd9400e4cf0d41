"""What waits in the outbox for each hook, and what was given up."""

from monitor.books.books import Books
from monitor.ledger.outbox import Backlog, GivenUp, backlogs, load_given_up


async def undelivered(books: Books) -> tuple[dict[str, Backlog], list[GivenUp]]:
    return await books.ledger.read(backlogs), await books.ledger.read(load_given_up)
