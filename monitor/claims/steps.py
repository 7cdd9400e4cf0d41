"""Moving a claim on, and the slips that are refused. Pure."""

from datetime import date, datetime
from decimal import Decimal

from monitor.claims.claim import Claim, ClaimedOutage, ClaimEvent, Step
from monitor.rating.statement import Statement
from probes.parsing import limits
from probes.parsing.problems import InputError


def step_of(
    claim: Claim,
    statement: Statement,
    step: Step,
    now: datetime,
    *,
    on: date | None = None,
    filed: Decimal | None = None,
    credited: Decimal | None = None,
    note: str = "",
    author: str = "",
) -> ClaimEvent:
    """The event to record. A late filing is not refused: it happened, and is shown as late."""
    on = on or claim.today(now)
    _check_order(claim, step)
    _check_date(claim, statement, step, on, now)
    if credited is not None:
        credited = _checked_credit(statement, credited)
    if filed is not None:
        filed = _checked_filing(claim, statement, filed)
    if len(note) > limits.SUMMARY_CHARACTERS:
        fix = f"keep it within {limits.SUMMARY_CHARACTERS:,} characters"
        raise InputError.of("--note", "is too long", fix)
    if claim.outage_start:
        outages = [ClaimedOutage(claim.outage_start, claim.outage_end or now)]
    else:
        outages = [ClaimedOutage(o.start, o.end or now) for o in statement.outage_deadlines]
    return ClaimEvent(
        contract=claim.contract,
        month=claim.month,
        of_month=claim.outage_start is None,
        outages=tuple(outages),
        step=step,
        on=on,
        amount=claim.amount if filed is None else filed,
        credited=credited,
        currency=claim.currency,
        note=note,
        author=author,
        recorded_at=now,
    )


def _check_order(claim: Claim, step: Step) -> None:
    if step == "credited" and claim.outage_start:
        fix = f"record it on {claim.contract}/{claim.month}"
        raise InputError.of(claim.id, "is an outage, and the money is in its month's claim", fix)
    if step == "rejected" and claim.status in ("due", "expired") and not claim.standing_events:
        fix = "record the filing first, with `claims filed` and --on"
        raise InputError.of(claim.id, "was never filed, so it cannot have been rejected", fix)
    if step == "due" and not claim.standing_events:
        if claim.status in ("due", "expired"):
            raise InputError.of(claim.id, f"is {claim.status}, with no step to take back")
        fix = "put their claims back to due instead"
        raise InputError.of(claim.id, f"is {claim.status} because its outages are", fix)


def _check_date(claim: Claim, statement: Statement, step: Step, on: date, now: datetime) -> None:
    today = claim.today(now)
    if on > today:
        fix = f"record a step once it has happened; today is {today} in {claim.timezone}"
        raise InputError.of("--on", f"{on} is in the future", fix)
    began = (claim.outage_start or statement.period_start).date()
    if on < began:
        what = f"{on} is before the {'outage' if claim.outage_start else 'period'} began"
        raise InputError.of("--on", what, f"give a date from {began}")
    # The same step may be recorded again with an earlier date, to mend a slip.
    before = next((e for e in reversed(claim.standing_events) if e.step != step), None)
    if step != "due" and before and on < before.on:
        what = f"{on} is before it was {before.step}, on {before.on}"
        raise InputError.of("--on", what, "check the date, or start again with `claims due`")


def _checked_credit(statement: Statement, credited: Decimal) -> Decimal:
    if credited <= 0:
        fix = "if nothing was credited, use `claims rejected`"
        raise InputError.of("--amount", f"{credited} is no credit", fix)
    return _exact(statement, credited)


def _checked_filing(claim: Claim, statement: Statement, filed: Decimal) -> Decimal:
    if claim.amount is None:
        raise InputError.of("--amount", "an outage's claim names no amount", "leave it out")
    if not 0 <= filed <= claim.amount:
        what = f"{filed:,} is not a part of the claim of {claim.amount:,}"
        raise InputError.of("--amount", what, "give what you asked for, before tax")
    return _exact(statement, filed)


def _exact(statement: Statement, amount: Decimal) -> Decimal:
    exact = amount.quantize(statement.total)
    if exact != amount:
        what = f"{amount} is finer than {statement.currency} allows"
        raise InputError.of("--amount", what, "write fewer decimal places")
    return exact
