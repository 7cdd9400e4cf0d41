"""An outage with one cause and section, and how such stretches join and give way."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from datetime import datetime
from typing import TypeVar

from monitor.timeline.doubt import Doubt
from monitor.timeline.spans import Span
from probes.facts import Cause, Correction, Section, Ticket

T = TypeVar("T")

# The carrier knows of these from their start.
OWN_WORKS = frozenset(
    {
        Cause.MAINTENANCE,
        Cause.EMERGENCY_MAINTENANCE,
        Cause.RELOCATION,
        Cause.RECONNECTION,
        Cause.INTERCONNECT_SUSPENSION,
    }
)


@dataclass(frozen=True, slots=True, kw_only=True)
class Outage:
    """A span of down time with one cause and one section, and the evidence for it."""

    start: datetime
    end: datetime  # while open, the time of asking
    cause: Cause = Cause.CARRIER
    section: Section = Section.REDUNDANT
    told_at: datetime | None = None  # the earliest report, which may lie outside the outage
    open: bool = False
    cause_stated: bool = False
    by_window: bool = False  # a maintenance window decided its cause or its start
    measured: tuple[Span, ...] = ()  # what polls and probes saw; none for a ticket on its own
    seen_up: bool = False  # a ticket on its own, over time in which they saw the line up
    sources: tuple[str, ...] = ()  # of "snmp", "probes", "ticket" and "correction"
    tickets: tuple[Ticket, ...] = ()
    corrections: tuple[Correction, ...] = ()
    dismissed: bool = False
    doubts: tuple[Doubt, ...] = ()  # those that are not settled

    @property
    def span(self) -> Span:
        return Span(self.start, self.end)

    @property
    def known_at(self) -> datetime | None:
        """When the carrier knew of it, which starts most refund clocks; None if it never did."""
        if self.cause in OWN_WORKS:
            return self.start
        return self.told_at and max(self.told_at, self.start)

    def over(self, span: Span) -> "Outage":
        return replace(self, start=span.start, end=span.end)

    def citing(self, other: "Outage") -> "Outage":
        """Returns a copy that also carries the other outage's evidence."""
        return replace(
            self,
            measured=tuple(sorted({*self.measured, *other.measured})),
            seen_up=self.seen_up or other.seen_up,
            sources=tuple(sorted({*self.sources, *other.sources})),
            tickets=_both(self.tickets, other.tickets),
            corrections=_both(self.corrections, other.corrections),
        )


def earliest(times: Iterable[datetime | None]) -> datetime | None:
    return min(filter(None, times), default=None)


def join(outages: Iterable[Outage], key: Callable[[Outage], object]) -> list[Outage]:
    """Merges outages that overlap or touch and have the same `key`."""
    joined: list[Outage] = []
    latest: dict[object, int] = {}
    for outage in sorted(outages, key=_rank):
        index = latest.get(key(outage))
        if index is None or joined[index].end < outage.start:
            latest[key(outage)] = len(joined)
            joined.append(outage)
            continue
        first = joined[index]
        joined[index] = replace(
            first.citing(outage),
            end=max(first.end, outage.end),
            told_at=earliest((first.told_at, outage.told_at)),
            cause_stated=first.cause_stated or outage.cause_stated,
            by_window=first.by_window or outage.by_window,
        )
    return joined


def stretches(outages: Iterable[Outage]) -> list[Outage]:
    """Makes the outages disjoint, and puts them in order.

    Those with the same cause and section are merged. Where others overlap, the one that began first
    keeps the shared time.
    """
    kept: list[Outage] = []
    for outage in sorted(join(outages, lambda o: (o.cause, o.section)), key=_rank):
        if not kept or kept[-1].end <= outage.start:
            kept.append(outage)
        elif kept[-1].end < outage.end:
            kept.append(replace(outage, start=kept[-1].end))
        else:
            kept[-1] = kept[-1].citing(outage)
    return kept


def _rank(outage: Outage) -> tuple[object, ...]:
    longest_first = outage.start - outage.end
    return outage.start, longest_first, outage.cause, outage.section


def _both(ours: tuple[T, ...], theirs: tuple[T, ...]) -> tuple[T, ...]:
    return tuple(dict.fromkeys(ours + theirs))
