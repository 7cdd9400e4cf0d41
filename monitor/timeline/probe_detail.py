"""What some rules need to know of probes, beyond each day's sums.

It is worked out from raw samples, and only for the circuits whose tariffs ask for it, so that it
costs nothing as samples arrive. Times are whole microseconds since 1970 UTC.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from enum import Flag, auto
from itertools import groupby
from typing import NamedTuple

from monitor.timeline.spans import to_micros
from probes.facts import Sample

HOUR = 3600 * 1_000_000


class Detail(Flag):
    """Which parts of a ProbeDetail are wanted."""

    NONE = 0
    LOSSES = auto()
    HOURS = auto()


class ProbeHour(NamedTuple):
    """The answered probes of one hour of the clock."""

    start: int
    received: int
    rtt_ns: int
    jitter_probes: int  # those in rounds that have a jitter
    jitter_ns: int  # summed over them
    peak_jitter_ns: int


@dataclass(frozen=True, slots=True)
class ProbeDetail:
    """One circuit's losses and hourly sums, in order of time."""

    losses: tuple[tuple[int, int], ...] = ()  # a round's time, and how many probes it lost
    hours: tuple[ProbeHour, ...] = ()


def detail_of(samples: Iterable[Sample], wanted: Detail) -> ProbeDetail:
    """Works the detail out in memory, as the ledger does in SQL."""
    if not wanted:
        return ProbeDetail()
    # Of a round that is given twice, a copy with a jitter stands.
    distinct = dict.fromkeys(sorted(samples, key=lambda each: (each.time, each.jitter_ns is None)))
    losses = ((to_micros(s.time), s.sent - s.received) for s in distinct if s.received < s.sent)
    answered = (each for each in distinct if each.received)
    by_hour = groupby(answered, lambda each: to_micros(each.time) // HOUR)
    hours = (_hour(number * HOUR, list(rounds)) for number, rounds in by_hour)
    return ProbeDetail(
        tuple(sorted(losses)) if Detail.LOSSES in wanted else (),
        tuple(hours) if Detail.HOURS in wanted else (),
    )


def _hour(start: int, rounds: list[Sample]) -> ProbeHour:
    jitters = [(each.received, each.jitter_ns) for each in rounds if each.jitter_ns is not None]
    return ProbeHour(
        start,
        sum(each.received for each in rounds),
        sum(each.rtt_ns for each in rounds),
        sum(probes for probes, _ in jitters),
        sum(probes * jitter for probes, jitter in jitters),
        max((jitter for _, jitter in jitters), default=0),
    )
