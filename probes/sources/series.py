"""Samples of one thing over time, and how several series of it are made into one."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from operator import sub
from statistics import median_low
from typing import Generic, TypeVar

from probes.sources.source import MINUTE

T = TypeVar("T")

_USUAL_STEP = MINUTE  # taken for a series that is too short to tell
_MINUTES_AT_ONCE = 30_000  # 20 circuits for a day
_MOST_AT_ONCE = 250


@dataclass(slots=True)
class Series(Generic[T]):
    """Values in order of time, each with its own timestamp."""

    times: list[int] = field(default_factory=list)
    values: list[T] = field(default_factory=list)

    @classmethod
    def of(cls, samples: Iterable[tuple[int, T]]) -> "Series[T]":
        """From samples in any order. Of two at one time, the later in `samples` is kept."""
        by_time = dict(samples)
        times = sorted(by_time)
        return cls(times, [by_time[time] for time in times])

    def samples(self) -> Iterator[tuple[int, T]]:
        return zip(self.times, self.values, strict=True)

    def between(self, start: int, end: int) -> "Series[T]":
        first, last = bisect_left(self.times, start), bisect_left(self.times, end)
        return Series(self.times[first:last], self.values[first:last])

    def at(self, times: list[int]) -> Sequence[T | None]:
        """The value at exactly each of these times, or None."""
        if times == self.times:
            return self.values
        return list(map(dict(self.samples()).get, times))

    def latest(self, time: int, within: int) -> tuple[int, T] | None:
        """The last sample up to `time`, unless it is older than `within`."""
        index = bisect_right(self.times, time) - 1
        if index < 0 or time - self.times[index] > within:
            return None
        return self.times[index], self.values[index]


def steps_of(times: Sequence[int]) -> list[int]:
    return list(map(sub, times[1:], times))


def usual_step(steps: Sequence[int]) -> int:
    """The interval at which a series is sampled, without the jitter of its timestamps."""
    step = median_low(steps) if steps else _USUAL_STEP
    return round(step, -3) or step


def one_of(replicas: Mapping[str, Series[T]], start: int, end: int) -> Series[T]:
    """Joins the series of one thing that were read from `start` to `end`, and doubles nothing.

    They may follow each other, as when a label changed, or run side by side, as replicas do. The
    first by name is used whole, and each further one only fills the gaps that are left.
    """
    ranked = [replicas[name] for name in sorted(replicas) if replicas[name].times]
    joined = ranked[0] if ranked else Series()
    for other in ranked[1:]:
        step = usual_step(steps_of(joined.times) or steps_of(other.times))
        # Near the ends of the range, the sample that outranks one may be just out of sight.
        candidates = other.between(start + step, end - step)
        # A span of just over one step, so it holds a sample of any series that is running.
        before, after = step * 3 // 4, step * 3 // 10
        filling = [
            (time, value)
            for time, value in candidates.samples()
            if joined.latest(time + after, before + after) is None
        ]
        if filling:
            joined = Series.of([*filling, *joined.samples()])
    return joined


def batches_for(items: Sequence[T], start: int, end: int) -> Iterator[Sequence[T]]:
    """Splits what is to be read into requests of about the same size, whatever the range."""
    size = max(1, min(_MOST_AT_ONCE, _MINUTES_AT_ONCE * MINUTE // max(1, end - start)))
    return (items[first : first + size] for first in range(0, len(items), size))
