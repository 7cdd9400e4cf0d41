"""A claim as `claims`, `status` and the API publish it."""

from collections.abc import Iterator
from datetime import date, datetime
from decimal import Decimal
from typing import Annotated, Literal

from pydantic import Field, PlainSerializer, WithJsonSchema

from monitor.claims.claim import Claim, Status, Step
from monitor.i18n import Text
from monitor.rating.statement import Part

# Decimal's own text may carry an exponent.
Figure = Annotated[
    Decimal,
    PlainSerializer(lambda value: f"{value:f}", when_used="json"),
    WithJsonSchema({"type": "string", "pattern": r"^-?[0-9]+(\.[0-9]+)?$"}),
]


class StepEntry(Part):
    """One recorded step of a claim."""

    step: Step
    on: date
    amount: Figure | None = Field(
        description="The statement's total at the time, or the part filed"
    )
    credited: Figure | None
    note: str
    author: str
    recorded_at: datetime


class ClaimEntry(Part):
    """A refund to ask for, or one outage that must be claimed by itself."""

    id: str
    kind: Literal["month", "outage"]
    contract: str
    circuit: str
    carrier: Text
    month: str
    outage_start: datetime | None
    outage_end: datetime | None
    status: Status
    claim_by: date | None = Field(description="The last day to file; null if none is running")
    amount: Figure | None = Field(description="The statement's total; null for an outage")
    in_doubt: Figure | None = Field(description="The part of the amount that rests on a doubt")
    currency: str
    provisional: bool
    credited: Figure | None
    shortfall: Figure | None
    remarks: list[str] = Field(description="For people to read; the wording may change")
    steps: list[StepEntry]


def claim_entry(claim: Claim) -> ClaimEntry:
    return ClaimEntry(
        id=claim.id,
        kind="outage" if claim.outage_start else "month",
        contract=claim.contract,
        circuit=claim.circuit,
        carrier=claim.carrier,
        month=claim.month,
        outage_start=claim.outage_start,
        outage_end=claim.outage_end,
        status=claim.status,
        claim_by=claim.claim_by,
        amount=claim.amount,
        in_doubt=None if claim.amount is None else claim.in_doubt,
        currency=claim.currency,
        provisional=claim.provisional,
        credited=claim.credited,
        shortfall=claim.shortfall,
        remarks=list(remarks_on(claim)),
        steps=[
            StepEntry(
                step=event.step,
                on=event.on,
                amount=None if claim.outage_start else event.amount,
                credited=None if claim.outage_start else event.credited,
                note=event.note,
                author=event.author,
                recorded_at=event.recorded_at,
            )
            for event in claim.events
        ],
    )


def remarks_on(claim: Claim) -> Iterator[str]:
    """Whatever makes the amount or the status mean less than it seems to."""
    if claim.outage_start and not claim.outage_end:
        yield "still down: its deadline runs from the restoration"
    elif claim.provisional:
        yield "provisional"
    if claim.late and claim.last("filed") and claim.status not in ("due", "expired"):
        yield "filed after its deadline"
    if claim.amount is None:
        return
    if claim.status != "credited" and claim.missed_outages:
        outages = "1 outage" if claim.missed_outages == 1 else f"{claim.missed_outages} outages"
        yield f"the amount counts {outages} not claimed in time, or rejected"
    if claim.status == "due" and claim.without_deadline:
        rest = "the rest has expired" if claim.late else "the rest is bound by one"
        yield f"{claim.without_deadline:,} has no deadline; {rest}"
    filed = claim.last("filed")
    unanswered = claim.status in ("filed", "due") and claim.events[-1:] == (filed,)
    if unanswered and filed and filed.amount != claim.amount:
        yield f"filed for {filed.amount:,}, and changed since"
    if claim.status in ("due", "expired") and claim.rejected_amount is not None:
        yield f"rejected at {claim.rejected_amount:,}, and raised since"
    if claim.credited is not None and claim.credited > claim.amount:
        yield f"credited {claim.credited - claim.amount:,} more than the statement"
