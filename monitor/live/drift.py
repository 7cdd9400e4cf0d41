"""Moves a quiet circuit's status on without rating it again.

While nothing happens on a circuit, only two things change: the clock, and the sums of its answered
probes. Both are arithmetic. Whatever could change a state or an amount is left to a new rating.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from fractions import Fraction

from monitor.i18n import percent
from monitor.live.status import INCIDENTS_REMEMBER, RECENT, CircuitStatus, MonthSoFar
from monitor.rating.figures import Figures, milliseconds
from monitor.rating.outage_entries import exact_seconds
from monitor.rating.period import DAY, Account
from monitor.rating.rate import Rated
from monitor.rating.terms_for_month import terms_for
from monitor.tariffs.bands import band_for
from monitor.tariffs.rules import MEASURED_KINDS, LatencyRule
from monitor.timeline.evidence import Evidence
from monitor.timeline.probe_days import PROBE_GAP, DaySum, Probing, midnight
from monitor.timeline.spans import TICK, Span, clip, from_micros, to_micros, total
from monitor.timeline.tickets import usable_tickets
from monitor.timeline.timeline import Timeline
from probes.facts import Correction, Link, Ticket

_MICROS = 1_000_000


@dataclass(slots=True)
class _MonthDrift:
    """The exact sums behind one month's figures. Lengths of time are in microseconds."""

    start: datetime  # of its service time
    elapsed: int
    measured: int
    down: int
    unknown: int
    rtt_ns: int | None  # None: the mean is the carrier's, and our probes do not move it
    rules: list[tuple[LatencyRule, Fraction]]  # each with its baseline
    earning: list[object]  # what those rules pay at the mean that was rated

    def earning_at(self, mean: Fraction) -> list[object]:
        found: list[object] = []
        for rule, baseline in self.rules:
            figure = rule.rounded(mean - baseline if baseline else mean)
            band = band_for(rule.bands, figure)
            found.append(band and band.share_at(figure))
        return found


@dataclass(slots=True)
class Drift:
    """What is needed to move one quiet circuit's status on. `drift_of` makes it."""

    months: list[_MonthDrift]
    next_edge: datetime  # of a window or a period
    until: datetime  # from then on it needs a new rating
    today: DaySum | None  # the probes' latest day; None if any new round needs a new rating
    last_round: int

    def can_add(self, since: int) -> bool:
        """Whether `advance` can take in answered rounds, of which the first was at this time."""
        return self.today is not None and since > self.last_round

    def advance(
        self, status: CircuitStatus, now: datetime, probing: Probing | None = None
    ) -> CircuitStatus | None:
        """Returns the status as a rating at `now` would give it, or None if that needs a rating.

        Pass `probing`, from `today` on, if rounds have been added. After None, the drift is spent.
        """
        added, stale_at = None, status.stale_at
        if probing and self.today:
            if [day[0] for day in probing.days] != [self.today[0]]:
                return None
            before, (self.today,), self.last_round = self.today, probing.days, probing.runs[-1][1]
            added = [new - old for new, old in zip(self.today[2:], before[2:], strict=True)]
            if self.last_round > to_micros(now):
                return None
            stale_at = min(self.next_edge, from_micros(self.last_round) + PROBE_GAP + TICK)
        if now >= self.until or now >= stale_at:
            return None
        months = []
        for month, drift in zip(status.months, self.months, strict=True):
            if not (moved := _moved(month, drift, now, status.state == "up", added)):
                return None
            months.append(moved)
        return replace(status, as_of=now, months=tuple(months), stale_at=stale_at)


def _moved(
    month: MonthSoFar, drift: _MonthDrift, now: datetime, up: bool, added: Sequence[int] | None
) -> MonthSoFar | None:
    sent, received, latency = month.probes_sent, month.probes_received, month.latency_ms
    if added:
        sent, received = sent + added[0], received + added[1]
        if drift.rtt_ns is not None:
            drift.rtt_ns += added[2]
            mean = Fraction(drift.rtt_ns, received * _MICROS)
            if drift.earning_at(mean) != drift.earning:
                return None
            latency = milliseconds(mean)
    elapsed = (now - drift.start) // TICK
    measured, unknown = drift.measured, month.unknown_seconds
    if up:
        measured += elapsed - drift.elapsed
    else:
        unknown = exact_seconds((drift.unknown + elapsed - drift.elapsed) * TICK)
    availability = month.availability_percent
    if drift.down:
        availability = percent(Fraction(elapsed - drift.down, elapsed))
    return replace(
        month,
        availability_percent=availability,
        coverage_percent=percent(Fraction(measured, elapsed)),
        unknown_seconds=unknown,
        latency_ms=latency,
        probes_sent=sent,
        probes_received=received,
    )


def drift_of(status: CircuitStatus, rated: Sequence[Rated], timeline: Timeline) -> Drift | None:
    """Returns how a status that has just been rated will drift, or None if it is not quiet."""
    now, evidence = timeline.now, rated[-1].basis.evidence
    if not _is_quiet(status, evidence, timeline):
        return None
    days, runs = evidence.probing.days, evidence.probing.runs
    today = days[-1] if status.probing else None
    edges = [edge for window in timeline.windows for edge in window.span if edge > now]
    edges += (month.period_end for month in status.months)
    ends = [*edges, *_forgotten_at(status)]
    months = []
    for each in rated:
        basis, level = each.basis, each.statement
        account = Account(basis.contract, each.tariff.heading)
        (served,) = clip([account.period(basis.month).span], account.service)
        if not served.start < now < served.end:
            return None
        # Doubts and the right to terminate go by the date, so no drift outlasts the day.
        ends.append(midnight(account.date_of(now) + DAY, account.zone))
        terms = terms_for(each.tariff, account, basis.month, basis.contract.readings)
        measured = [rule for rule in terms.rules.values() if rule.kind in MEASURED_KINDS]
        means = [rule for rule in measured if isinstance(rule, LatencyRule) and not rule.lasting]
        if len(means) < len(measured) or not level.latency.received:
            today = None
        baseline = Fraction(basis.contract.baseline_ms or 0)
        month = _MonthDrift(
            start=served.start,
            elapsed=(now - served.start) // TICK,
            measured=total(clip(timeline.measured, Span(served.start, now))) // TICK,
            down=int(level.availability.down_seconds * _MICROS),
            unknown=int(level.availability.unknown_seconds * _MICROS),
            rtt_ns=None,
            rules=[(rule, baseline if rule.over_baseline else Fraction()) for rule in means],
            earning=[],
        )
        if today and level.latency.source == "operator":
            own_days = Figures(account, basis.evidence, basis.policy).probe_days(basis.month)
            month.rtt_ns = sum(day[4] for day in own_days)
            mean = Fraction(month.rtt_ns, level.latency.received * _MICROS)
            month.earning = month.earning_at(mean)
        months.append(month)
    return Drift(months, min(edges), min(ends), today, runs[-1][1] if runs else 0)


def _is_quiet(status: CircuitStatus, evidence: Evidence, timeline: Timeline) -> bool:
    """Whether the circuit is plainly up, or plainly unwatched, and nothing is under way on it."""
    if status.link not in (Link.UP, None) or status.cut_off_since or evidence.members:
        return False
    if status.probing != status.probe_answered:
        return False
    watched = status.link is Link.UP or status.probing
    if status.state != ("up" if watched else "unknown") or (timeline.outages and not watched):
        return False
    tickets, _ = usable_tickets(evidence.of(Ticket))
    ends = [
        *(each.end for each in (*timeline.outages, *timeline.dismissed)),
        *(each.end for each in evidence.upstream),
        *(ticket.restored_at for ticket in tickets),
        *(each.end for each in evidence.of(Correction) if each.end),
        *(from_micros(run[1]) - TICK for run in evidence.probing.runs[-1:]),
    ]
    return all(end and end < timeline.now for end in ends)


def _forgotten_at(status: CircuitStatus) -> Iterator[datetime]:
    """When each of the status's drops, windows and failures will be too old for it."""
    yield from (at + RECENT for at in status.drops)
    yield from (each.span.end + RECENT for each in status.windows)
    yield from (each.end + INCIDENTS_REMEMBER for each in status.failures if each.end)
