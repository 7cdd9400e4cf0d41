"""Measurements and tickets, reconciled into records of outage."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from itertools import pairwise

from monitor.timeline.measurement import Measurement, Sighting
from monitor.timeline.outage import OWN_WORKS, Outage, earliest, join
from monitor.timeline.spans import Span, clip, subtract, union
from monitor.timeline.windows import Window
from probes.facts import Cause, Link, Section, Ticket

# How long after the line came back a report and an outage can still belong together.
SAME_TROUBLE = timedelta(hours=1)
_SAME_TICKET = timedelta(hours=24)  # where its restoration says that the trouble went on


def reconcile(
    tickets: Sequence[Ticket], measurement: Measurement, detection_counts: bool
) -> Iterator[Outage]:
    """Measured times win; a ticket fills in unknown time, or stands alone if nothing was seen."""
    confirmed: list[Outage] = []
    down = list(measurement.down)
    records = [_record(ticket, measurement.now) for ticket in tickets]
    for record in (_if_reported_late(each, records, measurement) for each in records):
        if clip(measurement.down, record.span):
            confirmed.append(_until_it_lapses(record, measurement))
            down += _filled_in(confirmed[-1], measurement)
        elif record.start < record.end:
            yield replace(record, seen_up=bool(clip(measurement.up, record.span)))
    faults = sorted(measurement.faults, key=lambda fault: fault.span, reverse=True)
    for span in union(down):
        sightings: list[Sighting] = []
        while faults and faults[-1].span.start < span.end:
            sightings.append(faults.pop())
        told = [record for record in confirmed if record.span.overlaps(span)]
        detected = [sighting.seen_at for sighting in sightings if detection_counts]
        whole = Outage(
            start=span.start,
            end=span.end,
            told_at=earliest([*detected, *(record.told_at for record in told)]),
            measured=tuple(union(sighting.span for sighting in sightings)),
            sources=tuple(sorted({sighting.source for sighting in sightings})),
        )
        yield from _share_out(whole, told) if told else [whole]


def _record(ticket: Ticket, now: datetime) -> Outage:
    start = ticket.started_at or ticket.reported_at or now
    return Outage(
        start=start,
        end=ticket.restored_at or max(now, start),
        cause=ticket.cause or Cause.CARRIER,
        cause_stated=ticket.cause is not None,
        section=ticket.section or Section.REDUNDANT,
        told_at=ticket.reported_at,
        sources=("ticket",),
        tickets=(ticket,),
    )


def _if_reported_late(record: Outage, records: list[Outage], measurement: Measurement) -> Outage:
    """A report that gives no start, made just after the line came back, is of that outage."""
    if record.tickets[0].started_at or not any(up.holds(record.start) for up in measurement.up):
        return record
    last = next((span for span in reversed(measurement.down) if span.end <= record.start), None)
    if last is None or record.start - last.end > SAME_TROUBLE:
        return record
    ticketed = any(other.span.overlaps(last) for other in records)
    return record if ticketed else replace(record, start=last.start)


def _until_it_lapses(record: Outage, measurement: Measurement) -> Outage:
    """A ticket closed late, or never, is no report of an outage that came long after its own."""
    lapse = _SAME_TICKET if record.tickets[0].restored_at else SAME_TROUBLE
    for one, following in pairwise(clip(measurement.down, record.span)):
        if following.start - one.end < lapse:
            continue  # spares a search of `up` for each flap
        up = clip(measurement.up, Span(one.end, following.start))
        if up and following.start - up[0].start >= lapse:
            return replace(record, end=following.start)
    return record


def _filled_in(record: Outage, measurement: Measurement) -> list[Span]:
    """Once the line was seen up again, a ticket closed late does not bring it back down."""
    seen = clip(measurement.down, record.span)
    back = next((up.start for up in measurement.up if up.start >= seen[0].end), record.end)
    last_seen_down = {span.end for span in seen}
    unknown = subtract([record.span], measurement.up + measurement.down)
    return [span for span in unknown if span.start < back or span.start in last_seen_down]


def _share_out(whole: Outage, told: list[Outage]) -> list[Outage]:
    """Each ticket's cause holds from its own start until another takes over."""
    shares = [replace(r.citing(whole), told_at=whole.told_at) for r in told]
    shares.sort(key=lambda share: share.start)
    shares[0] = replace(shares[0], start=whole.start)
    furthest = 0
    for index, share in enumerate(shares):
        if shares[furthest].end < share.start:
            shares[furthest] = replace(shares[furthest], end=share.start)
        if share.end > shares[furthest].end:
            furthest = index
    shares[furthest] = replace(shares[furthest], end=whole.end)
    cut = (share.over(span) for share in shares for span in clip([share.span], whole.span))
    return join(cut, lambda share: (share.cause, share.cause_stated, share.section))


def under_windows(record: Outage, windows: Sequence[Window]) -> Iterator[Outage]:
    """A record with no cause that starts in a window is maintenance while windows last."""
    while not record.cause_stated and (window := _window_at(record.start, windows)):
        record = replace(record, by_window=True)
        yield replace(record, end=min(record.end, window.span.end), cause=window.cause)
        if record.end <= window.span.end:
            return
        record = replace(record, start=window.span.end, told_at=window.span.end)
    yield record


def _window_at(instant: datetime, windows: Sequence[Window]) -> Window | None:
    # Works that were announced stay announced when a late notice covers them too.
    holding = (window for window in windows if window.span.holds(instant))
    return max(holding, key=lambda w: (w.cause is Cause.MAINTENANCE, w.span.end), default=None)


def with_shutdowns(outages: Sequence[Outage], measurement: Measurement) -> Iterator[Outage]:
    """Time with the interface shut is the customer's, unless a ticket names works as the reason."""
    shut = union(fault.span for fault in measurement.faults if fault.state is Link.SHUT)
    for outage in outages:
        excused = outage.cause_stated and outage.cause in {*OWN_WORKS, Cause.SUSPENSION}
        own = [] if excused else clip(shut, outage.span)
        yield from (replace(outage.over(span), cause=Cause.CUSTOMER) for span in own)
        yield from (outage.over(span) for span in subtract([outage.span], own))
