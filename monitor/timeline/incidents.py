"""Incidents: the outages of one carrier that begin together."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import NamedTuple

from monitor.timeline.timeline import Timeline
from probes.circuit import fold_name
from probes.facts import Cause
from probes.parsing import limits

GAP = timedelta(minutes=2)  # between one circuit's failure and the next
# On a large site some circuit is always failing, and must not keep an incident growing for ever.
LONGEST_ONSET = timedelta(minutes=10)

# There is nothing to tell the carrier about these.
EXPECTED = (Cause.MAINTENANCE, Cause.CUSTOMER, Cause.SUSPENSION)
_MINUTE = "%Y%m%dT%H%MZ"


class Onset(NamedTuple):
    """The first and the last of some moments that came close together."""

    first: datetime
    last: datetime

    def admits(self, moment: datetime) -> bool:
        first, last = self.including(moment)
        return self.first - GAP <= moment <= self.last + GAP and last - first <= LONGEST_ONSET

    def including(self, moment: datetime) -> "Onset":
        return Onset(min(self.first, moment), max(self.last, moment))


class Failure(NamedTuple):
    """One circuit's unbroken outage, whatever its causes."""

    start: datetime
    circuit: str
    end: datetime | None  # None while it lasts


@dataclass(frozen=True, slots=True)
class Incident:
    """The failures of two or more circuits of one carrier, which began together."""

    carrier: str  # its English name; blank for circuits that have no contract
    onset: Onset
    failures: tuple[Failure, ...]  # one for each circuit, in the order in which they began

    @property
    def id(self) -> str:
        return incident_id(self.carrier, self.onset.first)


def failures_of(circuit: str, timeline: Timeline, ticket: str = "") -> Iterator[Failure]:
    """The circuit's failures, less those that were wholly planned or of our own making.

    An outage that has the ticket numbered `ticket` counts whatever its cause.
    """
    runs: list[tuple[Failure, bool]] = []
    for outage in timeline.outages:
        start = outage.start
        counts = outage.cause not in EXPECTED or any(t.ticket == ticket for t in outage.tickets)
        if runs and runs[-1][0].end == start:
            before, counted = runs.pop()
            start, counts = before.start, counts or counted
        lasts = outage.open or outage.end > timeline.now
        runs.append((Failure(start, circuit, None if lasts else outage.end), counts))
    return (failure for failure, counts in runs if counts and failure.start <= timeline.now)


def find_incidents(carrier: str, failures: Iterable[Failure]) -> list[Incident]:
    """Groups one carrier's failures. Those that are over must be given too, so that ids last."""
    onsets: list[Onset] = []
    groups: list[dict[str, Failure]] = []
    for failure in sorted(failures, key=lambda each: (each.start, each.circuit)):
        if not onsets or not onsets[-1].admits(failure.start):
            onsets.append(Onset(failure.start, failure.start))
            groups.append({})
        if earlier := groups[-1].get(failure.circuit):
            groups[-1][failure.circuit] = earlier._replace(end=failure.end)
        else:
            groups[-1][failure.circuit] = failure
            onsets[-1] = onsets[-1].including(failure.start)
    return [
        Incident(carrier, onset, tuple(group.values()))
        for onset, group in zip(onsets, groups, strict=True)
        if len(group) > 1
    ]


def incident_id(carrier: str, start: datetime) -> str:
    """The carrier and the minute, as in CARRIER@20261110T0100Z.

    It has no seconds, because a later poll often finds a circuit that failed a moment earlier.
    """
    return f"{carrier_word(carrier)}@{start.astimezone(UTC):{_MINUTE}}"


def parse_incident_id(text: str) -> tuple[str, datetime]:
    """Returns the carrier's word and the minute, or raises ValueError."""
    word, _, minute = text.strip().rpartition("@")
    start = datetime.strptime(minute, _MINUTE).replace(tzinfo=UTC)
    if not word or not limits.FIRST_YEAR <= start.year <= limits.LAST_YEAR:
        raise ValueError(text)
    return carrier_word(word), start


def carrier_word(carrier: str) -> str:
    return re.sub(r"\W+", "-", fold_name(carrier)).strip("-") or "no-contract"
