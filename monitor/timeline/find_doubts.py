"""Finds the doubts about each outage, and leaves out those that a fact has settled."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from itertools import groupby

from monitor.timeline.doubt import Doubt, DoubtCode, acceptance_of
from monitor.timeline.evidence import Evidence
from monitor.timeline.gaps import SHORT_SHUT
from monitor.timeline.measured_time import MeasuredTime, few_polls
from monitor.timeline.outage import OWN_WORKS, Outage
from monitor.timeline.reconcile import failed_again
from monitor.timeline.spans import Span, clip, subtract, total, union
from monitor.timeline.windows import Window
from probes.facts import Acceptance, Cause, Link, LinkEvent, LinkReading

_SUBSCRIBERS = (Cause.CUSTOMER, Cause.SUSPENSION)
_BOOTING = timedelta(minutes=15)  # from a router's start until its circuits carry traffic
_NEAR_WORKS = timedelta(minutes=30)  # works begin early, and what they broke shows late
# A ticket's cause says whose fault it was. It does not answer these, which ask something else.
_NOT_ABOUT_CAUSE = (DoubtCode.LONG_SHUT, DoubtCode.HELPDESK_STAMPS)


def with_doubts(
    outages: Sequence[Outage],
    evidence: Evidence,
    seen: MeasuredTime,
    windows: Sequence[Window],
    inherited: Sequence[Doubt] = (),
) -> list[Outage]:
    """Returns the outages, which must be disjoint and in order, each with its open doubts.

    `inherited` are the doubts about the outages of a group's members.
    """
    if not outages:
        return []
    boots, acceptances = boots_in(evidence), evidence.of(Acceptance)
    weak = list(_weakly_seen(seen))
    wholes = iter(union(outage.span for outage in outages))
    found: list[Outage] = []
    parts: list[Outage] = []
    whole = next(wholes)
    for outage in outages:
        parts.append(outage)
        if outage.end < whole.end:
            continue
        shared = [
            *_reboots(whole, boots, seen),
            *_shuts(parts, seen),
            *_own_works(whole, windows),
            *weak,
            *inherited,
        ]
        for part in parts:
            doubts = _within(part, [*shared, *_unseen(part, seen), *_reports(part, seen)])
            left = filter(None, (_unexplained(doubt, part, seen) for doubt in doubts))
            unsettled = (doubt for doubt in left if not _settled(doubt, part, acceptances))
            found.append(replace(part, doubts=tuple(unsettled)))
        parts, whole = [], next(wholes, whole)
    return found


def boots_in(evidence: Evidence) -> list[datetime]:
    """Returns the times at which the subscriber's device started, in order."""
    events = (event.at for event in evidence.of(LinkEvent) if event.event == "reboot")
    return sorted({*events, *filter(None, (each.booted_at for each in evidence.of(LinkReading)))})


def _within(outage: Outage, doubts: Iterable[Doubt]) -> Iterator[Doubt]:
    """Yields one doubt for each code that bears on the outage, cut down to its time."""
    for code, group in groupby(sorted(doubts, key=lambda d: d.code), key=lambda d: d.code):
        if (outage.cause in _SUBSCRIBERS) != (code is DoubtCode.LONG_SHUT):
            continue
        if alike := [doubt for doubt in group if clip(doubt.spans, outage.span)]:
            spans = union(span for doubt in alike for span in clip(doubt.spans, outage.span))
            yield alike[-1]._replace(spans=tuple(spans))


def _unexplained(doubt: Doubt, outage: Outage, seen: MeasuredTime) -> Doubt | None:
    """Returns the doubt about the time for which no ticket states the cause, if any is left."""
    # No cause explains a ticket over time in which the line was carrying our own traffic.
    denied = doubt.code is DoubtCode.TRAFFIC_CROSSED and not outage.measured
    if denied or not outage.cause_stated or doubt.code in _NOT_ABOUT_CAUSE:
        return doubt
    stated = (
        Span(ticket.started_at or outage.start, ticket.restored_at or outage.end)
        for ticket in outage.tickets
        if ticket.cause
    )
    left = [s for s in subtract(doubt.spans, stated) if s.end - s.start > few_polls(seen.poll)]
    return doubt._replace(spans=tuple(left)) if left else None


def _settled(doubt: Doubt, outage: Outage, acceptances: Sequence[Acceptance]) -> bool:
    # A correction that names no cause does not answer evidence that came after it.
    if any(fix.cause or fix.made_at >= (doubt.at or fix.made_at) for fix in outage.corrections):
        return True
    return acceptance_of(doubt.code, doubt.span, acceptances) is not None


def _reboots(whole: Span, boots: Sequence[datetime], seen: MeasuredTime) -> Iterator[Doubt]:
    """Doubts the part of an outage that a power cut or a restart of the device would explain."""
    following = bisect_right(seen.up, whole.end, key=lambda up: up.end)
    back = seen.up[following].start if following < len(seen.up) else seen.now
    latest = max(back, whole.end) + seen.poll
    for boot in boots[bisect_left(boots, whole.start - _BOOTING) : bisect_right(boots, latest)]:
        if following and boot < seen.up[following - 1].end <= whole.start:
            continue  # the line has worked since
        if boot <= whole.start or (whole.end < seen.now and boot >= whole.end - _BOOTING):
            yield Doubt(DoubtCode.REBOOT, (whole,), boot)
            continue
        # The fault outlived this boot. It came first too, if the device had shown a dead port.
        dead_port = (f.span for f in seen.faults if f.state is Link.DOWN and not f.silent)
        if not clip(dead_port, Span(whole.start, boot)):
            yield Doubt(DoubtCode.REBOOT, (Span(whole.start, boot),), boot)


def _shuts(parts: Sequence[Outage], seen: MeasuredTime) -> Iterator[Doubt]:
    start, end = parts[0].start, parts[-1].end
    for shut in clip(seen.shut, Span(start, end)):
        if shut.start == start:
            yield Doubt(DoubtCode.AFTER_SHUT, (Span(shut.end, end),), shut.end)
        elif shut.end < end or shut.end - shut.start > SHORT_SHUT:
            yield Doubt(DoubtCode.LONG_SHUT, (shut,), shut.start)
        elif end < seen.now:
            yield Doubt(DoubtCode.RESET, (Span(start, shut.start),), shut.start)


def _own_works(whole: Span, windows: Sequence[Window]) -> Iterator[Doubt]:
    for window in windows:
        if window.cause is not Cause.CUSTOMER:
            continue
        start, end = window.span
        if Span(start - _NEAR_WORKS, end + _NEAR_WORKS).holds(whole.start):
            yield Doubt(DoubtCode.OWN_WORKS, (whole,), about=window.uid)
        elif window.span.overlaps(whole):
            # The fault came first, but the works may have kept the line down after its repair.
            yield Doubt(DoubtCode.OWN_WORKS, (Span(start, whole.end),), about=window.uid)


def _weakly_seen(seen: MeasuredTime) -> Iterator[Doubt]:
    """Doubts the time that only weak evidence shows as down, or that other evidence denies."""
    by_code: dict[DoubtCode | None, list[Span]] = {None: []}
    for fault in seen.faults:
        code = None
        if fault.reading and fault.reading.inferred:
            code = DoubtCode.INFERRED
        elif fault.reading and fault.reading.state is Link.UNREACHABLE:
            code = DoubtCode.SILENCE_ALONE
        by_code.setdefault(code, []).append(fault.span)
    few = few_polls(seen.poll)
    for code, spans in by_code.items():
        for span in subtract(spans, by_code[None]) if code else ():
            if code and (span.end - span.start > few or span in seen.down):
                yield Doubt(code, (span,))
    for span in subtract(seen.down, subtract(seen.down, seen.crossed)):
        if span.end - span.start > few:
            yield Doubt(DoubtCode.TRAFFIC_CROSSED, (span,))


def _unseen(outage: Outage, seen: MeasuredTime) -> Iterator[Doubt]:
    """Doubts the time that only tickets speak for."""
    if not outage.tickets:
        return
    least = few_polls(seen.poll) if outage.measured else timedelta()
    spans = tuple(s for s in subtract([outage.span], outage.measured) if s.end - s.start > least)
    if not spans:
        return
    stamped = [
        ticket.ticket
        for ticket in outage.tickets
        if ("restored_at" in ticket.stamps and spans[-1].end == outage.end)
        or ("reported_at" in ticket.stamps and not ticket.started_at and not outage.measured)
    ]
    numbers = ", ".join(stamped or [ticket.ticket for ticket in outage.tickets])
    crossed = total(piece for span in spans for piece in clip(seen.crossed, span))
    if stamped:
        yield Doubt(DoubtCode.HELPDESK_STAMPS, spans, about=numbers)
    if crossed > min(few_polls(seen.poll), total(spans) / 2):
        yield Doubt(DoubtCode.TRAFFIC_CROSSED, spans)
    elif not stamped:
        yield Doubt(DoubtCode.TICKET_ALONE, spans, about=numbers)


def _reports(outage: Outage, seen: MeasuredTime) -> Iterator[Doubt]:
    """Doubts the time at which the carrier is taken to have known."""
    if outage.cause in OWN_WORKS or outage.told_at is None:
        return
    for ticket in outage.tickets:
        if outage.told_at not in (ticket.reported_at, ticket.notified_at):
            continue
        if outage.measured and failed_again(ticket, outage.measured[0].start, seen):
            yield Doubt(DoubtCode.FAILED_AGAIN, (outage.span,), about=ticket.ticket)
        # Where the outage starts at the same stamp, that is one doubt, and not two.
        timed = outage.measured or ticket.started_at
        if timed and "reported_at" in ticket.stamps and outage.told_at == ticket.reported_at:
            yield Doubt(DoubtCode.STAMPED_REPORT, (outage.span,), about=ticket.ticket)
