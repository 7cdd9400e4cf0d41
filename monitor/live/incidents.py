"""The incidents that are under way, and the money at stake in each. Pure."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from typing import NamedTuple

from monitor.i18n import Text
from monitor.live.overview import is_unreported
from monitor.live.status import CircuitStatus
from monitor.site.carriers import carried_by
from monitor.site.inventory import Inventory
from monitor.timeline.incidents import Failure, Incident, find_incidents


class Stake(NamedTuple):
    """What some circuits' running periods come to, in one currency."""

    currency: str
    monthly_charges: Decimal  # the line charges, of which refunds are shares
    total: Decimal
    lost_to_late_notice: Decimal
    next_bands: Decimal  # how much the refunds rise if each outage reaches its next band


class Member(NamedTuple):
    """One circuit of an incident."""

    circuit: str
    carrier_id: str
    start: datetime
    end: datetime | None  # None while it is down
    unreported: bool
    tickets: tuple[str, ...]


@dataclass(frozen=True, slots=True)
class OpenIncident:
    """An incident in which some circuit is still down."""

    id: str
    carrier: Text  # blank for circuits that have no contract
    start: datetime
    members: list[Member]
    stakes: list[Stake]

    @property
    def down(self) -> int:
        return sum(member.end is None for member in self.members)

    @property
    def unreported(self) -> int:
        return sum(member.unreported for member in self.members)


def open_incidents(statuses: Iterable[CircuitStatus], inventory: Inventory) -> list[OpenIncident]:
    """Finds the incidents among the statuses of a whole site, oldest first."""
    failed = {status.circuit: status for status in statuses if status.failures}
    if not any(status.outage for status in failed.values()):
        return []
    by_carrier: dict[str, list[Failure]] = defaultdict(list)
    names: dict[str, Text] = {}
    carrier_ids: dict[tuple[str, datetime], str] = {}
    for failure in (failure for status in failed.values() for failure in status.failures):
        carrier, carrier_id = carried_by(inventory, failure.circuit, failure.start)
        by_carrier[carrier.en].append(failure)
        names[carrier.en], carrier_ids[failure.circuit, failure.start] = carrier, carrier_id

    def member(failure: Failure) -> Member:
        start, circuit, end = failure
        status = failed[circuit]
        outage = status.outage if end is None else None
        unreported = outage is not None and is_unreported(status)
        tickets = outage.tickets if outage else ()
        return Member(circuit, carrier_ids[circuit, start], start, end, unreported, tickets)

    found: list[Incident] = [
        incident
        for carrier, failures in by_carrier.items()
        for incident in find_incidents(carrier, failures)
        if any(failure.end is None for failure in incident.failures)
    ]
    return [
        OpenIncident(
            id=incident.id,
            carrier=names[incident.carrier],
            start=incident.onset.first,
            members=list(map(member, incident.failures)),
            stakes=stakes_of([failed[each.circuit] for each in incident.failures], inventory),
        )
        for incident in sorted(found, key=lambda each: (each.onset.first, each.carrier))
    ]


def stakes_of(statuses: Collection[CircuitStatus], inventory: Inventory) -> list[Stake]:
    sums: dict[str, Stake] = {}
    for status in statuses:
        for month in status.months:
            if lease := inventory.leases.get(month.contract):
                today = status.as_of.astimezone(lease.tariff.heading.timezone).date()
                old = sums.get(month.currency) or Stake(month.currency, *[Decimal()] * 4)
                sums[month.currency] = Stake(
                    month.currency,
                    old.monthly_charges + lease.contract.charges_on(today).line,
                    old.total + month.total,
                    old.lost_to_late_notice + month.lost_to_late_notice,
                    old.next_bands + (month.next_band.gain if month.next_band else 0),
                )
    return sorted(sums.values())
