"""The plain-text letter for one claim."""

from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from typing import NamedTuple

from jinja2 import Environment, PackageLoader, StrictUndefined

from monitor.claims.claim import Claim, bound_rules
from monitor.claims.particulars import (
    StatedOutage,
    as_one,
    cautions_on,
    first_filed,
    is_withdrawn,
    stated_outages,
)
from monitor.i18n import Language
from monitor.rating.notes import PAST_THE_END, notes_on_charges
from monitor.rating.rate import Rated
from monitor.rating.statement import Line, Statement
from monitor.reports.outward import paying_lines
from monitor.tariffs.rules import MEASURED_KINDS
from probes.parsing.problems import InputError

_TEMPLATES = Environment(
    loader=PackageLoader("monitor.claims", "letters"),
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    # A line break in a name or a reason must not pass for a line of the letter.
    finalize=lambda value: " ".join(str(value).splitlines()),
)


class DraftLetter(NamedTuple):
    """A letter to the carrier, with what its sender should check first."""

    text: str
    cautions: list[str]  # for the sender, before it goes


def draft_letter(
    claim: Claim,
    rated: Rated,
    now: datetime,
    language: Language,
    organisation: str,
    carrier_id: str = "",
) -> DraftLetter:
    """Writes a claim's letter. `carrier_id` stands in where the statement has none."""
    statement = rated.statement
    carrier_id = statement.carrier_id or carrier_id
    if claim.outage_start:
        outages, lines = [_claimed_outage(claim, rated, now)], _bearing_on(claim, rated)
    else:
        _check_something_is_owed(claim)
        outages, lines = stated_outages(statement, rated.basis, now), paying_lines(statement)
    filed = claim.last("filed") if claim.amount is not None else None
    text = _TEMPLATES.get_template(f"{language}.txt").render(
        of_outage=claim.outage_start is not None,
        today=claim.today(now),
        carrier=statement.carrier,
        organisation=organisation,
        service=statement.tariff_name,
        carrier_id=carrier_id,
        first_day=statement.period_start.date(),
        last_day=(statement.period_end - timedelta(hours=12)).date(),
        timezone=statement.timezone,
        outages=outages,
        unrestored_at=rated.bill.account.service.end if PAST_THE_END in statement.notes else None,
        lines=lines,
        cap=statement.cap,
        charges=notes_on_charges(rated.bill),
        clause=statement.claim_clause if statement.claim_by or claim.outage_start else None,
        currency=statement.currency,
        total=statement.total,
        credited=claim.credited,
        asked=statement.total - (claim.credited or 0),
        tax=None if claim.credited else statement.tax,
        tax_rate=statement.tax_rate_percent,
        provisional=statement.provisional,
        replaces=filed.on if filed and filed.amount != claim.amount else None,
        first_filed=first_filed(claim) if claim.credited else None,
        withdrawn=claim.filed_amount if is_withdrawn(claim) else None,
    )
    blank = [] if organisation else ["fill in the sender, or set organisation in the configuration"]
    cautions = cautions_on(claim, statement, lines, carrier_id)
    return DraftLetter(text, [*_doubts(claim, statement), *blank, *cautions])


def _doubts(claim: Claim, statement: Statement) -> Iterator[str]:
    """Tells the sender what is in doubt. The letter itself admits none of it."""
    if claim.in_doubt:
        yield (
            f"{claim.in_doubt:,} of the {statement.total:,} {statement.currency} that it asks for "
            f"is still in doubt; settle that with `review --month {claim.month}`"
        )
    for doubt in statement.doubts:
        if _within(claim, doubt.start) if claim.outage_start else doubt.amount:
            yield f"in doubt ({doubt.outage or claim.month}): {doubt.en}"


def _check_something_is_owed(claim: Claim) -> None:
    if is_withdrawn(claim):
        return
    if not claim.amount:
        raise InputError.of(claim.id, "has no amount any more", "see its statement with `report`")
    if claim.credited is not None and not claim.shortfall:
        fix = "if that is wrong, record the right amount with `claims credited`"
        raise InputError.of(claim.id, "is credited in full, so there is nothing to ask for", fix)


def _within(claim: Claim, instant: datetime) -> bool:
    assert claim.outage_start is not None
    instant = instant.astimezone(UTC)
    return claim.outage_start <= instant and not (claim.outage_end and claim.outage_end <= instant)


def _claimed_outage(claim: Claim, rated: Rated, now: datetime) -> StatedOutage:
    assert claim.outage_start is not None
    parts = [o for o in rated.statement.outages if _within(claim, o.start) and not o.dismissed]
    return as_one(parts, claim.outage_start, claim.outage_end, rated.basis, now)


def _bearing_on(claim: Claim, rated: Rated) -> list[Line]:
    """What the outage earns by itself, and the period's totals that it counts toward."""
    bound = bound_rules(rated)
    return [
        line
        for line in rated.statement.lines
        if line.amount > 0
        and line.rule in bound
        and (_within(claim, line.start) if line.start else line.kind not in MEASURED_KINDS)
    ]
