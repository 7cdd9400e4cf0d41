"""What a hub says of the branches that are reached through it, and they of it."""

from collections.abc import Iterable
from datetime import datetime
from itertools import pairwise

from monitor.timeline.evidence import Evidence, Policy, Upstream
from monitor.timeline.measured_time import few_polls
from monitor.timeline.measurement import measure
from monitor.timeline.probe_days import PROBE_GAP
from monitor.timeline.spans import Span, clip, subtract, union
from monitor.timeline.timeline import Timeline


def answers_from(branches: Iterable[Evidence], policy: Policy, now: datetime) -> tuple[Span, ...]:
    """Returns the time in which any of the branches answered, so that traffic crossed their hub."""
    return tuple(union(s for branch in branches for s in measure(branch, policy, now).answering))


def impassable(circuit: str, timeline: Timeline) -> tuple[Upstream, ...]:
    """Returns the time in which the circuit was down, whatever the cause, or its device silent."""
    seen = timeline.seen
    if seen is None:
        return ()
    outages = (outage.span for outage in timeline.outages)
    spans = subtract([*outages, *seen.down, *seen.silent], seen.crossed)
    # Lost probes behind it hold across a gap in the watching, so this must too.
    longest = PROBE_GAP + few_polls(seen.poll)
    gaps = (Span(one.end, following.start) for one, following in pairwise(spans))
    spans += [g for g in gaps if g.end - g.start <= longest and not clip(timeline.up, g)]
    return tuple(Upstream(circuit, *span) for span in union(spans))
