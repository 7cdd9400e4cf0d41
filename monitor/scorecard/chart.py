"""Where things go in the scorecard's chart of money by month."""

from collections.abc import Sequence
from decimal import Decimal
from typing import NamedTuple

from monitor.scorecard.scores import MonthScore


class MonthBar(NamedTuple):
    """One month's bar. Each length is a percentage of the chart's width."""

    score: MonthScore
    owed: float
    credited: float
    expired: float


def bars(months: Sequence[MonthScore], currency: str) -> list[MonthBar]:
    """Returns a bar for each month. What was credited and what expired lie over what was owed."""
    own = [each for each in months if each.currency == currency]
    longest = max((max(each.owed, each.credited + each.expired) for each in own), default=0)

    def length(amount: Decimal) -> float:
        return round(float(100 * amount / longest), 2) if longest else 0

    return [MonthBar(s, length(s.owed), length(s.credited), length(s.expired)) for s in own]
