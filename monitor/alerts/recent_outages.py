"""A circuit's last days, for what a status cannot tell: outages that are no longer open."""

from datetime import datetime, timedelta
from typing import NamedTuple

from monitor.live.status import CircuitStatus
from monitor.timeline.outage import Outage
from monitor.timeline.spans import Span, subtract, union
from monitor.timeline.timeline import Timeline
from probes.facts import Cause

HORIZON = timedelta(days=7)


class RecentOutage(NamedTuple):
    """One outage of the last week, reduced to what the alert rules ask about it."""

    span: Span  # unbroken, whatever its causes
    restored: bool  # seen or said to be up again; otherwise it was only lost sight of
    measured: bool
    polled: bool
    planned: bool


class RecentOutages(NamedTuple):
    """A circuit's outages of the last week."""

    outages: tuple[RecentOutage, ...] = ()  # in order, an open one too


def recent_outages_of(timeline: Timeline) -> RecentOutages:
    since = timeline.now - HORIZON
    spans = union(outage.span for outage in timeline.outages)
    outages = []
    for index, span in enumerate(spans):
        if span.end <= since:
            continue
        parts = [outage for outage in timeline.outages if span.holds(outage.start)]
        until = spans[index + 1].start if index + 1 < len(spans) else timeline.now
        seen_up = any(up.overlaps(Span(span.end, until)) for up in timeline.up)
        said_up = span.end in (
            *(ticket.restored_at for ticket in parts[-1].tickets),
            *(correction.end for correction in parts[-1].corrections),
        )
        outages.append(
            RecentOutage(
                span=span,
                restored=span.end <= timeline.now and (seen_up or said_up),
                measured=any(part.measured for part in parts),
                polled="snmp" in parts[-1].sources,
                planned=all(_planned(part, timeline) for part in parts),
            )
        )
    return RecentOutages(tuple(outages))


def _planned(outage: Outage, timeline: Timeline) -> bool:
    if outage.cause is Cause.CUSTOMER:
        return not subtract([outage.span], (w.span for w in timeline.windows if w.planned))
    return outage.cause is Cause.MAINTENANCE


def has_recent_outages(status: CircuitStatus, now: datetime) -> bool:
    recent = status.restored_at is not None and status.restored_at > now - HORIZON
    return recent or len(status.drops) > 1


def fingerprint(status: CircuitStatus) -> object:
    """A value that changes whenever the recent outages need to be loaded again."""
    if status.outage:
        return status.outage.start, status.restored_at, status.drops
    time_down = [(month.down_seconds, month.excluded_seconds) for month in status.months]
    return status.state, status.restored_at, status.drops, time_down
