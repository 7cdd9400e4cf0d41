"""Circuits and the overview as `status` and the API publish them."""

from collections.abc import Iterable
from datetime import datetime, tzinfo

from pydantic import Field

from monitor.claims.entry import ClaimEntry, Figure, claim_entry
from monitor.live.incidents import OpenIncident, open_incidents
from monitor.live.overview import Overview, is_unreported
from monitor.live.status import CircuitStatus, MonthSoFar
from monitor.rating.outage_entries import exact_seconds, outage_id
from monitor.rating.statement import Part
from monitor.site.inventory import Inventory
from monitor.timeline.timeline import State
from probes.facts import Cause, Link
from probes.parsing.problems import Problem


class NextBandEntry(Part):
    after_seconds: Figure = Field(description="From the circuit's as_of, if it stays down")
    gain: Figure


class PeriodEntry(Part):
    """A contract's running period. Its statement has the working."""

    contract: str
    tariff: str
    month: str
    currency: str
    total: Figure
    in_doubt: Figure = Field(description="The part of the total that rests on a doubt")
    lost_to_late_notice: Figure = Field(description="Over all of the period's outages")
    next_band: NextBandEntry | None
    availability_percent: Figure | None = Field(description="Null with no data")
    coverage_percent: Figure
    down_seconds: Figure
    latency_ms: Figure | None = Field(description="Null when not measured")


class OpenOutage(Part):
    id: str
    start: datetime
    cause: Cause
    known_at: datetime | None = Field(description="When the carrier knew")
    unreported: bool = Field(description="The carrier should be told, and has not been")
    tickets: list[str]


class CircuitEntry(Part):
    circuit: str
    as_of: datetime = Field(description="When these figures were worked out")
    state: State
    link: Link | None = Field(description="The interface; null while it is not being polled")
    in_planned_maintenance: bool
    labels: dict[str, str]
    outage: OpenOutage | None
    members_down: list[str] = Field(description="Of a redundant group that is not down itself")
    periods: list[PeriodEntry] = Field(description="One for each contract that can be priced")


class Counts(Part):
    up: int
    down: int
    unknown: int
    unreported: int = Field(description="Of those down")


class MoneyEntry(Part):
    currency: str
    total: Figure
    lost_to_late_notice: Figure
    in_doubt: Figure = Field(description="The part of the total that rests on a doubt")


class StakeEntry(Part):
    currency: str
    total: Figure
    lost_to_late_notice: Figure
    monthly_charges: Figure = Field(description="The circuits' line charges")
    next_bands: Figure = Field(description="The gain if each outage reaches its next band")


class MemberEntry(Part):
    circuit: str
    carrier_id: str
    start: datetime
    end: datetime | None = Field(description="Null while it is down")
    unreported: bool
    tickets: list[str] = Field(description="Of the outage, while it lasts")


class IncidentEntry(Part):
    """Outages of one carrier that began together."""

    id: str
    carrier: str = Field(description="Blank for circuits that have no contract")
    start: datetime
    down: int
    unreported: int
    money: list[StakeEntry] = Field(description="Its circuits' running periods, by currency")
    circuits: list[MemberEntry]


class OverviewEntry(Part):
    as_of: datetime
    watching: bool = Field(description="False when no poll or probe speaks for any circuit")
    circuits: Counts
    down: list[CircuitEntry] = Field(description="Unreported first, then the longest")
    degraded: list[CircuitEntry] = Field(description="Redundant groups that have a member down")
    incidents: list[IncidentEntry] = Field(description="Those under way, oldest first")
    money: list[MoneyEntry] = Field(description="The running periods, by currency")
    deadlines: list[ClaimEntry] = Field(description="Due or lately expired, soonest first")
    problems: list[str] = Field(description="Why a contract is missing from the money")


def overview_entry(
    overview: Overview, inventory: Inventory, problems: Iterable[Problem]
) -> OverviewEntry:
    return OverviewEntry(
        as_of=overview.as_of.astimezone(inventory.zone),
        watching=overview.watching,
        circuits=Counts(
            up=overview.up,
            down=len(overview.down),
            unknown=overview.unknown,
            unreported=overview.unreported,
        ),
        down=[circuit_entry(status, inventory) for status in overview.down],
        degraded=[circuit_entry(status, inventory) for status in overview.degraded],
        incidents=[
            incident_entry(each, inventory) for each in open_incidents(overview.failed, inventory)
        ],
        money=[MoneyEntry(**money._asdict()) for money in overview.money],
        deadlines=[claim_entry(claim) for claim in overview.deadlines],
        problems=list(map(str, problems)),
    )


def incident_entry(incident: OpenIncident, inventory: Inventory) -> IncidentEntry:
    zone = inventory.zone_of(incident.members[0].circuit)
    return IncidentEntry(
        id=incident.id,
        carrier=incident.carrier.en,
        start=incident.start.astimezone(zone),
        down=incident.down,
        unreported=incident.unreported,
        money=[StakeEntry(**stake._asdict()) for stake in incident.stakes],
        circuits=[
            MemberEntry(
                circuit=member.circuit,
                carrier_id=member.carrier_id,
                start=member.start.astimezone(zone),
                end=member.end and member.end.astimezone(zone),
                unreported=member.unreported,
                tickets=list(member.tickets),
            )
            for member in incident.members
        ],
    )


def circuit_entry(status: CircuitStatus, inventory: Inventory) -> CircuitEntry:
    zone = inventory.zone_of(status.circuit)
    return CircuitEntry(
        circuit=status.circuit,
        as_of=status.as_of.astimezone(zone),
        state=status.state,
        link=status.link,
        in_planned_maintenance=status.in_planned_maintenance,
        labels=dict(inventory.circuits[status.circuit].labels),
        outage=_open_outage(status, zone),
        members_down=list(status.members_down or ()),
        periods=[_period(month) for month in status.months if month.contract],
    )


def _open_outage(status: CircuitStatus, zone: tzinfo) -> OpenOutage | None:
    outage = status.outage
    if outage is None:
        return None
    return OpenOutage(
        id=outage_id(status.circuit, outage.start),
        start=outage.start.astimezone(zone),
        cause=outage.cause,
        known_at=outage.known_at and outage.known_at.astimezone(zone),
        unreported=is_unreported(status),
        tickets=list(outage.tickets),
    )


def _period(month: MonthSoFar) -> PeriodEntry:
    band = month.next_band
    return PeriodEntry(
        contract=month.contract,
        tariff=month.tariff,
        month=month.month,
        currency=month.currency,
        total=month.total,
        in_doubt=month.in_doubt,
        lost_to_late_notice=month.lost_to_late_notice,
        next_band=band and NextBandEntry(after_seconds=exact_seconds(band.after), gain=band.gain),
        availability_percent=month.availability_percent,
        coverage_percent=month.coverage_percent,
        down_seconds=month.down_seconds,
        latency_ms=month.latency_ms,
    )
