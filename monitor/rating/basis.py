"""Everything that a statement is made from, bar the tariff's text."""

from dataclasses import dataclass, field
from datetime import date, datetime
from decimal import Decimal
from typing import Annotated

from pydantic import BeforeValidator

from monitor.rating.contract import Contract
from monitor.rating.period import Account, Month
from monitor.rating.pricing import sharing_month
from monitor.rating.terms_for_month import terms_for
from monitor.tariffs.tariff import Tariff
from monitor.timeline.evidence import FIRST_RULES, Evidence, Policy
from monitor.timeline.spans import Span


@dataclass(frozen=True, slots=True, kw_only=True)
class Adjustment:
    """An amount that no rule computes, such as damages, entered with its reason."""

    contract: str
    month: str
    amount: Decimal
    currency: str = ""
    reason: str
    author: str = ""
    made_at: datetime


def _with_its_rules(stored: object) -> object:
    """A policy that was stored with no version of the rules was made under the first."""
    return {"rules": FIRST_RULES, **stored} if isinstance(stored, dict) else stored


@dataclass(frozen=True, slots=True, kw_only=True)
class Basis:
    """Everything that a statement is made from, except the tariff. It is stored on closing."""

    contract: Contract
    month: Month
    evidence: Evidence
    now: datetime
    policy: Annotated[Policy, BeforeValidator(_with_its_rules)] = field(default_factory=Policy)
    closed_days: tuple[date, ...] = ()
    adjustments: tuple[Adjustment, ...] = ()


def evidence_span(tariff: Tariff, contract: Contract, month: Month) -> Span:
    """Returns the periods whose evidence bears on a month. Outages may reach beyond them."""
    account = Account(contract, tariff.heading)
    terms = terms_for(tariff, account, month)
    months = (month, sharing_month(account, terms, month) or month)
    first = min(months).plus(-terms.periods_back)
    return Span(account.period(first).span.start, account.period(max(months)).span.end)
