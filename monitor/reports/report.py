"""What a report holds, and its totals."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from typing import NamedTuple

from monitor.i18n import Language, Text
from monitor.rating.statement import Statement


@dataclass(frozen=True, kw_only=True)
class Report:
    """One month's statements, with what is needed to present them."""

    month: str
    statements: Sequence[Statement]
    made_at: datetime
    language: Language = "en"
    organisation: str = ""
    addressee: Text | None = None  # set in a carrier's copy, which outward.py cuts down
    awaited: int = 0  # contracts that are left out because their period is not closed yet
    superseded_by: int | None = None  # the latest revision, in a report of an earlier one


class Total(NamedTuple):
    """The sum of some statements in one currency, for one carrier or for all."""

    carrier: Text | None  # None: every carrier
    currency: str
    contracts: int
    refund: Decimal
    tax: Decimal | None  # None: no contract has a tax rate
    claim_by: date | None
    provisional: bool
    in_doubt: Decimal  # part of the refund

    @property
    def with_tax(self) -> Decimal:
        return self.refund + (self.tax or 0)


def totals_by_carrier(statements: Iterable[Statement]) -> list[Total]:
    groups: dict[tuple[str, str], list[Statement]] = defaultdict(list)
    for statement in statements:
        groups[statement.carrier.en, statement.currency].append(statement)
    return [_total(group[0].carrier, group) for _, group in sorted(groups.items())]


def totals_by_currency(statements: Iterable[Statement]) -> list[Total]:
    groups: dict[str, list[Statement]] = defaultdict(list)
    for statement in statements:
        groups[statement.currency].append(statement)
    return [_total(None, group) for _, group in sorted(groups.items())]


def _total(carrier: Text | None, group: Sequence[Statement]) -> Total:
    taxes = [each.tax for each in group if each.tax is not None]
    return Total(
        carrier=carrier,
        currency=group[0].currency,
        contracts=len(group),
        refund=sum((each.total for each in group), Decimal()),
        tax=sum(taxes, Decimal()) if taxes else None,
        claim_by=min((each.claim_by for each in group if each.claim_by), default=None),
        provisional=any(each.provisional for each in group),
        in_doubt=sum((each.in_doubt for each in group), Decimal()),
    )


def is_eventful(statement: Statement) -> bool:
    """Whether there is more to say of it than one row of figures."""
    revised = statement.revision and statement.revision.changes
    return bool(
        statement.total
        or statement.outages
        or statement.notes
        or revised
        or statement.termination_rights
        or statement.members_down
    )
