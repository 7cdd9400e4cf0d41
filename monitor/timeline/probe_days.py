"""A day's latency samples, reduced to all that rating and the timeline need of them.

The sums are exact and the runs keep every loss, so raw samples can be pruned without changing
any figure.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from typing import NamedTuple

from monitor.timeline.spans import Span
from probes.facts import Sample

# Two rounds further apart than this say nothing about the time between them. Stored runs were
# cut by it, so it is not a setting.
PROBE_GAP = timedelta(minutes=15)


class Run(NamedTuple):
    """Consecutive rounds that were all answered, or all lost."""

    first: datetime
    last: datetime
    rounds: int
    answered: bool


class ProbeDay(NamedTuple):
    start: datetime
    end: datetime
    sent: int = 0
    received: int = 0
    rtt_ns: int = 0
    runs: tuple[Run, ...] = ()

    def plus(self, samples: Collection[Sample]) -> "ProbeDay":
        """Adds samples that are all later than those already here."""
        ordered = sorted(samples, key=lambda sample: (sample.time, sample.received))
        rounds = (Run(s.time, s.time, 1, s.received > 0) for s in ordered)
        return ProbeDay(
            self.start,
            self.end,
            self.sent + sum(sample.sent for sample in samples),
            self.received + sum(sample.received for sample in samples),
            self.rtt_ns + sum(sample.rtt_ns for sample in samples),
            tuple(stitch((*self.runs, *rounds))),
        )


def stitch(runs: Iterable[Run]) -> list[Run]:
    joined: list[Run] = []
    for run in runs:
        last = joined[-1] if joined else None
        if last and last.answered == run.answered and run.first - last.last <= PROBE_GAP:
            joined[-1] = Run(last.first, run.last, last.rounds + run.rounds, run.answered)
        else:
            joined.append(run)
    return joined


def midnight(day: date, zone: tzinfo) -> datetime:
    return datetime.combine(day, time(), zone).astimezone(UTC)


def day_around(instant: datetime, zones: Iterable[tzinfo]) -> Span:
    """From the last midnight in any of the zones to the next, so no period's edge is inside."""
    days = [(instant.astimezone(zone).date(), zone) for zone in zones]
    return Span(
        max(midnight(day, zone) for day, zone in days),
        min(midnight(day + timedelta(days=1), zone) for day, zone in days),
    )


def summarise(samples: Iterable[Sample], zones: Collection[tzinfo]) -> tuple[ProbeDay, ...]:
    by_day: dict[Span, list[Sample]] = defaultdict(list)
    day: Span | None = None
    for sample in sorted(set(samples), key=lambda sample: sample.time):
        if day is None or not day.holds(sample.time):
            day = day_around(sample.time, zones)
        by_day[day].append(sample)
    return tuple(ProbeDay(day.start, day.end).plus(found) for day, found in by_day.items())
