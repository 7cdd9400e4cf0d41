"""Builds a timeline from loose facts, and says it in Tokyo wall-clock time."""

from dataclasses import replace
from datetime import timedelta
from zoneinfo import ZoneInfo

from monitor.timeline.evidence import Evidence, Policy, Route
from monitor.timeline.probe_days import summarise
from monitor.timeline.spans import Span, subtract
from monitor.timeline.timeline import build_timeline
from probes.facts import Sample, Watch
from tests.support.facts import at

TOKYO = ZoneInfo("Asia/Tokyo")


def timeline(*facts, now="2026-12-10 00:00", route=None, upstream=(), **policy):
    evidence = replace(evidence_of(*facts), route=route or Route(), upstream=upstream)
    return build_timeline(evidence, Policy(**policy), at(now))


def evidence_of(*facts):
    """The facts arrive in the order given."""
    records = [fact for fact in facts if not isinstance(fact, Sample | Watch)]
    first = at("2026-12-01 00:00")
    return Evidence(
        tuple(replace(r, recorded_at=first + timedelta(seconds=n)) for n, r in enumerate(records)),
        tuple(fact for fact in facts if isinstance(fact, Watch)),
        summarise((fact for fact in facts if isinstance(fact, Sample)), [TOKYO]),
    )


def hhmm(instant):
    return instant and f"{instant.astimezone(TOKYO):%H:%M}"


def said(line):
    return [f"{hhmm(o.start)}-{'open' if o.open else hhmm(o.end)} {o.cause}" for o in line.outages]


def unknown(line, start, end):
    gaps = subtract([Span(at(start), at(end))], [*line.up, *(o.span for o in line.outages)])
    return [f"{hhmm(gap.start)}-{hhmm(gap.end)}" for gap in gaps]
