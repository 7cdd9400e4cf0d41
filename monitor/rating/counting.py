"""Continuous outages, as one rule sees them."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta

from monitor.rating.period import DAY, Account
from monitor.tariffs.terms import Counting
from monitor.timeline.outage import Outage, earliest
from monitor.timeline.spans import Span, seconds
from probes.facts import Cause, Section


@dataclass(frozen=True, slots=True)
class Continuous:
    """Touching stretches that a rule counts in the same way."""

    parts: tuple[Outage, ...]

    @property
    def span(self) -> Span:
        return Span(self.parts[0].start, self.parts[-1].end)

    def clock(self, clock: str) -> Span | None:
        """Returns the time that counts, or None if the rule's clock never started."""
        start, end = self.span
        known: datetime | None = start
        if clock == "known":
            known = earliest(part.known_at for part in self.parts)
        return Span(known, end) if known and known < end else None

    def whole_days(self, account: Account) -> list[date]:
        first, stop = map(account.date_of, self.span)
        return [first + DAY * n for n in range((stop - first).days)]


def continuous(
    outages: Iterable[Outage], causes: Collection[Cause], section: Section | None = None
) -> list[Continuous]:
    chains: list[list[Outage]] = []
    for outage in outages:
        if outage.cause not in causes or section not in (None, outage.section):
            continue
        if chains and chains[-1][-1].end == outage.start:
            chains[-1].append(outage)
        else:
            chains.append([outage])
    return [Continuous(tuple(chain)) for chain in chains]


def counted(rule: Counting, outages: Sequence[Outage]) -> Iterator[tuple[Continuous, Span]]:
    """Each continuous outage that the rule counts, with the time that counts."""
    for outage in continuous(outages, rule.causes, rule.section):
        span = outage.clock(rule.clock)
        if span and not too_short(rule, span.end - span.start):
            yield outage, span


def too_short(rule: Counting, length: timedelta) -> bool:
    return rule.ignore_below is not None and seconds(length) < rule.ignore_below.value
