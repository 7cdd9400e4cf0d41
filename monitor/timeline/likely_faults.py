"""Unknown time in which the circuit was probably down, and a refund may be missing."""

from collections.abc import Iterator
from datetime import timedelta
from typing import Literal, NamedTuple

from monitor.timeline.evidence import Evidence
from monitor.timeline.find_doubts import boots_in
from monitor.timeline.measured_time import few_polls
from monitor.timeline.outage import Outage
from monitor.timeline.spans import Span, clip, subtract
from monitor.timeline.timeline import Timeline
from probes.facts import Cause

_TO_THE_MINUTE = timedelta(minutes=1)  # as tickets are written

Sign = Literal["between_outages", "after_outage", "before_outage", "device_silent"]


class LikelyFault(NamedTuple):
    """Unknown time, as the outage that it would be, and the sign that points to one."""

    outage: Outage  # with the cause and report of the outage that it adjoins, if any
    sign: Sign


def likely_faults(timeline: Timeline, evidence: Evidence) -> Iterator[LikelyFault]:
    """Yields each span of unknown time, longer than a few polls, in which a fault is likely.

    Either an outage was lost sight of, or the device was silent for no known reason.
    """
    seen = timeline.seen
    if seen is None:
        return
    known = [*timeline.up, *(each.span for each in (*timeline.outages, *timeline.dismissed))]
    known += (window.span for window in timeline.windows)
    first = min((span.start for span in (*timeline.measured, *seen.silent)), default=timeline.now)
    faults = [o for o in timeline.outages if o.cause not in (Cause.CUSTOMER, Cause.SUSPENSION)]
    ending = {o.end: o for o in faults if o.measured and not _end_is_stated(o)}
    starting = {o.start: o for o in faults if o.measured and not _start_is_stated(o, timeline)}
    boots, few = boots_in(evidence), few_polls(seen.poll)
    for gap in subtract([Span(first, timeline.now)], [*known, *seen.down]):
        if gap.end - gap.start <= few:
            continue
        before, after = ending.get(gap.start), starting.get(gap.end)
        if beside := before or after:
            sign: Sign = "after_outage" if before else "before_outage"
            outage = Outage(
                start=gap.start,
                end=gap.end,
                cause=beside.cause,
                section=beside.section,
                told_at=beside.told_at,
            )
            yield LikelyFault(outage, "between_outages" if before and after else sign)
            continue
        for start, end in clip(seen.silent, gap):
            # A device that boots as its silence ends had lost its power.
            if end - start > few and not any(start <= boot <= end + few for boot in boots):
                yield LikelyFault(Outage(start=start, end=end), "device_silent")


def _end_is_stated(outage: Outage) -> bool:
    ends = (*(t.restored_at for t in outage.tickets), *(fix.end for fix in outage.corrections))
    return any(end and abs(end - outage.end) <= _TO_THE_MINUTE for end in ends)


def _start_is_stated(outage: Outage, timeline: Timeline) -> bool:
    assert timeline.seen is not None
    readings = (fault.reading for fault in timeline.seen.faults)
    starts = (
        *(ticket.started_at for ticket in outage.tickets),
        *(fix.start for fix in outage.corrections),
        *(reading.since for reading in readings if reading and reading.proven),
    )
    return any(start and abs(start - outage.start) <= _TO_THE_MINUTE for start in starts)
