"""The overview worked out from the ledger alone, for when there is no daemon to ask."""

from datetime import datetime

from monitor.books.books import Books
from monitor.claims.listing import ClaimCache
from monitor.claims.rows import due_without_deadline
from monitor.ledger.heartbeats import live_watches
from monitor.live.cache import compute_statuses
from monitor.live.overview import Overview, overview_of
from monitor.live.quiet import quiet_in
from monitor.runtime.result import Result


async def overview_from_ledger(books: Books, now: datetime) -> Result[Overview]:
    statuses, problems = await compute_statuses(books, books.inventory.circuits, now)
    is_quiet = quiet_in({each.circuit: each for each in statuses})
    cache = ClaimCache()
    claims = await cache.deadlines(books, is_quiet, now)
    claims += due_without_deadline(await cache.closed(books, now))
    running = bool(await books.ledger.read(live_watches, now))
    unpriced = [problem for each in problems.values() for problem in each]
    return Result(overview_of(statuses, claims, now, running), problems=unpriced)
