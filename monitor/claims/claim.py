"""A statement's claims, and where each stands after what the operator has recorded. Pure."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime
from decimal import Decimal
from typing import Literal
from zoneinfo import ZoneInfo

from monitor.rating.statement import Statement
from monitor.rating.words import Text

Step = Literal["due", "filed", "credited", "rejected"]
Status = Step | Literal["expired"]

_BEST_FIRST = ("credited", "filed", "rejected", "expired")
_OPEN = datetime(9000, 1, 1, tzinfo=UTC)


@dataclass(frozen=True, slots=True, kw_only=True)
class ClaimEvent:
    """A step in a claim. It names an outage by its span, since a correction may move its start."""

    contract: str
    month: str
    outage_start: datetime | None = None
    outage_end: datetime | None = None
    step: Step
    on: date
    credited: Decimal | None = None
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
    missed_outages: int = 0  # of a month: outages that the amount counts, but went unclaimed
    events: tuple[ClaimEvent, ...] = ()

    def today(self, now: datetime) -> date:
        return now.astimezone(ZoneInfo(self.timezone)).date()


def claims_in(statement: Statement) -> list[Claim]:
    """The month's claim first, then its outages'."""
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
    return [
        month,
        *(
            replace(
                month,
                id=f"{statement.contract}/{outage.start:%Y-%m-%dT%H%M%S}",
                outage_start=outage.start,
                outage_end=outage.end,
                amount=None,
                claim_by=outage.claim_by,
            )
            for outage in statement.outage_deadlines
        ),
    ]


def standing(
    claims: Sequence[Claim], events: Sequence[ClaimEvent], now: datetime
) -> Iterator[Claim]:
    """`claims` are one statement's; `events` are its contract's, in order."""
    month, *outages = claims
    month = _after(month, [e for e in events if e.month == month.month and not e.outage_start])
    outages = [_outage_standing(outage, month, events, now) for outage in outages]
    # Until the month is over, nobody knows whether a short outage will come to count.
    worthwhile = month.provisional or month.claim_by is not None
    yield from (outage for outage in outages if worthwhile or outage.events)

    if outages and month.claim_by:
        statuses = [outage.status for outage in outages]
        waiting = (o.claim_by for o in outages if o.status == "due" and o.claim_by)
        month = replace(
            month,
            claim_by=min(waiting, default=month.claim_by),
            missed_outages=statuses.count("expired"),
        )
        if month.status == "due" and "due" not in statuses:
            month = replace(month, status=min(statuses, key=_BEST_FIRST.index))
    else:
        month = _lapsed(month, now)
    if month.amount or month.events:
        yield month


def _outage_standing(
    outage: Claim, month: Claim, events: Sequence[ClaimEvent], now: datetime
) -> Claim:
    assert outage.outage_start is not None
    start, end = outage.outage_start, outage.outage_end or _OPEN
    own = [
        event
        for event in events
        if event.outage_start
        and event.outage_start < end
        and start < (event.outage_end or event.recorded_at)
    ]
    outage = _after(outage, own)
    # Filing the month claims each of its outages that had begun and could still be claimed.
    in_time = any(
        event.step == "filed" and start.date() <= event.on <= (outage.claim_by or date.max)
        for event in month.events
    )
    if outage.status == "due" and month.status != "due" and (in_time or month.status == "credited"):
        return replace(outage, status="filed")
    return _lapsed(outage, now)


def _after(claim: Claim, events: Sequence[ClaimEvent]) -> Claim:
    if not events:
        return claim
    last = events[-1]
    shortfall = None
    if last.credited is not None and claim.amount is not None:
        shortfall = max(claim.amount - last.credited, claim.amount * 0)
    return replace(
        claim, status=last.step, credited=last.credited, shortfall=shortfall, events=tuple(events)
    )


def _lapsed(claim: Claim, now: datetime) -> Claim:
    late = claim.claim_by is not None and claim.today(now) > claim.claim_by
    return replace(claim, status="expired") if late and claim.status == "due" else claim
