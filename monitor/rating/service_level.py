"""How the line did in a period: availability with its coverage, latency, and the picture."""

from datetime import timedelta
from fractions import Fraction

from monitor.i18n import percent
from monitor.rating.figures import milliseconds
from monitor.rating.outage_entries import causes_of, exact_seconds
from monitor.rating.rules.measured import threshold_of
from monitor.rating.statement import Availability, Latency, MemberOutage, Stretch
from monitor.rating.worksheet import Worksheet
from monitor.tariffs.counting import Counting
from monitor.tariffs.rules import LatencyRule
from monitor.tariffs.terms import Terms
from monitor.timeline.spans import TICK, Span, clip, length_of, subtract, total, union
from monitor.timeline.timeline import Timeline
from probes.facts import Cause


def _causes_shown_as_down(terms: Terms) -> set[Cause]:
    """Returns the causes whose outages are shown as down. The rest are shown as excluded."""
    rules = list(terms.rules.values())
    sla = {cause for rule in rules if isinstance(rule, Counting) for cause in rule.causes}
    waived = {cause for rule in rules for cause in causes_of(rule)}
    return sla or waived or set(Cause) - {Cause.CUSTOMER, Cause.SUSPENSION}


def service_level(sheet: Worksheet, timeline: Timeline) -> tuple[Availability, list[Stretch]]:
    start, end = sheet.bill.span
    # A ticket may run ahead of the clock; it is priced, so it is shown.
    reached = max([timeline.now, *(o.end for o in sheet.outages if o.start < end)])
    so_far = Span(start, max(start, min(end, reached)))
    causes = _causes_shown_as_down(sheet.terms)
    down = union(clip((o.span for o in sheet.outages if o.cause in causes), so_far))
    excluded = union(clip((o.span for o in sheet.outages if o.cause not in causes), so_far))
    up = clip(timeline.up, so_far)
    unknown = subtract([so_far], up + down + excluded)

    def share(length: timedelta) -> Fraction:
        return Fraction(length // TICK, (so_far.end - start) // TICK) if length else Fraction()

    target = sheet.target
    stands = target is not None and (sheet.has_data or target.published)
    availability = Availability(
        percent=percent(1 - share(total(down))) if sheet.has_data else None,
        coverage_percent=percent(share(total(clip(timeline.measured, so_far)))),
        down_seconds=exact_seconds(total(down)),
        excluded_seconds=exact_seconds(total(excluded)),
        unknown_seconds=exact_seconds(total(unknown)),
        sla_percent=percent(target.achieved) if target and stands else None,
        source="carrier" if target and target.published else "operator",
        target_percent=target and percent(target.target),
        budget_seconds=target and exact_seconds(length_of(max(target.budget, Fraction()))),
    )
    states = {"up": up, "down": down, "excluded": excluded, "unknown": unknown}
    pieces = sorted((span, state) for state, spans in states.items() for span in spans)
    picture = [
        Stretch.model_validate(
            {"start": sheet.local(span.start), "end": sheet.local(span.end), "state": state}
        )
        for span, state in pieces
    ]
    return availability, picture


def members_down(sheet: Worksheet, timeline: Timeline) -> list[MemberOutage]:
    return [
        MemberOutage(
            circuit=circuit,
            start=sheet.local(start),
            end=None if end == timeline.now else sheet.local(end),
        )
        for circuit, span in sorted(timeline.members_down, key=lambda each: each.span)
        for start, end in clip([span], sheet.bill.span)
    ]


def latency_level(sheet: Worksheet) -> Latency:
    month = sheet.bill.period.month
    mean, daily = sheet.figures.latency(month), sheet.figures.daily(month)
    rules = (rule for rule in sheet.terms.rules.values() if isinstance(rule, LatencyRule))
    baseline = sheet.account.contract.baseline_ms
    threshold = min(filter(None, (threshold_of(rule, baseline) for rule in rules)), default=None)
    return Latency(
        mean_ms=None if mean.ms is None else milliseconds(mean.ms),
        source="carrier" if mean.published else "operator",
        threshold_ms=None if threshold is None else milliseconds(threshold),
        sent=sum(daily.sent),
        received=sum(daily.received),
        daily_mean_ms=daily.means_ms(),
        daily_sent=daily.sent,
        daily_received=daily.received,
    )
