"""What each carrier owed for each month, and what became of it. Pure."""

from collections import defaultdict
from collections.abc import Sequence
from decimal import Decimal

from monitor.claims.claim import Claim

_MONTHS = 13  # a year, with the same month of the year before

Totals = dict[tuple[str, str, str, str], Decimal]  # by carrier, currency, month and stage


def claim_totals(claims: Sequence[Claim]) -> Totals:
    """Sums the claims of the latest months that have any."""
    months = set(sorted({claim.month for claim in claims})[-_MONTHS:])
    totals: Totals = defaultdict(Decimal)
    for claim in claims:
        if claim.amount is not None and claim.month in months:
            stages = {
                "owed": claim.amount,
                "in_doubt": claim.in_doubt,
                "filed": claim.filed_amount,
                "credited": claim.credited or 0,
                "expired": claim.expired_amount,
            }
            for stage, amount in stages.items():
                totals[claim.carrier.en, claim.currency, claim.month, stage] += amount
    return totals
