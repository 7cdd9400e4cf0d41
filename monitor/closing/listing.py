"""Looks up which statements there are, closed or open."""

from collections.abc import Collection
from datetime import datetime

from monitor.books.books import Books
from monitor.ledger import statements
from monitor.ledger.changes import Changes
from monitor.ledger.statements import RevisionRef, find_heads, heads_touched, load_statements
from monitor.rating.period import Month
from monitor.rating.statement import Statement
from monitor.runtime.batches import yielding


async def check_contract(books: Books, contract: str) -> None:
    """Refuses an unknown contract. One that has left the file is known by its closed statements."""
    inventory = books.inventory
    if contract in inventory.leases:
        return
    # PostgreSQL takes no NUL, even in a query.
    heads = await books.ledger.read(find_heads, contracts=[contract.replace("\0", "\ufffd")])
    if not heads:
        inventory.lease(contract)


async def closed_months(books: Books) -> list[str]:
    return await books.ledger.read(statements.closed_months)


async def contracts_in(books: Books, month: Month) -> dict[str, bool]:
    """The contracts that have a statement for the month, by name, and whether it is closed."""
    closed = await books.ledger.read(statements.closed_contracts, str(month))
    serving = {
        name
        async for name, lease in yielding(books.inventory.leases.items())
        if lease.account.serves(month)
    }
    return {name: name in closed for name in sorted(closed | serving)}


async def contracts_of(books: Books, circuit: str) -> set[str]:
    """A circuit's contracts, with those that were closed on it and have since moved or gone."""
    closed = await books.ledger.read(heads_touched, Changes(since={circuit: 0}))
    present = {lease.contract.name for lease in books.inventory.leases_of(circuit)}
    return present | {head.contract for head in closed}


async def revisions_of(books: Books, contract: str, month: Month, most: int) -> list[Statement]:
    """A closed statement's last revisions, newest first."""
    heads = await books.ledger.read(
        find_heads, month=str(month), contracts=[contract], every_revision=True
    )
    return await books.ledger.read(load_statements, heads[::-1][:most])


async def lately_closed(
    books: Books, now: datetime, contracts: Collection[str] | None
) -> list[RevisionRef]:
    """The closed statements of the last two months."""
    months = (str(Month(now.year, now.month).plus(-back)) for back in (1, 2))
    return [
        head
        for month in months
        for head in await books.ledger.read(find_heads, month=month, contracts=contracts)
    ]
