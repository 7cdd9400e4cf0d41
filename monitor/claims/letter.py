"""The letter to the carrier.

The templates are handed only what is picked here, so nothing meant for the subscriber alone can
reach one: no notes, corrections, other readings, or what late notice has cost.
"""

from collections.abc import Iterator, Sequence
from datetime import UTC, datetime, timedelta
from typing import NamedTuple

from jinja2 import Environment, PackageLoader, StrictUndefined

from monitor.claims.claim import Claim, bound_rules
from monitor.claims.entry import remarks_on
from monitor.i18n import CAUSES, Language, Text, duration, listed
from monitor.rating.notes import PAST_THE_END, notes_on_charges
from monitor.rating.outage_entries import SEEN_UP
from monitor.rating.rate import Rated
from monitor.rating.statement import Line, PricedOutage, Statement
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


class _Outage(NamedTuple):
    """What the letter may say of an outage."""

    start: datetime
    end: datetime | None
    length: Text
    known_at: datetime | None
    cause: Text
    tickets: list[str]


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
        outages, lines = [_claimed_outage(claim, statement, now)], _bearing_on(claim, rated)
    else:
        _check_something_is_owed(claim)
        outages = [
            _whole([outage], outage.start, outage.end, now) for outage in _earning(statement)
        ]
        lines = _paying(statement)
    filed = claim.last("filed") if claim.amount else None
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
    )
    return DraftLetter(text, list(_cautions(claim, statement, lines, organisation, carrier_id)))


def _check_something_is_owed(claim: Claim) -> None:
    if not claim.amount:
        raise InputError.of(claim.id, "has no amount any more", "see its statement with `report`")
    if claim.credited is not None and not claim.shortfall:
        fix = "if that is wrong, record the right amount with `claims credited`"
        raise InputError.of(claim.id, "is credited in full, so there is nothing to ask for", fix)


def _earning(statement: Statement) -> list[PricedOutage]:
    return [outage for outage in statement.outages if outage.earns]


def _paying(statement: Statement) -> list[Line]:
    """They add up to the total. Adjustments that undo each other are left out."""
    lines: list[Line] = []
    for line in statement.lines:
        adjustments = (each for each in lines if each.kind == line.kind == "adjustment")
        if undone := next((each for each in adjustments if each.amount == -line.amount), None):
            lines.remove(undone)
        elif line.amount:
            lines.append(line)
    return lines


def _within(claim: Claim, instant: datetime) -> bool:
    assert claim.outage_start is not None
    instant = instant.astimezone(UTC)
    return claim.outage_start <= instant and not (claim.outage_end and claim.outage_end <= instant)


def _claimed_outage(claim: Claim, statement: Statement, now: datetime) -> _Outage:
    assert claim.outage_start is not None
    parts = [o for o in statement.outages if _within(claim, o.start) and not o.dismissed]
    return _whole(parts, claim.outage_start, claim.outage_end, now)


def _whole(
    parts: Sequence[PricedOutage], start: datetime, end: datetime | None, now: datetime
) -> _Outage:
    return _Outage(
        start=start,
        end=end,
        length=duration((end or now).astimezone(UTC) - start.astimezone(UTC)),
        known_at=min((part.known_at for part in parts if part.known_at), default=None),
        cause=listed(dict.fromkeys(CAUSES[part.cause] for part in parts)),
        tickets=list(dict.fromkeys(ticket for part in parts for ticket in part.tickets)),
    )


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


def _cautions(
    claim: Claim, statement: Statement, lines: Sequence[Line], organisation: str, carrier_id: str
) -> Iterator[str]:
    if not organisation:
        yield "fill in the sender, or set organisation in the configuration"
    if not carrier_id:
        yield "fill in the carrier's id for the circuit, or set carrier_id in the contracts file"
    if claim.status == "expired":
        yield f"its deadline passed on {claim.claim_by}"
    if any(line.kind == "adjustment" for line in lines):
        yield "it quotes the reason for a manual adjustment"
    yield from remarks_on(claim)
    for outage in _earning(statement):
        if SEEN_UP in outage.notes:
            yield f"only a ticket speaks for {outage.id}: polls or probes saw the line up"
