"""Reconciles what was measured with what tickets and maintenance notices say."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from itertools import pairwise

from monitor.timeline.evidence import FIRST_RULES, Policy
from monitor.timeline.measured_time import MeasuredTime
from monitor.timeline.outage import OWN_WORKS, Outage, earliest, join
from monitor.timeline.sightings import Sighting
from monitor.timeline.spans import Span, clip, subtract, union
from monitor.timeline.windows import Window
from probes.facts import Cause, Section, Ticket

# How long after the line came back a report and an outage can still belong together.
SAME_TROUBLE = timedelta(hours=1)
_SAME_TICKET = timedelta(hours=24)  # where its restoration says that the trouble went on


def reconcile(
    tickets: Sequence[Ticket], measurement: MeasuredTime, policy: Policy
) -> Iterator[Outage]:
    """Yields outages from measured down time and tickets.

    Measured times win. A ticket fills in unknown time, or stands alone if no outage was seen.
    """
    confirmed: list[Outage] = []
    down = list(measurement.down)
    reported = [_outage_of(ticket, measurement.now) for ticket in tickets]
    for outage in (_if_reported_late(each, reported, measurement) for each in reported):
        if clip(measurement.down, outage.span):
            confirmed.append(_until_it_lapses(outage, measurement))
            down += _filled_in(confirmed[-1], measurement)
        elif outage.start < outage.end:
            yield replace(outage, seen_up=bool(clip(measurement.up, outage.span)))
    faults = sorted(measurement.faults, key=lambda fault: fault.span, reverse=True)
    for span in union(down):
        sightings: list[Sighting] = []
        while faults and faults[-1].span.start < span.end:
            sightings.append(faults.pop())
        told = [outage for outage in confirmed if outage.span.overlaps(span)]
        if policy.rules != FIRST_RULES:
            told = [_as_report_of(span, outage, measurement) for outage in told]
        detected = [sighting.seen_at for sighting in sightings if policy.role == "carrier"]
        whole = Outage(
            start=span.start,
            end=span.end,
            told_at=earliest([*detected, *(outage.told_at for outage in told)]),
            measured=tuple(union(sighting.span for sighting in sightings)),
            sources=tuple(sorted({sighting.source for sighting in sightings})),
        )
        yield from _share_out(whole, told) if told else [whole]


def _outage_of(ticket: Ticket, now: datetime) -> Outage:
    """Returns the outage as the ticket alone tells it."""
    start = ticket.started_at or ticket.reported_at or now
    return Outage(
        start=start,
        end=ticket.restored_at or max(now, start),
        cause=ticket.cause or Cause.CARRIER,
        cause_stated=ticket.cause is not None,
        section=ticket.section or Section.REDUNDANT,
        told_at=earliest((ticket.reported_at, ticket.notified_at)),  # it knew when it told us
        sources=("ticket",),
        tickets=(ticket,),
    )


def _if_reported_late(outage: Outage, reported: list[Outage], measurement: MeasuredTime) -> Outage:
    """Ties a ticket with no start to an outage that ended just before it was reported."""
    if outage.tickets[0].started_at or not any(up.holds(outage.start) for up in measurement.up):
        return outage
    last = next((span for span in reversed(measurement.down) if span.end <= outage.start), None)
    if last is None or outage.start - last.end > SAME_TROUBLE:
        return outage
    ticketed = any(other.span.overlaps(last) for other in reported)
    return outage if ticketed else replace(outage, start=last.start)


def _until_it_lapses(outage: Outage, measurement: MeasuredTime) -> Outage:
    """Ends a ticket's outage before a new failure that came long after the line was back.

    A ticket that is closed late, or never, is not a report of that new failure.
    """
    lapse = _SAME_TICKET if outage.tickets[0].restored_at else SAME_TROUBLE
    for one, following in pairwise(clip(measurement.down, outage.span)):
        if following.start - one.end < lapse:
            continue  # spares a search of `up` for each flap
        up = clip(measurement.up, Span(one.end, following.start))
        if up and following.start - up[0].start >= lapse:
            return replace(outage, end=following.start)
    return outage


def failed_again(ticket: Ticket, at: datetime, measurement: MeasuredTime) -> bool:
    """Whether a failure `at` came after the ticket's report, and after its own outage had ended."""
    told = earliest((ticket.reported_at, ticket.notified_at))
    if told is None or at <= told:
        return False
    begun = earliest((ticket.started_at, told)) or told
    # A report with no start may be of an outage that had just ended.
    begun -= timedelta() if ticket.started_at else SAME_TROUBLE
    earlier = (span for span in clip(measurement.down, Span(begun, at)) if span.end < at)
    first = next(earlier, None)
    return first is not None and bool(clip(measurement.up, Span(first.end, at)))


def _as_report_of(down: Span, told: Outage, measurement: MeasuredTime) -> Outage:
    """Takes the report away from a new failure, unless the ticket states that trouble went on."""
    (ticket,) = told.tickets
    went_on = ticket.restored_at and "restored_at" not in ticket.stamps
    if went_on or not failed_again(ticket, down.start, measurement):
        return told
    return replace(
        told, told_at=None, cause_stated=told.cause_stated and told.cause is not Cause.CARRIER
    )


def _filled_in(outage: Outage, measurement: MeasuredTime) -> list[Span]:
    """Returns the unknown time that a ticket turns into down time.

    Once the line was seen up again, a ticket that is closed late does not bring it back down.
    """
    seen = clip(measurement.down, outage.span)
    back = next((up.start for up in measurement.up if up.start >= seen[0].end), outage.end)
    last_seen_down = {span.end for span in seen}
    unknown = subtract([outage.span], measurement.up + measurement.down)
    return [span for span in unknown if span.start < back or span.start in last_seen_down]


def _share_out(whole: Outage, told: list[Outage]) -> list[Outage]:
    """Divides an outage among its tickets. Each one's cause holds until another takes over."""
    shares = [replace(each.citing(whole), told_at=whole.told_at) for each in told]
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


def under_windows(outage: Outage, windows: Sequence[Window]) -> Iterator[Outage]:
    """Gives an outage its window's cause while windows last, if it began in one and has none."""
    while not outage.cause_stated and (window := _window_at(outage.start, windows)):
        outage = replace(outage, by_window=True)
        yield replace(outage, end=min(outage.end, window.span.end), cause=window.cause)
        if outage.end <= window.span.end:
            return
        # A carrier knows when its own works overrun, but not when the subscriber's do.
        told_at = outage.told_at if window.cause is Cause.CUSTOMER else window.span.end
        outage = replace(outage, start=window.span.end, told_at=told_at)
    yield outage


def _window_at(instant: datetime, windows: Sequence[Window]) -> Window | None:
    # Works that were announced stay announced when a late notice covers them too.
    holding = (window for window in windows if window.span.holds(instant))
    rank = {Cause.CUSTOMER: 2, Cause.MAINTENANCE: 1}
    return max(holding, key=lambda w: (rank.get(w.cause, 0), w.span.end), default=None)


def with_shutdowns(outages: Sequence[Outage], measurement: MeasuredTime) -> Iterator[Outage]:
    """Marks time with the interface shut as the customer's, unless a ticket names works."""
    for outage in outages:
        excused = outage.cause_stated and outage.cause in {*OWN_WORKS, Cause.SUSPENSION}
        own = [] if excused else clip(measurement.shut, outage.span)
        yield from (replace(outage.over(span), cause=Cause.CUSTOMER) for span in own)
        yield from (outage.over(span) for span in subtract([outage.span], own))
