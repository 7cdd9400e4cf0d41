"""Holds what is claimed from the polls and probes against what the true history earns."""

from collections import Counter
from dataclasses import dataclass, field, replace
from datetime import timedelta
from decimal import Decimal

from monitor.rating.rate import pricer_for, rate
from monitor.timeline.evidence import RULES, Evidence, Hop, Policy, Route
from monitor.timeline.spans import Span, subtract
from monitor.timeline.timeline import build_timeline
from monitor.timeline.upstream import answers_from, impassable
from probes.circuit import upstream
from probes.facts import Cause, Ticket
from tests.rating import months
from tests.simulation.history import CIRCUITS, FAULTS, MONTH, instant, make_up
from tests.simulation.observer import INTERVAL, observe

BLUR = 6 * INTERVAL  # at each end of a fault
TARIFFS = [
    months.CATALOG.get(name)
    for name in (
        *(months.KDDI, months.ACCESS, months.DUAL, months.SINGLE, months.SDH),
        *(months.SOFTBANK, months.SHINETSU, months.ENEWINGS),
    )
]
_NOW = instant(MONTH) + timedelta(days=1)


@dataclass
class Tally:
    months: int = 0  # of one circuit
    true: Decimal = Decimal()
    found: Decimal = Decimal()  # of the true refund
    found_free: Decimal = Decimal()  # of doubts
    excess: Decimal = Decimal()  # claimed beyond the truth, in doubt or not
    sound: int = 0  # outages that lie within true faults
    doubted: int = 0  # of those
    by_code: Counter = field(default_factory=Counter)  # their doubts
    false_claims: list[str] = field(default_factory=list)  # free of doubts, yet above the truth


def simulate(seeds, rules=RULES):
    tally = Tally()
    for seed in seeds:
        history = make_up(seed)
        for number, (name, evidence, timeline) in enumerate(timelines(history, rules)):
            tariff = TARIFFS[(seed + number) % len(TARIFFS)]
            basis = replace(months.basis_of(tariff), now=_NOW, policy=Policy(rules=rules))
            statement = rate(tariff, replace(basis, evidence=evidence), timeline)
            true, blurred = (_earned(history, name, tariff, basis, blur) for blur in (0, BLUR))
            free, most = statement.total - statement.in_doubt, max(true, blurred)
            if free > most:
                tally.false_claims.append(f"seed {seed}, {name}, {tariff.id}: {free} > {most}")
            tally.months += 1
            tally.true += true
            tally.found += min(statement.total, true)
            tally.found_free += min(free, true)
            tally.excess += max(statement.total - most, 0)
            faults = [_widened(fault, BLUR) for fault in history.of(name, *FAULTS)]
            for outage in timeline.outages:
                if outage.cause is Cause.CARRIER and not subtract([outage.span], faults):
                    tally.sound += 1
                    tally.doubted += bool(outage.doubts)
                    tally.by_code.update(doubt.code for doubt in outage.doubts)
    return tally


def timelines(history, rules=RULES):
    records, watches, probing = observe(history)
    failed = {"": ()}
    for name, circuit in CIRCUITS.items():  # each comes after those that it is reached through
        hops = tuple(Hop(hub, CIRCUITS[hub].only_path) for hub in upstream(circuit, CIRCUITS))
        told = (fact for fact in history.told if fact.circuit == name)
        evidence = Evidence(
            records=(*records[name], *told),
            watches=watches,
            probing=probing[name],
            route=Route(circuit.only_path, hops),
            upstream=failed[circuit.via],
        )
        timeline = build_timeline(evidence, Policy(rules=rules), _NOW)
        failed[name] = (*evidence.upstream, *impassable(name, timeline))
        branches = [
            Evidence(tuple(records[each.name]), watches, probing[each.name], Route(each.only_path))
            for each in CIRCUITS.values()
            if each.via == name
        ]
        if branches and timeline.outages:
            evidence = replace(evidence, downstream=answers_from(branches, Policy(), _NOW))
            timeline = build_timeline(evidence, Policy(rules=rules), _NOW)
        yield name, evidence, timeline


def _widened(event, blur):
    return Span(instant(event.start - blur), instant(event.end + blur))


def _earned(history, name, tariff, basis, blur):
    """Prices the carrier's true faults, each known from the first report that is about its time."""
    tickets = []
    for fault in history.of(name, *FAULTS):
        span = _widened(fault, blur)
        reports = (r for r in history.reports if r.event.circuit == name)
        told = [instant(r.at) for r in reports if _widened(r.event, blur).overlaps(span)]
        tickets.append(
            Ticket(
                circuit=name,
                ticket=str(fault),
                started_at=span.start,
                reported_at=min(told, default=None),
                restored_at=span.end,
                cause=Cause.CARRIER,
            )
        )
    if not tickets:
        return Decimal()
    truth = replace(basis, evidence=Evidence(records=tuple(tickets)))
    return pricer_for(tariff, truth).price(basis.month).total
