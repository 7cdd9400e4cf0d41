"""The series of circuits, contracts and devices, written as lines of Prometheus's text format.

prometheus-client's own writer takes seconds over 10,000 circuits, and cannot reuse a line.
"""

from collections.abc import Iterable, Iterator, Mapping
from datetime import datetime, timedelta
from decimal import Decimal
from zoneinfo import ZoneInfo

from monitor.alerts.refund_clock import awaits_report, rules_of
from monitor.claims.claim import Claim
from monitor.estate import Lease
from monitor.live.status import CircuitStatus, MonthSoFar
from monitor.timeline.probe_days import midnight
from probes.circuit import Circuit

PREFIX = "circuit_sla_"

GAUGES = {
    "up": "1 if the circuit is up, 0 if down. Absent while unknown.",
    "circuit_info": "Always 1: the circuit's device, interface, poller and labels.",
    "maintenance": "1 inside a window of planned maintenance. Absent otherwise.",
    "outage_start_timestamp_seconds": "When the present outage began.",
    "outage_reported": "1 if the carrier knows of the present outage, 0 if not.",
    "contract_info": "Always 1: the contract's tariff and carrier, and its present month.",
    "downtime_seconds": "Downtime this month, whenever the carrier knew.",
    "excluded_seconds": "Time down this month for a cause that the SLA leaves out.",
    "unknown_seconds": "Time this month in which the circuit's state is not known.",
    "coverage_ratio": "The share of this month so far that polls or probes saw.",
    "availability_ratio": "Availability this month so far. Absent with no data.",
    "availability_target_ratio": "The availability below which the tariff pays.",
    "error_budget_seconds": "Downtime, by the tariff's clock, left before the target is missed.",
    "latency_seconds": "Mean round trip this month. Absent when not measured.",
    "latency_threshold_seconds": "The mean round trip above which the tariff pays.",
    "packet_loss_ratio": "The share of this month's probes that were lost.",
    "refund": "Refund this month so far, before tax. A contract's rules add up to its total.",
    "refund_forgone": "Refund lost this month because the carrier was told late or never.",
    "refund_awaits_report": "While down: 1 if the tariff's clock waits for a report, else 0.",
    "next_band_timestamp_seconds": "When the present outage, if it goes on, raises the refund.",
    "next_band_gain": "By how much the refund rises then.",
    "claim_deadline_timestamp_seconds": "The end of the last day for the next claim that is due.",
    "device_up": "1 if the device answers polls, 0 if it is silent.",
}

Line = tuple[str, str]  # a key of GAUGES, and the text
Number = Decimal | float | None


def heading(name: str) -> str:
    return f"# HELP {PREFIX}{name} {GAUGES[name]}\n# TYPE {PREFIX}{name} gauge\n"


def labelled(**labels: str) -> str:
    return ",".join([f'{name}="{_escaped(value)}"' for name, value in labels.items() if value])


def _escaped(value: str) -> str:
    return value.replace("\\", r"\\").replace("\n", r"\n").replace('"', r"\"")


def lines(labels: str, **values: Number) -> list[Line]:
    """None is no data, and gives no line."""
    return [
        (name, f"{PREFIX}{name}{{{labels}}} {float(value)!r}\n")
        for name, value in values.items()
        if value is not None
    ]


def circuit_lines(
    circuit: Circuit, status: CircuitStatus, leases: Mapping[str, Lease], now: datetime
) -> list[Line]:
    own, outage = labelled(circuit=circuit.name), status.outage
    about = labelled(
        device=circuit.device,
        interface=circuit.interface,
        poller=circuit.poller,
        **{f"label_{name}": value for name, value in circuit.labels.items()},
    )
    found = lines(f"{own},{about}", circuit_info=1)
    found += lines(
        own,
        up=None if status.state == "unknown" else status.state == "up",
        maintenance=1 if status.in_planned_maintenance else None,
    )
    if outage:
        found += lines(
            own,
            outage_start_timestamp_seconds=outage.start.timestamp(),
            outage_reported=outage.known_at is not None,
        )
    for month in status.months:
        if now < month.period_end:  # the board may not have come to the new month yet
            labels = labelled(circuit=circuit.name, contract=month.contract)
            found += _service_lines(labels, month)
            if month.contract:
                found += _money_lines(labels, month, status, leases)
    return found


def _service_lines(labels: str, month: MonthSoFar) -> list[Line]:
    sent = month.probes_sent
    found = lines(
        labels,
        unknown_seconds=month.unknown_seconds,
        coverage_ratio=_divided(month.coverage_percent, 100),
        availability_target_ratio=_divided(month.target_percent, 100),
        latency_seconds=_divided(month.latency_ms, 1000),
        latency_threshold_seconds=_divided(month.latency_threshold_ms, 1000),
        packet_loss_ratio=(sent - month.probes_received) / sent if sent else None,
    )
    if month.availability_percent is not None:
        found += lines(
            labels,
            downtime_seconds=month.down_seconds,
            excluded_seconds=month.excluded_seconds,
            availability_ratio=month.availability_percent / 100,
            error_budget_seconds=month.budget_seconds,
        )
    return found


def _money_lines(
    labels: str, month: MonthSoFar, status: CircuitStatus, leases: Mapping[str, Lease]
) -> list[Line]:
    about = labelled(tariff=month.tariff, carrier=month.carrier, month=month.month)
    found = lines(f"{labels},{about}", contract_info=1)
    priced = f"{labels},{labelled(currency=month.currency)}"
    # A published figure or an adjustment can pay in a month that was never watched.
    if month.availability_percent is not None or month.total:
        amounts = dict.fromkeys(rules_of(month, leases), Decimal()) | dict(month.by_rule)
        for rule, amount in amounts.items():
            found += lines(f'{priced},rule="{_escaped(rule)}"', refund=amount)
        found += lines(priced, refund_forgone=month.lost_to_late_notice)
    if status.outage:
        found += lines(labels, refund_awaits_report=awaits_report(status.outage, month, leases))
    if band := month.next_band:
        found += lines(labels, next_band_timestamp_seconds=(status.as_of + band.after).timestamp())
        found += lines(priced, next_band_gain=band.gain)
    return found


def claim_lines(claims: Iterable[Claim], leases: Mapping[str, Lease]) -> Iterator[Line]:
    """`claims` come soonest first."""
    seen = set()
    for claim in claims:
        due = claim.status == "due" and claim.contract in leases
        if due and claim.claim_by and claim.contract not in seen:
            seen.add(claim.contract)
            end = midnight(claim.claim_by + timedelta(days=1), ZoneInfo(claim.timezone))
            labels = labelled(circuit=claim.circuit, contract=claim.contract)
            yield from lines(labels, claim_deadline_timestamp_seconds=end.timestamp())


def _divided(value: Decimal | None, by: int) -> Decimal | None:
    return None if value is None else value / by
