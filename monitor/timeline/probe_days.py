"""Latency samples, reduced to all that rating and the timeline need of them.

The sums are exact and the runs keep every loss, so raw samples can be pruned without changing
any figure but those of `probe_detail`.
Times here are whole microseconds since 1970 UTC, in plain tuples: a month of a large
site has hundreds of thousands of days, and datetimes would triple the time to close it.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from typing import NamedTuple

from monitor.timeline.probe_detail import ProbeDetail
from monitor.timeline.spans import TICK, from_micros, to_micros
from probes.facts import Sample

# Two rounds further apart than this say nothing about the time between them. Stored runs were
# cut by it, so it is not a setting.
PROBE_GAP = timedelta(minutes=15)
_GAP = PROBE_GAP // TICK

Round = tuple[int, int, int, int]  # time, received, sent, and the round trips' sum in ns
# First, last, and the number of rounds: negative if they were lost, and 0 if nothing could be sent.
Run = tuple[int, int, int]
DaySum = tuple[int, int, int, int, int]  # start, end, sent, received, and the sum in ns


def round_of(sample: Sample) -> Round:
    return to_micros(sample.time), sample.received, sample.sent, sample.rtt_ns


class ProbeDay(NamedTuple):
    """One circuit's probe rounds on one day, as sums and runs."""

    start: int
    end: int
    sent: int = 0
    received: int = 0
    rtt_ns: int = 0
    runs: Sequence[Run] = ()

    def plus(self, rounds: Sequence[Round]) -> "ProbeDay":
        """Adds rounds that are in order, and all later than those already here."""
        _, received, sent, rtt_ns = map(sum, zip(*rounds, strict=True))
        runs = [*self.runs, *((at, at, 1 if back else -(out > 0)) for at, back, out, _ in rounds)]
        sums = (self.sent + sent, self.received + received, self.rtt_ns + rtt_ns)
        return ProbeDay(self.start, self.end, *sums, stitch(runs))


class Spell(NamedTuple):
    """Consecutive rounds that were all answered, all lost, or all not sent."""

    first: datetime
    last: datetime
    rounds: int  # 0 if they were not sent
    answered: bool

    @property
    def interval(self) -> timedelta:
        """The mean time between its rounds."""
        return (self.last - self.first) / max(self.rounds - 1, 1)


class Probing(NamedTuple):
    """One circuit's daily sums and runs of probe rounds, in order of time."""

    days: tuple[DaySum, ...] = ()
    runs: tuple[Run, ...] = ()
    detail: ProbeDetail = ProbeDetail()  # only as far as the circuit's tariff needs it

    @classmethod
    def of(cls, days: Sequence[ProbeDay]) -> "Probing":
        runs = stitch([run for day in days for run in day.runs])
        return cls(tuple([day[:5] for day in days]), runs)

    def spells(self, now: datetime) -> Iterator[Spell]:
        """Yields the runs up to `now`. Later rounds come from a wrong clock or zone."""
        for first, last, rounds in self.runs:
            if (began := from_micros(first)) <= now:
                yield Spell(began, min(from_micros(last), now), abs(rounds), rounds > 0)


def stitch(runs: Sequence[Run]) -> tuple[Run, ...]:
    """Joins neighbouring runs that had the same result, unless a gap parts them."""
    if not runs:
        return ()
    joined = []
    first, last, rounds = runs[0]
    for begins, ends, more in runs[1:]:
        if begins - last <= _GAP and (more * rounds > 0 or more == rounds):
            last, rounds = ends, rounds + more
        else:
            joined.append((first, last, rounds))
            first, last, rounds = begins, ends, more
    return (*joined, (first, last, rounds))


def midnight(day: date, zone: tzinfo) -> datetime:
    return datetime.combine(day, time(), zone).astimezone(UTC)


def day_around(at: int, zones: Iterable[tzinfo]) -> tuple[int, int]:
    """Returns the span from the last midnight in any of the zones to the next one.

    No billing period can then begin or end inside the span.
    """
    days = [(from_micros(at).astimezone(zone).date(), zone) for zone in zones]
    return (
        to_micros(max(midnight(day, zone) for day, zone in days)),
        to_micros(min(midnight(day + timedelta(days=1), zone) for day, zone in days)),
    )


def sum_by_day(rounds: Iterable[Round], zones: Collection[tzinfo]) -> list[ProbeDay]:
    by_day: dict[tuple[int, int], list[Round]] = defaultdict(list)
    day = (0, 0)
    for each in sorted(set(rounds)):
        if each[0] >= day[1]:
            day = day_around(each[0], zones)
        by_day[day].append(each)
    return [ProbeDay(*day).plus(found) for day, found in by_day.items()]


def summarise(samples: Iterable[Sample], zones: Collection[tzinfo]) -> Probing:
    return Probing.of(sum_by_day(map(round_of, samples), zones))
