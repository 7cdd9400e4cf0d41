"""Half-open spans of time, and the set operations on them."""

from collections.abc import Iterable
from datetime import datetime, timedelta
from fractions import Fraction
from typing import NamedTuple

from probes.facts import EPOCH

TICK = timedelta(microseconds=1)


class Span(NamedTuple):
    """The time from `start` up to, but not including, `end`."""

    start: datetime
    end: datetime

    def overlaps(self, other: "Span") -> bool:
        return self.start < other.end and other.start < self.end

    def holds(self, instant: datetime) -> bool:
        return self.start <= instant < self.end


def to_micros(instant: datetime) -> int:
    return (instant - EPOCH) // TICK


def from_micros(micros: int) -> datetime:
    return EPOCH + TICK * micros


def seconds(length: timedelta) -> Fraction:
    return Fraction(length // TICK, 1_000_000)


def length_of(count: Fraction) -> timedelta:
    return int(count * 1_000_000) * TICK


def total(spans: Iterable[Span]) -> timedelta:
    return sum((span.end - span.start for span in spans), timedelta())


def union(spans: Iterable[Span]) -> list[Span]:
    """Returns the spans sorted and disjoint: those that meet are joined, and empty ones dropped."""
    joined: list[Span] = []
    for span in sorted(spans):
        if span.end <= span.start:
            continue
        if not joined or span.start > joined[-1].end:
            joined.append(span)
        elif span.end > joined[-1].end:
            joined[-1] = Span(joined[-1].start, span.end)
    return joined


def clip(spans: Iterable[Span], to: Span) -> list[Span]:
    cut = (Span(max(span.start, to.start), min(span.end, to.end)) for span in spans)
    return [span for span in cut if span.start < span.end]


def subtract(spans: Iterable[Span], holes: Iterable[Span]) -> list[Span]:
    left: list[Span] = []
    ahead = union(holes)[::-1]
    for start, end in union(spans):
        while ahead and ahead[-1].start < end:
            hole = ahead[-1]
            if hole.start > start:
                left.append(Span(start, hole.start))
            start = max(start, hole.end)
            if hole.end > end:
                break  # it may reach into the next span too
            ahead.pop()
        if start < end:
            left.append(Span(start, end))
    return left
