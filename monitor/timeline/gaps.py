"""What does not break an outage: a short gap in the watching, or a port shut for a moment."""

from collections.abc import Iterator, Sequence
from datetime import timedelta
from itertools import pairwise

from monitor.timeline.sightings import Sighting
from monitor.timeline.spans import Span, clip, subtract, union
from probes.facts import Link, LinkReading

SHORT_SHUT = timedelta(minutes=5)
_SAME_BOOT = timedelta(minutes=1)  # a boot's time is worked out afresh at each poll


def bridges(faults: Sequence[Sighting], up: Sequence[Span], few: timedelta) -> list[Sighting]:
    """Returns the unknown gaps between faults through which the circuit must have stayed down.

    That is a gap of no more than `few`, or one in which the port received nothing.
    """
    down = union(fault.span for fault in faults)
    gaps = [Span(one.end, following.start) for one, following in pairwise(down)]
    unknown = set(subtract(gaps, up))
    ending = {fault.span.end: fault for fault in faults}
    polls = sorted((f for f in faults if f.reading), key=lambda fault: fault.seen_at)
    ending |= {fault.span.end: fault for fault in polls}
    starting = {fault.span.start: fault for fault in (*faults, *reversed(polls))}
    found = []
    for gap in (gap for gap in gaps if gap in unknown):
        before, after = ending[gap.start], starting[gap.end]
        if (before.state is Link.SHUT) != (after.state is Link.SHUT):
            continue
        if after.reading and after.reading.proven and after.reading.since > gap.start:
            continue  # ifLastChange shows that the port was up in between
        if gap.end - gap.start <= few or _received_nothing(before.reading, after.reading):
            found.append(before._replace(span=gap))
    return found


def _received_nothing(before: LinkReading | None, after: LinkReading | None) -> bool:
    if before is None or after is None or not before.in_octets:
        return False
    if before.booted_at and after.booted_at:
        drift = (after.seen_at - before.seen_at) / 100
        if abs(after.booted_at - before.booted_at) > _SAME_BOOT + drift:
            return False
    return (before.port, before.in_octets) == (after.port, after.in_octets)


def subscribers_shuts(shut: Sequence[Span], down: Sequence[Span], poll: timedelta) -> list[Span]:
    """Returns the shut time that is the subscriber's. A dead port's reset is part of the fault."""
    return union(span for whole in down for span in _shuts_in(whole, clip(shut, whole), 2 * poll))


def _shuts_in(whole: Span, shut: list[Span], to_come_up: timedelta) -> Iterator[Span]:
    # A port reads down for a moment after it is enabled, which is no fault.
    rest = subtract([whole], shut)
    faults = [s for s in rest if s.start == whole.start or s.end - s.start > to_come_up]
    for span in subtract([whole], faults):
        between_faults = whole.start < span.start and span.end < whole.end
        if not between_faults or span.end - span.start > SHORT_SHUT:
            yield span
