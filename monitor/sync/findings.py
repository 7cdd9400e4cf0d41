"""What the ledger now shows for each month: how much was seen, and what it is worth."""

from collections import defaultdict
from collections.abc import Set
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal

from monitor.books.books import Books
from monitor.claims.claim import Claim
from monitor.claims.listing import list_claims
from monitor.rating.statement import Statement
from monitor.runtime.result import Result


@dataclass(frozen=True, slots=True)
class MonthFound:
    """The sums of one month's statements in one currency."""

    month: str
    contracts: int
    coverage_percent: Decimal  # their mean
    outages: int
    currency: str
    refund: Decimal
    claimable: Decimal  # not yet filed, and not past its deadline
    claim_by: date | None  # the soonest deadline of that


@dataclass(frozen=True, slots=True)
class Findings:
    """Each month's sums, and the claims that are still to be made."""

    months: list[MonthFound]
    claims: list[Claim]


async def findings_since(
    books: Books, circuits: Set[str], since: datetime, now: datetime
) -> Result[Findings]:
    """Prices the contracts of these circuits, and of their groups, for each period from `since`."""
    leases = [
        lease
        for lease in books.inventory.leases.values()
        if not circuits.isdisjoint((lease.contract.circuit, *lease.contract.members))
    ]
    if not leases:
        return Result(Findings([], []))
    contracts = {lease.contract.name for lease in leases}
    month = min(lease.account.month_at(since) for lease in leases)
    last = max(lease.account.month_at(now) for lease in leases)
    every, _ = await list_claims(books, now, contracts)
    claims = [claim for claim in every if claim.month >= str(month) and claim.status == "due"]
    months: list[MonthFound] = []
    problems = []
    while month <= last:
        statements, unpriced = await books.statements_and_problems(month, now, contracts)
        problems += unpriced
        by_currency = defaultdict(list)
        for statement in statements:
            if statement.period_start <= now and statement.period_end > since:
                by_currency[statement.currency].append(statement)
        months += (_sum_up(by_currency[currency], claims) for currency in sorted(by_currency))
        month = month.plus(1)
    return Result(Findings(months, claims), problems)


def claimable(claim: Claim) -> Decimal | None:
    """What can still be asked for. None for an outage, whose money is in its month's claim."""
    if claim.amount is None:
        return None
    return claim.amount - min(claim.amount, claim.expired_amount + claim.filed_amount)


def _sum_up(statements: list[Statement], claims: list[Claim]) -> MonthFound:
    month, currency = statements[0].month, statements[0].currency
    own = [claim for claim in claims if (claim.month, claim.currency) == (month, currency)]
    coverage = sum((each.availability.coverage_percent for each in statements), Decimal())
    outages = {(o.circuit, o.id) for each in statements for o in each.outages if not o.dismissed}
    deadlines = (claim.claim_by for claim in own if claim.claim_by)
    refund = sum((each.total for each in statements), Decimal())
    return MonthFound(
        month=month,
        contracts=len(statements),
        coverage_percent=(coverage / len(statements)).quantize(Decimal("0.1"), "ROUND_DOWN"),
        outages=len(outages),
        currency=currency,
        refund=refund,
        claimable=sum(filter(None, map(claimable, own)), Decimal().quantize(refund)),
        claim_by=min(deadlines, default=None),
    )
