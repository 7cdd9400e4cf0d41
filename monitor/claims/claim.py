"""A claim, and the steps that the operator records for it. Pure."""

from dataclasses import dataclass, replace
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from itertools import pairwise
from typing import Literal, NamedTuple
from zoneinfo import ZoneInfo

from monitor.i18n import Text
from monitor.rating.rate import Rated
from monitor.rating.statement import Statement
from monitor.tariffs.rules import MEASURED_KINDS

Step = Literal["due", "filed", "credited", "rejected"]
Status = Step | Literal["expired"]

EXPIRED_SHOWN_FOR = timedelta(days=30)


class ClaimedOutage(NamedTuple):
    """An outage as it stood at a step. A span, since a correction may later move its start."""

    start: datetime
    end: datetime  # of an open one, the time of the step


@dataclass(frozen=True, slots=True, kw_only=True)
class ClaimEvent:
    """One recorded step of a claim. Its fields are stored in the ledger as JSON."""

    contract: str
    month: str
    of_month: bool = True  # else a step of one outage's own claim
    outages: tuple[ClaimedOutage, ...] = ()  # that one, or those that the month had then
    step: Step
    on: date
    amount: Decimal | None = None  # the statement's total then, or the part that was filed
    credited: Decimal | None = None  # in all, not on top of an earlier credit
    currency: str
    note: str = ""
    author: str = ""
    recorded_at: datetime


@dataclass(frozen=True, slots=True, kw_only=True)
class Claim:
    """A month's refund, or one outage that its tariff wants claimed by itself."""

    id: str
    contract: str
    circuit: str
    carrier: Text
    month: str
    timezone: str
    outage_start: datetime | None = None
    outage_end: datetime | None = None
    amount: Decimal | None  # none for an outage: the money is in its month's claim
    currency: str
    provisional: bool
    claim_by: date | None
    status: Status = "due"
    credited: Decimal | None = None
    shortfall: Decimal | None = None
    missed_outages: int = 0  # of a month: outages in its amount that were late or rejected
    without_deadline: Decimal = Decimal(0)  # the part of the amount that `claim_by` does not bind
    in_doubt: Decimal = Decimal(0)  # the part of a month's amount that rests on a doubt
    late: bool = False  # the deadline passed before it was filed
    events: tuple[ClaimEvent, ...] = ()

    def today(self, now: datetime) -> date:
        return now.astimezone(ZoneInfo(self.timezone)).date()

    @property
    def standing_events(self) -> tuple[ClaimEvent, ...]:
        """The steps that still count: putting a claim back to due takes back all before."""
        undone = [index for index, event in enumerate(self.events, 1) if event.step == "due"]
        return self.events[max(undone, default=0) :]

    def last(self, step: Step) -> ClaimEvent | None:
        return next((e for e in reversed(self.standing_events) if e.step == step), None)

    @property
    def rejected_amount(self) -> Decimal | None:
        """What the last rejection answered: the filing just before it, or else the total then."""
        for before, event in reversed(list(pairwise([None, *self.standing_events]))):
            if event and event.step == "rejected":
                return (before if before and before.step == "filed" else event).amount
        return None

    @property
    def filed_amount(self) -> Decimal:
        """What has been put to the carrier, whatever its answer was."""
        event = self.last("filed") or self.last("credited")
        if event and event.currency == self.currency:
            return event.amount or Decimal()
        filed_by_its_outages = not event and self.status in ("filed", "rejected")
        return (self.amount or Decimal()) if filed_by_its_outages else Decimal()

    @property
    def expired_amount(self) -> Decimal:
        """What can no longer be claimed, because the deadline passed before it was filed."""
        if not self.amount or not (
            self.status == "expired" or (self.status == "due" and self.late)
        ):
            return Decimal()
        return max(self.amount - self.without_deadline - self.filed_amount, Decimal())

    def lately_expired(self, now: datetime) -> bool:
        if self.status != "expired" or self.claim_by is None:
            return False
        return self.today(now) - self.claim_by <= EXPIRED_SHOWN_FOR

    def wants_attention(self, now: datetime) -> bool:
        if self.amount == 0 and self.filed_amount == 0:
            return False  # revised to nothing, and withdrawn if it had been filed
        short = self.status == "credited" and bool(self.shortfall)
        return self.status in ("due", "filed") or short or self.lately_expired(now)


def bound_rules(rated: Rated) -> tuple[str, ...]:
    """The rules whose refunds must be claimed by a deadline."""
    terms = rated.terms
    if terms.claim is None:
        return ()
    named = terms.claim.rules or tuple(terms.rules)
    if terms.claim.after == "period":
        return named
    return tuple(name for name in named if terms.rules[name].kind not in MEASURED_KINDS)


def may_be_partly_bound(statement: Statement) -> bool:
    """Whether it takes the tariff to tell how much of the total a deadline binds."""
    paying = [amount for amount in statement.by_rule().values() if amount > 0]
    return statement.claim_by is not None and len(paying) > 1


def without_deadline(rated: Rated) -> Decimal:
    statement = rated.statement
    if not may_be_partly_bound(statement):
        return Decimal(0)
    bound = bound_rules(rated)
    free = (part for rule, part in statement.by_rule().items() if part > 0 and rule not in bound)
    return min(sum(free, Decimal(0)), statement.total)


def claims_in(statement: Statement, unbound: Decimal = Decimal(0)) -> list[Claim]:
    """The month's claim first, then its outages', before any step is taken into account."""
    month = Claim(
        id=f"{statement.contract}/{statement.month}",
        contract=statement.contract,
        circuit=statement.circuit,
        carrier=statement.carrier,
        month=statement.month,
        timezone=statement.timezone,
        amount=statement.total,
        currency=statement.currency,
        provisional=statement.provisional,
        claim_by=statement.claim_by,
    )
    outages = (
        replace(
            month,
            id=f"{statement.contract}/{outage.start.astimezone(UTC):%Y%m%dT%H%M%SZ}",
            outage_start=outage.start,
            outage_end=outage.end,
            amount=None,
            provisional=outage.end is None,
            claim_by=outage.claim_by,
        )
        for outage in statement.outage_deadlines
    )
    return [replace(month, without_deadline=unbound, in_doubt=statement.in_doubt), *outages]
