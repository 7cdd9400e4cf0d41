"""The result of measuring a circuit, before tickets and corrections have their say."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta

from monitor.timeline.probe_days import PROBE_GAP
from monitor.timeline.sightings import Sighting
from monitor.timeline.spans import Span
from probes.facts import WATCH_LAPSE_SECONDS, LinkReading

USUAL_POLL = timedelta(seconds=30)  # assumed where the link readings do not say


def few_polls(poll: timedelta) -> timedelta:
    """The length of a few missed polls. What happens within it cannot be told apart."""
    return min(max(6 * poll, timedelta(seconds=WATCH_LAPSE_SECONDS)), PROBE_GAP)


@dataclass(frozen=True, slots=True, kw_only=True)
class MeasuredTime:
    """When polls and probes saw a circuit up or down. Any other time is unknown."""

    now: datetime  # where whatever still goes on ends
    up: list[Span]
    down: list[Span]  # shut time too
    shut: list[Span]  # the part of `down` that is the subscriber's doing
    faults: list[Sighting]  # what `down` is made of
    link_reading: LinkReading | None  # the latest, if its watch is still going
    poll: timedelta = USUAL_POLL  # the interval
    crossed: Sequence[Span] = ()  # answers came back from beyond the circuit
    answering: Sequence[Span] = ()  # the same, but never held on after the last answer
    silent: Sequence[Span] = ()  # the device did not answer, and nothing says why
    blind: Sequence[Span] = ()  # the monitor was cut off, or a circuit upstream had failed
    cut_off: LinkReading | None = None  # says that the poller is cut off now
    probe_blocked_since: datetime | None = None  # probes are lost now, though polls cross
