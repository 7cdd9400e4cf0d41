"""The series of circuits, contracts and devices, written as lines of Prometheus's text format.

prometheus-client's own writer takes seconds over 10,000 circuits, and cannot reuse a line.
"""

from collections.abc import Iterable, Iterator, Mapping
from datetime import datetime, timedelta
from decimal import Decimal
from functools import lru_cache
from zoneinfo import ZoneInfo

from monitor.claims.claim import Claim
from monitor.live.refund_clock import awaits_report, rules_of
from monitor.live.status import SILENT, CircuitStatus, MonthSoFar
from monitor.site.inventory import Lease
from monitor.timeline.probe_days import midnight
from probes.circuit import Circuit
from probes.facts import Link

PREFIX = "circuit_sla_"

GAUGES = {
    "up": "1 if the circuit is up, 0 if down. Absent while unknown.",
    "circuit_info": "Always 1: the circuit's device, interface, poller and labels.",
    "maintenance": "1 inside a window of planned maintenance. Absent otherwise.",
    "outage_start_timestamp_seconds": "When the present outage began.",
    "outage_reported": "1 if the carrier knows of the present outage, 0 if not.",
    "members_down": "Of a redundant group that is not down itself: how many members are.",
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
    "counted_loss_ratio": "Packet loss this month, as a loss rule counts it.",
    "jitter_seconds": "Jitter this month, as a jitter rule counts it.",
    "mean_repair_seconds": "The mean time to repair this month, as a rule counts it.",
    "slowest_notice_seconds": "The longest that the carrier took to give notice this month.",
    "counted_outages": "The number of outages this month that a count rule counts.",
    "credited_dates": "The days this month that earn under a days rule.",
    "deemed_damages": "Damages that the terms deem this month. They are no part of the refund.",
    "termination_right": "1 while chronic outages give a right to terminate. Absent otherwise.",
    "termination_deadline_timestamp_seconds": "The end of the last day to give that notice.",
    "refund": "Refund this month so far, before tax. A contract's rules add up to its total.",
    "refund_in_doubt": "The part of this month's refund that rests on a doubt.",
    "refund_forgone": "Refund lost this month because the carrier was told late or never.",
    "refund_awaits_report": "While down: 1 if the tariff's clock waits for a report, else 0.",
    "next_band_timestamp_seconds": "When the present outage, if it goes on, raises the refund.",
    "next_band_gain": "By how much the refund rises then.",
    "claim_deadline_timestamp_seconds": "The end of the last day for the next claim that is due.",
    "device_up": "1 if the device answers polls, 0 if it is silent.",
}

# For each kind of rule, the gauge of its figure and what to divide by for the gauge's unit.
_FIGURES = {
    "loss": ("counted_loss_ratio", 100),
    "jitter": ("jitter_seconds", 1000),
    "mean_repair": ("mean_repair_seconds", 1),
    "notice": ("slowest_notice_seconds", 1),
    "count": ("counted_outages", 1),
    "days": ("credited_dates", 1),
}

Number = Decimal | float | None


class Lines(dict[str, str]):
    """Lines of metrics text, by the name of their gauge in GAUGES."""

    def add(self, name: str, labels: str, value: Number) -> None:
        """Adds one sample. None means no data, and adds no line."""
        if value is not None:
            number = str(value) if isinstance(value, Decimal) else repr(float(value))
            self[name] = f"{self.get(name, '')}{PREFIX}{name}{{{labels}}} {number}\n"


def heading(name: str) -> str:
    return f"# HELP {PREFIX}{name} {GAUGES[name]}\n# TYPE {PREFIX}{name} gauge\n"


def _escaped(value: str) -> str:
    return value.replace("\\", r"\\").replace("\n", r"\n").replace('"', r"\"")


def _labelled(**labels: str) -> str:
    return ",".join([f'{name}="{_escaped(value)}"' for name, value in labels.items() if value])


_shared_labels = lru_cache(maxsize=1024)(_labelled)  # for those that many contracts have


def circuit_lines(
    circuit: Circuit, status: CircuitStatus, leases: Mapping[str, Lease], now: datetime
) -> Lines:
    lines, own = Lines(), f'circuit="{_escaped(circuit.name)}"'
    about = _labelled(
        device=circuit.device,
        interface=circuit.interface,
        poller=circuit.poller,
        **{f"label_{name}": value for name, value in circuit.labels.items()},
    )
    lines.add("circuit_info", f"{own},{about}", 1)
    if status.state != "unknown":
        lines.add("up", own, status.state == "up")
    if status.in_planned_maintenance:
        lines.add("maintenance", own, 1)
    if status.members_down is not None and not status.outage:
        lines.add("members_down", own, len(status.members_down))
    if outage := status.outage:
        lines.add("outage_start_timestamp_seconds", own, outage.start.timestamp())
        lines.add("outage_reported", own, outage.known_at is not None)
    for month in status.months:
        if now >= month.period_end:
            continue  # the status cache has not reached the new month yet
        if month.contract:
            labels = f'{own},contract="{_escaped(month.contract)}"'
            _add_service(lines, labels, month)
            _add_money(lines, labels, month, status, leases)
        else:
            _add_service(lines, own, month)
    return lines


def _add_service(lines: Lines, labels: str, month: MonthSoFar) -> None:
    lines.add("unknown_seconds", labels, month.unknown_seconds)
    lines.add("coverage_ratio", labels, month.coverage_percent / 100)
    lines.add("availability_target_ratio", labels, _divided(month.target_percent, 100))
    lines.add("latency_seconds", labels, _divided(month.latency_ms, 1000))
    lines.add("latency_threshold_seconds", labels, _divided(month.latency_threshold_ms, 1000))
    if sent := month.probes_sent:
        lines.add("packet_loss_ratio", labels, (sent - month.probes_received) / sent)
    if month.availability_percent is not None:
        lines.add("downtime_seconds", labels, month.down_seconds)
        lines.add("excluded_seconds", labels, month.excluded_seconds)
        lines.add("availability_ratio", labels, month.availability_percent / 100)
        lines.add("error_budget_seconds", labels, month.budget_seconds)


def _add_money(
    lines: Lines, labels: str, month: MonthSoFar, status: CircuitStatus, leases: Mapping[str, Lease]
) -> None:
    about = _shared_labels(tariff=month.tariff, carrier=month.carrier, month=month.month)
    lines.add("contract_info", f"{labels},{about}", 1)
    priced = f"{labels},{_shared_labels(currency=month.currency)}"
    # A published figure or an adjustment can pay in a month that was never watched.
    if month.availability_percent is not None or month.total:
        amounts = dict.fromkeys(rules_of(month, leases), Decimal()) | dict(month.by_rule)
        for rule, amount in amounts.items():
            lines.add("refund", f'{priced},rule="{_escaped(rule)}"', amount)
        lines.add("refund_in_doubt", priced, month.in_doubt)
        lines.add("refund_forgone", priced, month.lost_to_late_notice)
    for figure in month.figures:
        name, unit = _FIGURES[figure.kind]
        lines.add(name, f'{labels},rule="{figure.rule}"', figure.value / unit)
    lines.add("deemed_damages", priced, month.damages)
    for right in month.termination_rights:
        ruled, zone = f'{labels},rule="{right.rule}"', month.period_start.tzinfo
        lines.add("termination_right", ruled, 1)
        if right.notice_by and zone:
            end = midnight(right.notice_by + timedelta(days=1), zone)
            lines.add("termination_deadline_timestamp_seconds", ruled, end.timestamp())
    if status.outage:
        lines.add("refund_awaits_report", labels, awaits_report(status.outage, month, leases))
    if band := month.next_band:
        lines.add("next_band_timestamp_seconds", labels, (status.as_of + band.after).timestamp())
        lines.add("next_band_gain", priced, band.gain)


def claim_lines(claims: Iterable[Claim], leases: Mapping[str, Lease]) -> Iterator[Lines]:
    """`claims` come soonest first."""
    seen = set()
    for claim in claims:
        due = claim.status == "due" and claim.contract in leases
        if due and claim.claim_by and claim.contract not in seen:
            seen.add(claim.contract)
            end = midnight(claim.claim_by + timedelta(days=1), ZoneInfo(claim.timezone))
            lines, labels = Lines(), _labelled(circuit=claim.circuit, contract=claim.contract)
            lines.add("claim_deadline_timestamp_seconds", labels, end.timestamp())
            yield lines


def device_lines(links: Iterable[tuple[str, Link | None]]) -> Iterator[Lines]:
    """`links` are each circuit's device, and what its last poll made of the circuit."""
    answering: dict[str, bool] = {}
    for device, link in links:
        if device and link:
            answering[device] = answering.get(device, False) or link not in SILENT
    for device, answers in answering.items():
        lines = Lines()
        lines.add("device_up", _labelled(device=device), answers)
        yield lines


def _divided(value: Decimal | None, by: int) -> Decimal | None:
    return None if value is None else value / by
