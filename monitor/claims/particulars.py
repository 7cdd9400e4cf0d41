"""What a carrier is told of a claim, in a letter or in a package. Pure.

The templates are handed only what is picked here, so nothing meant for the subscriber alone can
reach one: no notes, corrections, doubts, other readings, or what late notice has cost.
"""

from collections.abc import Iterator, Sequence
from datetime import UTC, date, datetime
from typing import NamedTuple

from monitor.claims.claim import Claim
from monitor.claims.entry import remarks_on
from monitor.i18n import CAUSES, Text, duration, listed
from monitor.rating.basis import Basis
from monitor.rating.outage_entries import SEEN_UP
from monitor.rating.statement import Line, PricedOutage, Statement
from monitor.reports.display import sources_of
from monitor.reports.outward import earning_outages
from monitor.timeline.tickets import fold_tickets
from probes.facts import Ticket


class StatedOutage(NamedTuple):
    """What a carrier may be told of an outage."""

    start: datetime
    end: datetime | None
    length: Text
    known_at: datetime | None
    cause: Text
    seen_by: Text
    tickets: list[str]  # by the carrier's own numbers, where we have them


def stated_outages(statement: Statement, basis: Basis, now: datetime) -> list[StatedOutage]:
    return [as_one([each], each.start, each.end, basis, now) for each in earning_outages(statement)]


def as_one(
    parts: Sequence[PricedOutage],
    start: datetime,
    end: datetime | None,
    basis: Basis,
    now: datetime,
) -> StatedOutage:
    """Describes an outage that is made of these parts, each with a cause of its own."""
    theirs = {each.ticket: each.carrier_ticket for each in fold_tickets(basis.evidence.of(Ticket))}
    numbers = (theirs.get(ours) or ours for part in parts for ours in part.tickets)
    return StatedOutage(
        start=start,
        end=end,
        length=duration((end or now).astimezone(UTC) - start.astimezone(UTC)),
        known_at=min((part.known_at for part in parts if part.known_at), default=None),
        cause=listed(dict.fromkeys(CAUSES[part.cause] for part in parts)),
        seen_by=sources_of(each for part in parts for each in part.sources if each != "correction"),
        tickets=list(dict.fromkeys(numbers)),
    )


def first_filed(claim: Claim) -> date | None:
    """The day of the first filing, which is the one that met the deadline."""
    return min((each.on for each in claim.standing_events if each.step == "filed"), default=None)


def is_withdrawn(claim: Claim) -> bool:
    """Whether a revision has taken away all of an amount that the carrier was asked for."""
    return claim.amount == 0 and claim.last("filed") is not None and claim.filed_amount > 0


def cautions_on(
    claim: Claim, statement: Statement, lines: Sequence[Line], carrier_id: str
) -> Iterator[str]:
    """What the sender should check about one claim before it goes."""
    if not carrier_id:
        yield "fill in the carrier's id for the circuit, or set carrier_id in the contracts file"
    if claim.status == "expired":
        yield f"its deadline passed on {claim.claim_by}"
    if any(line.kind == "adjustment" for line in lines):
        yield "explain its manual adjustment yourself: the reason that you recorded is not printed"
    yield from remarks_on(claim)
    for outage in earning_outages(statement):
        if SEEN_UP in outage.notes:
            yield f"only a ticket speaks for {outage.id}: polls or probes saw the line up"
