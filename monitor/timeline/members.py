"""A redundant group of circuits, which is down only while all of its members are."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import datetime
from functools import reduce
from itertools import pairwise
from typing import NamedTuple

from monitor.timeline.outage import OWN_WORKS, Outage, earliest, stretches
from monitor.timeline.reconcile import under_windows
from monitor.timeline.spans import Span, clip, subtract, union
from monitor.timeline.windows import Window
from probes.facts import Cause

_SUBSCRIBERS = (Cause.CUSTOMER, Cause.SUSPENSION)


class MemberDown(NamedTuple):
    """A time in which one member was down, and the group was not."""

    circuit: str
    span: Span


def in_common(each: Sequence[Sequence[Span]]) -> list[Span]:
    """Returns the time that lies in every one of the lists."""
    return reduce(
        lambda so_far, spans: subtract(so_far, subtract(so_far, spans)), each, union(each[0])
    )


def group_outages(
    members: Sequence[Sequence[Outage]],
    members_up: Sequence[Span],
    own: Sequence[Outage],
    windows: Sequence[Window],
) -> list[Outage]:
    """Returns a group's outages, from its members' outages and those of its own evidence.

    The members say when the group was down, and a ticket on the group adds its report and cause.
    Its own evidence counts by itself only while no member was seen up.
    """
    shared = list(_all_down(members))
    told = (_with_tickets(outage, own) for outage in shared)
    found = [part for outage in told for part in under_windows(outage, windows)]
    spans = [outage.span for outage in shared]
    for outage in own:
        if outage.measured or not clip(spans, outage.span):
            found += map(outage.over, subtract([outage.span], [*members_up, *spans]))
    return stretches(found)


def _all_down(members: Sequence[Sequence[Outage]]) -> Iterator[Outage]:
    for whole in in_common([[outage.span for outage in each] for each in members]):
        near = [[outage for outage in each if outage.span.overlaps(whole)] for each in members]
        # What a member's outage has become by now says nothing of when it failed.
        failed = [_failed_at(each, some[0]) for each, some in zip(members, near, strict=True)]
        edges = {at for some in near for o in some for span in clip([o.span], whole) for at in span}
        for start, end in pairwise(sorted(edges)):
            legs = [next(o for o in some if o.span.holds(start)) for some in near]
            yield _as_one(legs, failed, Span(start, end))


def _failed_at(outages: Sequence[Outage], outage: Outage) -> datetime:
    return next(s.start for s in union(o.span for o in outages) if s.holds(outage.start))


def _as_one(legs: Sequence[Outage], failed: Sequence[datetime], span: Span) -> Outage:
    """Takes the cause from the member that failed last, unless the subscriber took one down."""
    _, last = max(
        zip(failed, legs, strict=True),
        key=lambda pair: (pair[1].cause in _SUBSCRIBERS, pair[0], pair[1].cause in OWN_WORKS),
    )
    known = [leg.known_at for leg in legs]
    # Word that the first member had failed was no notice that the group was down.
    tickets = (
        ticket if at == max(failed) else replace(ticket, notified_at=None)
        for at, leg in zip(failed, legs, strict=True)
        for ticket in leg.tickets
    )
    return Outage(
        start=span.start,
        end=span.end,
        cause=last.cause,
        section=last.section,
        told_at=max(filter(None, known)) if all(known) else None,
        cause_stated=last.cause_stated or last.cause is not Cause.CARRIER,
        measured=tuple(in_common([[span], *(leg.measured for leg in legs)])),
        seen_up=any(leg.seen_up for leg in legs),
        sources=tuple(sorted({source for leg in legs for source in leg.sources})),
        tickets=tuple(tickets),
    )


def _with_tickets(outage: Outage, own: Sequence[Outage]) -> Outage:
    for other in (each for each in own if each.tickets and each.span.overlaps(outage.span)):
        told_at = earliest((outage.told_at, other.told_at))
        outage = replace(outage.citing(other), told_at=told_at)
        if other.cause_stated:
            outage = replace(outage, cause=other.cause, section=other.section, cause_stated=True)
    return outage
