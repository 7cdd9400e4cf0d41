"""One claim to one carrier for one month: which contracts go in it, and its totals. Pure."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from fractions import Fraction
from hashlib import sha256
from typing import NamedTuple

from monitor.claims.claim import Claim
from monitor.claims.particulars import (
    StatedOutage,
    cautions_on,
    first_filed,
    is_withdrawn,
    stated_outages,
)
from monitor.i18n import Text
from monitor.rating.notes import notes_on_charges
from monitor.rating.rate import Rated, rate_free_of_doubts
from monitor.rating.statement import CapEntry, Latency, Line
from monitor.reports.display import last_day, money
from monitor.reports.outward import paying_lines
from probes.parsing.problems import Problem


@dataclass(frozen=True, kw_only=True)
class Item:
    """One contract's part of a package. A withdrawal is an item whose total is zero."""

    claim_id: str
    circuit_id: str
    service: Text
    first_day: date
    last_day: date
    timezone: str
    currency: str
    total: Decimal  # without what is in doubt
    credited: Decimal
    asked: Decimal
    tax: Decimal | None
    first_filed: date | None
    filed_amount: Decimal
    provisional: bool
    outages: list[StatedOutage]
    lines: list[Line]
    cap: CapEntry | None
    charges: list[Text]
    clause: Text | None
    latency: Latency | None  # our own measurements, where a line is paid on them


class Total(NamedTuple):
    """What a package asks for in one currency."""

    currency: str
    asked: Decimal
    tax: Decimal | None  # None: no contract has a tax rate


@dataclass(frozen=True, kw_only=True)
class Package:
    """Everything that is printed in a claim to a carrier."""

    carrier: Text
    department: str
    organisation: str
    contact: str
    number: str
    month: str
    today: date
    items: Sequence[Item]

    @property
    def totals(self) -> list[Total]:
        totals = []
        for currency in sorted({item.currency for item in self.items if item.asked}):
            own = [item for item in self.items if item.currency == currency]
            taxes = [item.tax for item in own if item.tax is not None]
            asked = sum((item.asked for item in own), Decimal())
            totals.append(Total(currency, asked, sum(taxes, Decimal()) if taxes else None))
        return totals


def document_number(month: str, items: Sequence[Item]) -> str:
    """Makes a number that stays the same for as long as the package asks for the same amounts."""
    digest = sha256(repr([(item.claim_id, item.asked) for item in items]).encode())
    return f"SLA-{month.replace('-', '')}-{digest.hexdigest()[:6].upper()}"


def item_of(
    claim: Claim, rated: Rated, carrier_id: str, now: datetime
) -> tuple[Item | None, list[Problem]]:
    """Returns a month's claim as an item, unless it is left out, with what to tell the operator."""
    in_doubt = rated.statement.in_doubt
    statement = rate_free_of_doubts(rated.tariff, rated.basis) if in_doubt else rated.statement
    warnings = []
    if in_doubt:
        what = f"{money(in_doubt, claim.currency).en} is still in doubt, and is left out"
        deadline = f" before {claim.claim_by}" if claim.claim_by else ""
        fix = f"settle it with `review`{deadline}, then make the package again"
        warnings.append(Problem(claim.id, what, fix))
    credited = claim.credited or Decimal()
    asked = max(statement.total - credited, Decimal()).quantize(statement.total)
    if reason := _why_left_out(claim, statement.total):
        return None, [*warnings, Problem(claim.id, f"is left out: {reason}")]
    if not asked and not is_withdrawn(claim):
        return None, warnings

    lines, carrier_id = paying_lines(statement), statement.carrier_id or carrier_id
    warnings += (
        Problem(claim.id, each) for each in cautions_on(claim, statement, lines, carrier_id)
    )
    rate = statement.tax_rate_percent
    on_latency = any(line.kind == "latency" for line in lines)
    item = Item(
        claim_id=claim.id,
        circuit_id=carrier_id or statement.contract,
        service=statement.tariff_name,
        first_day=statement.period_start.date(),
        last_day=last_day(statement),
        timezone=statement.timezone,
        currency=statement.currency,
        total=statement.total,
        credited=credited,
        asked=asked,
        tax=None if rate is None else rated.bill.account.money(Fraction(asked * rate) / 100),
        first_filed=first_filed(claim),
        filed_amount=claim.filed_amount,
        provisional=statement.provisional,
        outages=stated_outages(statement, rated.basis, now),
        lines=lines,
        cap=statement.cap,
        charges=notes_on_charges(rated.bill),
        clause=statement.claim_clause if statement.claim_by else None,
        latency=statement.latency
        if on_latency and statement.latency.source == "operator"
        else None,
    )
    return item, warnings


def _why_left_out(claim: Claim, sound: Decimal) -> str | None:
    """Says why the carrier must not be asked for a claim now. `sound` is its part free of doubt."""
    filed = claim.last("filed")
    if is_withdrawn(claim) and claim.status != "rejected":
        return None
    if claim.status == "expired":
        return f"its deadline passed on {claim.claim_by}; `claims letter` still drafts a letter"
    if claim.status == "rejected":
        return "the carrier has rejected it"
    if claim.credited is not None and not claim.shortfall:
        return "it is credited in full"
    # A new doubt is no reason to lower a claim that has been made.
    awaits_answer = filed is not None and claim.standing_events[-1] == filed
    if filed and awaits_answer and sound <= claim.filed_amount <= (claim.amount or 0):
        return f"it was filed on {filed.on}"
    return None
