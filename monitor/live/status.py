"""A circuit's present state and its month so far, cut down from its timeline and statements."""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from decimal import Decimal

from monitor.rating.chronic import standing_rights
from monitor.rating.outlook import NextBand, next_band
from monitor.rating.rate import Rated, pricer_for
from monitor.rating.statement import RuleFigure, TerminationRight
from monitor.timeline.evidence import Evidence
from monitor.timeline.incidents import Failure, failures_of
from monitor.timeline.measured_time import few_polls
from monitor.timeline.outage import earliest
from monitor.timeline.probe_days import PROBE_GAP
from monitor.timeline.spans import TICK, from_micros, to_micros, union
from monitor.timeline.timeline import State, Timeline
from monitor.timeline.windows import Window
from probes.circuit import LOCAL, Circuit
from probes.facts import Cause, Link, LinkEvent

RECENT = timedelta(hours=24)
INCIDENTS_REMEMBER = timedelta(days=7)  # a circuit that has come back
SILENT = (Link.UNREACHABLE, Link.ISOLATED)  # the device does not answer


def device_name(circuit: Circuit) -> str:
    """Names the circuit's device, with its poller: two pollers may see one private address."""
    return circuit.device if circuit.observer == LOCAL else f"{circuit.device}@{circuit.observer}"


@dataclass(frozen=True, slots=True)
class MonthSoFar:
    """The main figures of one contract's running period."""

    contract: str  # empty if the circuit has no contract in this period
    tariff: str
    carrier: str
    month: str
    period_start: datetime
    period_end: datetime
    currency: str
    total: Decimal
    in_doubt: Decimal  # part of the total
    by_rule: tuple[tuple[str, Decimal], ...]  # adds up to the total
    lost_to_late_notice: Decimal
    next_band: NextBand | None  # counted from the status's `as_of`
    availability_percent: Decimal | None
    coverage_percent: Decimal
    down_seconds: Decimal
    excluded_seconds: Decimal
    unknown_seconds: Decimal
    sla_percent: Decimal | None
    target_percent: Decimal | None
    budget_seconds: Decimal | None
    latency_ms: Decimal | None
    latency_threshold_ms: Decimal | None
    probes_sent: int
    probes_received: int
    claim_by: date | None
    figures: tuple[RuleFigure, ...] = ()
    damages: Decimal | None = None  # deemed, and no part of the total
    termination_rights: tuple[TerminationRight, ...] = ()  # that stand now, from any month


@dataclass(frozen=True, slots=True)
class OutageNow:
    """The outage that a circuit is in at present."""

    start: datetime  # of the unbroken outage, whatever its causes
    cause: Cause  # at present
    known_at: datetime | None  # None: the carrier has not been told
    tickets: tuple[str, ...]
    confirmed: bool  # polls or probes saw it


@dataclass(frozen=True, slots=True)
class CircuitStatus:
    """One circuit's state and figures at one moment. It is small enough to keep for all."""

    circuit: str
    as_of: datetime
    state: State
    outage: OutageNow | None
    restored_at: datetime | None  # the end of the last outage that is over
    in_planned_maintenance: bool  # inside a window that was announced beforehand
    link: Link | None  # None: not being polled just now
    link_since: datetime | None
    link_detail: str
    probing: bool  # a round of probes speaks for the present
    probe_answered: bool  # that round was answered
    probe_blocked_since: datetime | None  # probes are lost, though polls cross the circuit
    cut_off_since: datetime | None  # nothing at all answers its poller
    behind_hub: bool  # a circuit on its `via` route has failed, or may yet be found to have
    drops: tuple[datetime, ...]  # starts of outages, and bounces, in the last 24 hours
    months: tuple[MonthSoFar, ...]
    stale_at: datetime  # when time alone may change the state or the month
    failures: tuple[Failure, ...] = ()  # the open one and recent ones, for finding incidents
    windows: tuple[Window, ...] = ()  # that are to come, open, or lately closed
    members_down: tuple[str, ...] | None = None  # of a group that is not down itself


def status_of(
    circuit: str, months: tuple[MonthSoFar, ...], evidence: Evidence, timeline: Timeline
) -> CircuitStatus:
    now, current, link_reading = timeline.now, timeline.current_outage, timeline.link_reading
    outage = None
    if current:
        parts = timeline.unbroken(current)
        outage = OutageNow(
            start=parts[0].start,
            cause=current.cause,
            known_at=earliest(part.known_at for part in parts),
            tickets=tuple(dict.fromkeys(t.ticket for part in parts for t in part.tickets)),
            confirmed=any(part.measured for part in parts),
        )
    spans = union(each.span for each in timeline.outages)
    bounces = (event.at for event in evidence.of(LinkEvent) if event.event == "bounce")
    drops = (at for at in (*bounces, *(span.start for span in spans)) if now - RECENT < at <= now)
    over = (span.end for span in spans if span.end <= (outage.start if outage else now))
    runs = evidence.probing.runs
    begun = bisect_right(runs, to_micros(now), key=lambda run: run[0])
    probes_lapse = [from_micros(runs[begun - 1][1]) + PROBE_GAP + TICK] if begun else []
    probing = any(now < lapse for lapse in probes_lapse)
    hub_known_at = _when_hub_is_known(outage, evidence, timeline)
    edges = [
        hub_known_at,
        *(edge for window in timeline.windows for edge in window.span),
        *(edge for each in timeline.outages if not each.open for edge in each.span),
        *probes_lapse,
        *(edge for each in timeline.members_down for edge in each.span),
        *(from_micros(run[0]) for run in runs[begun : begun + 1]),
        *(month.period_end for month in months),
    ]
    return CircuitStatus(
        circuit=circuit,
        as_of=now,
        state=timeline.state,
        outage=outage,
        restored_at=max(over, default=None),
        in_planned_maintenance=any(
            window.planned and window.span.holds(now) for window in timeline.windows
        ),
        link=link_reading.state if link_reading else None,
        link_since=link_reading.since if link_reading else None,
        link_detail=link_reading.detail
        if link_reading and link_reading.state is not Link.UP
        else "",
        probing=probing,
        probe_answered=probing and runs[begun - 1][2] > 0,
        probe_blocked_since=timeline.probe_blocked_since,
        cut_off_since=timeline.cut_off.since if timeline.cut_off else None,
        behind_hub=bool(timeline.failed_upstream) or now < hub_known_at,
        drops=tuple(sorted(drops)),
        months=months,
        stale_at=min((edge for edge in edges if edge > now), default=now + RECENT),
        windows=tuple(each for each in timeline.windows if each.span.end > now - RECENT),
        members_down=timeline.members_down_now if evidence.members else None,
        failures=tuple(
            failure
            for failure in failures_of(circuit, timeline)
            if failure.end is None or failure.end > now - INCIDENTS_REMEMBER
        ),
    )


def _when_hub_is_known(
    outage: OutageNow | None, evidence: Evidence, timeline: Timeline
) -> datetime:
    """When a silence will have lasted long enough to tell whether it is the hub's.

    Polls are staggered, so a branch is seen to fail, and to come back, a little apart from its hub.
    """
    link_reading = timeline.link_reading
    starts = [outage.start] if outage else []
    starts += [link_reading.since] if link_reading and link_reading.state in SILENT else []
    if not (starts and evidence.route.via and timeline.seen):
        return timeline.now
    hub_back = (each.end for each in evidence.upstream if each.end < timeline.now)
    return max([min(starts), *hub_back]) + few_polls(timeline.seen.poll)


def month_so_far(rated: Rated, timeline: Timeline) -> MonthSoFar:
    statement, basis, tariff = rated.statement, rated.basis, rated.tariff
    band = next_band(pricer_for(tariff, basis, timeline)) if timeline.current_outage else None
    rights: Sequence[TerminationRight] = ()
    if tariff.has_chronic:
        rights = standing_rights(pricer_for(tariff, basis, timeline), basis.month)
    damages = [each.amount for each in statement.damages if each.amount is not None]
    level, latency = statement.availability, statement.latency
    deadlines = [statement.claim_by, *(each.claim_by for each in statement.outage_deadlines)]
    return MonthSoFar(
        contract=statement.contract,
        tariff=statement.tariff,
        carrier=statement.carrier.en,
        month=statement.month,
        period_start=statement.period_start,
        period_end=statement.period_end,
        currency=statement.currency,
        total=statement.total,
        in_doubt=statement.in_doubt,
        by_rule=tuple(statement.by_rule().items()),
        lost_to_late_notice=statement.lost_to_late_notice,
        next_band=band,
        availability_percent=level.percent,
        coverage_percent=level.coverage_percent,
        down_seconds=level.down_seconds,
        excluded_seconds=level.excluded_seconds,
        unknown_seconds=level.unknown_seconds,
        sla_percent=level.sla_percent,
        target_percent=level.target_percent,
        budget_seconds=level.budget_seconds,
        latency_ms=latency.mean_ms,
        latency_threshold_ms=latency.threshold_ms,
        probes_sent=latency.sent,
        probes_received=latency.received,
        claim_by=min(filter(None, deadlines), default=None),
        figures=tuple(statement.figures),
        damages=sum(damages, Decimal()) if damages else None,
        termination_rights=tuple(rights),
    )
