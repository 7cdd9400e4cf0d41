"""Makes the scorecard for a run of months from the ledger."""

from datetime import datetime

from monitor.books.books import Books
from monitor.claims.listing import list_claims
from monitor.closing.warnings import warnings_for
from monitor.rating.period import Month
from monitor.runtime.batches import yielding
from monitor.runtime.result import Result
from monitor.scorecard.scores import Scorecard
from monitor.scorecard.tally import Tally
from probes.parsing.problems import InputError, Problem

MOST_MONTHS = 120


async def scorecard_for(
    books: Books, now: datetime, first: Month | None = None, last: Month | None = None
) -> Result[Scorecard]:
    """Sums the statements from `first` to `last`, as closed or else as they stand now.

    By default `last` is the present month. The run is then twelve months long, less any at its
    start of which nothing is known.
    """
    present = books.inventory.month_at(now)
    last = last or present
    skip_empty, first = first is None, first or last.plus(-11)
    if last < first:
        raise InputError.of("from", f"{first} is after {last}", "give the earlier month first")
    if first.plus(MOST_MONTHS) <= last:
        what = f"{first} to {last} is more than {MOST_MONTHS} months"
        raise InputError.of("from", what, "ask for a shorter run")

    found, _ = await list_claims(books, now)  # each month's own problems are gathered below
    claims = {(each.contract, each.month): each for each in found if each.amount is not None}
    tally = Tally()
    warnings: list[Problem] = []
    problems: list[Problem] = []
    month = first
    # East of the site's zone, a contract's next month may have begun.
    while month <= min(last, present.plus(1)):
        statements, unpriced = await books.statements_and_problems(month, now)
        known = (each.total or each.availability.percent is not None for each in statements)
        if skip_empty and month == first < last and not unpriced and not any(known):
            month = first = month.plus(1)
            continue
        async for statement in yielding(statements):
            if statement.period_start <= now:
                tally.add(statement, claims.get((statement.contract, statement.month)))
        warnings += await warnings_for(books, (each for each in statements if each.total))
        problems += unpriced
        month = month.plus(1)
    return Result(tally.scorecard(first, last), list(dict.fromkeys(warnings)), problems)
