"""The site at a glance, for `status`, the API and the pages. Pure."""

from collections import Counter
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from typing import NamedTuple

from monitor.claims.claim import Claim
from monitor.claims.rows import due_without_deadline
from monitor.live.status import CircuitStatus
from monitor.timeline.sightings import BLIND
from probes.facts import Cause

# The subscriber brought these about, so there is nothing to tell the carrier.
_OUR_OWN = (Cause.CUSTOMER, Cause.SUSPENSION)
_WORST_FIRST = ("down", "unknown", "up")


class Money(NamedTuple):
    """The periods now running, added up in one currency."""

    currency: str
    total: Decimal
    lost_to_late_notice: Decimal
    in_doubt: Decimal  # part of the total


@dataclass(frozen=True, slots=True)
class Overview:
    """The whole site now: how many circuits are in each state, its refunds, and its deadlines."""

    as_of: datetime
    watching: bool  # polls or probes speak for some circuit just now
    up: int
    unknown: int
    down: list[CircuitStatus]  # unreported first, then the longest
    unreported: int
    failed: list[CircuitStatus]  # now or lately, for `open_incidents`
    degraded: list[CircuitStatus]  # redundant groups that have a member down
    blind: list[CircuitStatus]  # their polls say nothing of the circuit
    money: list[Money]
    deadlines: list[Claim]  # due, or lately expired; soonest first
    undated: list[Claim]  # due, with no deadline


def is_unreported(status: CircuitStatus) -> bool:
    outage = status.outage
    return outage is not None and outage.known_at is None and outage.cause not in _OUR_OWN


def worst_first(statuses: Iterable[CircuitStatus]) -> list[CircuitStatus]:
    """Sorts: unreported outages, other outages, unknown, up; then oldest outage, then name."""
    return sorted(
        statuses,
        key=lambda status: (
            _WORST_FIRST.index(status.state),
            not is_unreported(status),
            status.outage.start.timestamp() if status.outage else 0,
            status.circuit,
        ),
    )


def overview_of(
    statuses: Collection[CircuitStatus],
    claims: Collection[Claim],
    now: datetime,
    running: bool = True,
) -> Overview:
    """Sums up the statuses and claims.

    `running` says whether a daemon is running. Without one, a circuit may be down by a ticket
    alone, which does not show that anything is watching.
    """
    states = Counter(status.state for status in statuses)
    down = worst_first(status for status in statuses if status.state == "down")
    polled = any(status.link is not None for status in statuses)
    return Overview(
        as_of=now,
        watching=bool(polled or states["up"] or (running and down)),
        up=states["up"],
        unknown=states["unknown"],
        down=down,
        unreported=sum(map(is_unreported, down)),
        failed=[status for status in statuses if status.failures],
        degraded=worst_first(status for status in statuses if status.members_down),
        blind=worst_first(status for status in statuses if status.link in BLIND),
        money=_money(statuses),
        deadlines=[
            claim
            for claim in claims
            if claim.claim_by and (claim.status == "due" or claim.lately_expired(now))
        ],
        undated=due_without_deadline(claims),
    )


def _money(statuses: Iterable[CircuitStatus]) -> list[Money]:
    sums: dict[str, Money] = {}
    for month in (month for status in statuses for month in status.months if month.contract):
        old = sums.get(month.currency) or Money(month.currency, Decimal(), Decimal(), Decimal())
        sums[month.currency] = Money(
            month.currency,
            old.total + month.total,
            old.lost_to_late_notice + month.lost_to_late_notice,
            old.in_doubt + month.in_doubt,
        )
    return sorted(sums.values())
