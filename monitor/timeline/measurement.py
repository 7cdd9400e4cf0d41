"""What polls and probes saw together: when the circuit was up, down or shut."""

from collections.abc import Sequence
from datetime import datetime, timedelta

from monitor.timeline.cross_check import CrossCheck
from monitor.timeline.evidence import FIRST_RULES, Evidence, Policy
from monitor.timeline.measured_time import MeasuredTime
from monitor.timeline.probe_days import stitch
from monitor.timeline.sightings import BLIND, in_hindsight, polled, probed, proven
from monitor.timeline.spans import TICK, subtract, union
from probes.facts import WATCH_LAPSE_SECONDS, Link, LinkReading, Reason, Watch

_LAPSE = timedelta(seconds=WATCH_LAPSE_SECONDS)


def measure(evidence: Evidence, policy: Policy, now: datetime) -> MeasuredTime:
    """Combines link readings and probe rounds into up and down time."""
    link_readings = in_hindsight(sorted(evidence.of(LinkReading), key=lambda each: each.seen_at))
    live = _live_watches(evidence.watches, now)
    latest = {r.watch: r for r in link_readings if r.watch in live}.values()
    # When a circuit moves to another poller, the old one's final "unknown" can come last.
    current = max(latest, key=lambda r: (r.state is not Link.UNKNOWN, r.seen_at), default=None)
    cut_off = current if current and current.reason is Reason.CUT_OFF else None
    if current and not current.port and current.reason in (Reason.CUT_OFF, Reason.RECONNECTED):
        current = None  # the circuit has no interface, and this speaks only of its poller
    # After the clock steps back, the latest link reading lies ahead of it and still holds.
    now = max([now, *(link_reading.seen_at + TICK for link_reading in latest)])
    ends = {watch.watch: now if watch.watch in live else watch.until for watch in evidence.watches}
    watched = list(polled(link_readings, ends))
    probing = evidence.probing
    if policy.rules == FIRST_RULES:  # they knew no unsent rounds, which a new import may have added
        probing = probing._replace(runs=stitch([run for run in probing.runs if run[2]]))
    runs = list(probing.spells(now))
    by_counters = list(proven(link_readings, watched, runs))
    by_polls = [s for s in (*watched, *by_counters) if s.state not in BLIND]
    drops = sorted(s.span.start for s in by_polls if s.state is not Link.UP)
    by_probes = list(probed(runs, drops, policy.losses_for_outage, now))
    if policy.rules != FIRST_RULES:
        check = CrossCheck(evidence, policy, now, watched, by_counters, by_probes, runs)
        return check.measured_time(current, cut_off)

    # Under the first rules, any sign of down wins.
    sightings = [*by_polls, *by_probes]
    faults = [s for s in sightings if s.state is not Link.UP and s.span.start < s.span.end]
    down = union(fault.span for fault in faults)
    up = subtract((s.span for s in sightings if s.state is Link.UP), down)
    shut = union(fault.span for fault in faults if fault.state is Link.SHUT)
    return MeasuredTime(now=now, up=up, down=down, shut=shut, faults=faults, link_reading=current)


def _live_watches(watches: Sequence[Watch], now: datetime) -> set[str]:
    """Returns the watches that are still going.

    A poller's later watch ends its earlier one, even if the earlier one was never marked stopped.
    """
    # A watch that began after `now` is from before the clock stepped back, so not the later one.
    ordered = sorted(
        watches, key=lambda w: (w.started_at <= now + _LAPSE, w.started_at, w.until, w.watch)
    )
    latest = {watch.observer: watch for watch in ordered}
    return {w.watch for w in latest.values() if not w.stopped and now - w.until <= _LAPSE}
