"""Closed months as today's rules of evidence would price them."""

from collections.abc import Iterable
from dataclasses import replace
from datetime import datetime

from monitor.books.books import Books
from monitor.closing.close import frozen_job, key_of
from monitor.rating.period import Month
from monitor.rating.rate import Rated
from monitor.rating.statement import Statement
from monitor.timeline.evidence import RULES


async def under_corrected_rules(
    books: Books, closed: Iterable[Rated], now: datetime
) -> dict[tuple[str, Month], Statement]:
    """Prices again those that were closed under older rules. It stores nothing.

    Each keeps its contract and tariff. The route is today's, because the older rules had none.
    """
    jobs = [
        frozen_job(each)._replace(
            policy=replace(each.basis.policy, rules=RULES),
            route=books.inventory.route(each.statement.circuit),
        )
        for each in closed
        if each.basis.policy.rules != RULES
    ]
    return {key_of(rated): rated.statement async for rated, _ in books.rate(jobs, now)}
