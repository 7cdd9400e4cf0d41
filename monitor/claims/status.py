"""Where a statement's claims stand, after the steps recorded and the passing of time. Pure."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date, datetime
from decimal import Decimal
from itertools import takewhile

from monitor.claims.claim import Claim, ClaimEvent, Status


def standing(
    claims: Sequence[Claim], events: Sequence[ClaimEvent], now: datetime
) -> Iterator[Claim]:
    """Gives one statement's claims their status, from its contract's steps in recorded order."""
    month, *outages = claims
    month = _after(month, [e for e in events if e.of_month and e.month == month.month])
    outages = [_timed(_after(each, _steps_of(each, events)), now) for each in outages]
    # Until the month is over, nobody knows whether a short outage will come to count.
    worthwhile = month.provisional or month.claim_by is not None
    yield from (outage for outage in outages if worthwhile or outage.events)

    month = _by_its_outages(month, outages) if outages and month.claim_by else _timed(month, now)
    if month.status == "expired" and month.without_deadline:
        month = replace(month, status="due", claim_by=None)
    if month.amount or month.events:
        yield month


def _steps_of(outage: Claim, events: Sequence[ClaimEvent]) -> list[ClaimEvent]:
    """Its own steps, and those of its month that carried it along."""
    steps: list[ClaimEvent] = []
    for event in events:
        if not _names(event, outage):
            continue
        if event.of_month and event.step == "due":
            steps = [step for step in steps if not step.of_month or step.month != event.month]
        elif not event.of_month or _carries(event, outage, steps[-1] if steps else None):
            steps.append(event)
    return steps


def _names(event: ClaimEvent, outage: Claim) -> bool:
    """Whether the step covered the outage. One that came to light later was no part of it."""
    assert outage.outage_start is not None
    return any(
        outage.outage_start < end and (outage.outage_end is None or start < outage.outage_end)
        for start, end in event.outages
    )


def _carries(event: ClaimEvent, outage: Claim, before: ClaimEvent | None) -> bool:
    assert outage.outage_start is not None
    if event.on < outage.outage_start.date():
        return False
    if before is None or before.step == "due":
        return event.step != "rejected"  # what was never filed was not rejected
    return before.of_month or before.step != "rejected"


def _after(claim: Claim, events: Sequence[ClaimEvent]) -> Claim:
    if not events:
        return claim
    last = events[-1]
    claim = replace(claim, status=last.step, events=tuple(events))
    # What a revision has added since was never put to the carrier.
    if last.step == "rejected" and (claim.amount or 0) > (claim.rejected_amount or 0):
        claim = replace(claim, status="due")
    credit = claim.last("credited")
    if not credit or credit.credited is None or claim.amount is None:
        return claim
    if credit.currency != claim.currency:  # priced again under another tariff
        return replace(claim, shortfall=claim.amount)
    nothing = Decimal(0).quantize(claim.amount)  # with the currency's decimal places
    shortfall = max(claim.amount - credit.credited, nothing)
    return replace(claim, credited=credit.credited, shortfall=shortfall)


def _timed(claim: Claim, now: datetime) -> Claim:
    if claim.claim_by is None:
        return claim
    if claim.status == "due" and claim.today(now) > claim.claim_by:
        return replace(claim, status="expired", late=True)
    put = claim.last("filed") or claim.last("credited")
    asked = max(put.amount or 0, claim.credited or 0) if put else None
    raised = asked is not None and (claim.amount or 0) > asked
    if raised and claim.status != "rejected" and claim.today(now) <= claim.claim_by:
        return replace(claim, status="due")  # the rise has yet to be claimed, and still can be
    # Filing again after a credit disputes a shortfall, and is not the claim itself.
    before_credit = takewhile(lambda event: event.step != "credited", claim.standing_events)
    filings = [event.on for event in before_credit if event.step == "filed"]
    return replace(claim, late=min(filings, default=date.min) > claim.claim_by)


def _by_its_outages(month: Claim, outages: Sequence[Claim]) -> Claim:
    """Takes a month's status and deadline from its outages, which are each claimed separately."""
    missed = sum(each.late or each.status == "rejected" for each in outages)
    month = replace(month, missed_outages=missed)
    if waiting := [each.claim_by for each in outages if each.status == "due"]:
        return replace(month, claim_by=min(filter(None, waiting), default=None))
    if month.status != "due":
        return month
    statuses = {each.status for each in outages}
    raised = month.last("rejected") and "expired" not in statuses
    if month.without_deadline or raised:  # no outage's claim asks for this part
        return replace(month, claim_by=None, late=statuses == {"expired"})
    status: Status = "expired"
    if statuses & {"filed", "credited"}:
        status = "filed"
    elif "rejected" in statuses:
        status = "rejected"
    last = max(each.claim_by for each in outages if each.claim_by)
    return replace(month, status=status, claim_by=last)
