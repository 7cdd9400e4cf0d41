"""What polls and probes saw: when the circuit was up, down or shut."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import pairwise
from typing import Literal, NamedTuple

from monitor.timeline.evidence import Evidence
from monitor.timeline.probe_days import PROBE_GAP, Spell
from monitor.timeline.spans import TICK, Span, subtract, union
from probes.facts import WATCH_LAPSE_SECONDS, Link, LinkReading, Watch

BLIND = (Link.UNREACHABLE, Link.UNKNOWN)
_LAPSE = timedelta(seconds=WATCH_LAPSE_SECONDS)


class Sighting(NamedTuple):
    """A span in which polls or probes saw the circuit in one state."""

    span: Span
    state: Link
    source: Literal["snmp", "probes"]
    seen_at: datetime  # when the monitor learned of it


@dataclass(frozen=True, slots=True)
class MeasuredTime:
    """When polls and probes saw a circuit up or down. Any other time is unknown."""

    now: datetime  # where whatever still goes on ends
    up: list[Span]
    down: list[Span]  # shut time too
    faults: list[Sighting]  # what `down` is made of
    link_reading: LinkReading | None  # the latest, if its watch is still going


def measure(evidence: Evidence, losses_for_outage: int, now: datetime) -> MeasuredTime:
    """Combines link readings and probe rounds into up and down time. Down wins over up."""
    link_readings = sorted(evidence.of(LinkReading), key=lambda link_reading: link_reading.seen_at)
    live = _live_watches(evidence.watches, now)
    latest = {r.watch: r for r in link_readings if r.watch in live}.values()
    # When a circuit moves to another poller, the old one's final "unknown" can come last.
    current = max(latest, key=lambda r: (r.state is not Link.UNKNOWN, r.seen_at), default=None)
    # After the clock steps back, the latest link reading lies ahead of it and still holds.
    now = max([now, *(link_reading.seen_at + TICK for link_reading in latest)])
    ends = {watch.watch: now if watch.watch in live else watch.until for watch in evidence.watches}
    watched = list(_watched(link_readings, ends))
    runs = list(evidence.probing.spells(now))
    polled = [*watched, *_proven(link_readings, watched, runs)]
    drops = sorted(s.span.start for s in polled if s.state is not Link.UP)
    sightings = [*polled, *_probed(runs, drops, losses_for_outage, now)]
    faults = [s for s in sightings if s.state is not Link.UP and s.span.start < s.span.end]
    down = union(fault.span for fault in faults)
    up = subtract((s.span for s in sightings if s.state is Link.UP), down)
    return MeasuredTime(now, up, down, faults, current)


def _live_watches(watches: Sequence[Watch], now: datetime) -> set[str]:
    """Returns the watches that are still going.

    A poller's later watch ends its earlier one, even if the earlier one was never marked stopped.
    """
    # A watch that began after `now` is from before the clock stepped back, so not the later one.
    ordered = sorted(watches, key=lambda w: (w.started_at <= now + _LAPSE, w.started_at, w.watch))
    latest = {watch.observer: watch for watch in ordered}
    return {w.watch for w in latest.values() if not w.stopped and now - w.until <= _LAPSE}


def _watched(link_readings: Sequence[LinkReading], ends: dict[str, datetime]) -> Iterator[Sighting]:
    """Yields what polls saw. A link reading holds until its watch has another one, or ends."""
    by_watch: dict[str, list[LinkReading]] = defaultdict(list)
    for link_reading in link_readings:
        by_watch[link_reading.watch].append(link_reading)
    for watch, chain in by_watch.items():
        starts = [chain[0].seen_at]
        for before, link_reading in pairwise(chain):
            # A change cannot be older than a poll that saw the earlier state.
            credible = before.seen_at <= link_reading.since <= link_reading.seen_at
            credible &= before.port == link_reading.port
            starts.append(link_reading.since if credible else link_reading.seen_at)
        starts.append(max(ends.get(watch, starts[-1]), chain[-1].seen_at))
        for link_reading, start, end in zip(chain, starts, starts[1:], strict=False):
            if link_reading.state not in BLIND:
                yield Sighting(Span(start, end), link_reading.state, "snmp", link_reading.seen_at)


def _proven(
    link_readings: Sequence[LinkReading], watched: Sequence[Sighting], runs: Sequence[Spell]
) -> Iterator[Sighting]:
    """Yields the unwatched time before a link reading that the device's own counters prove."""
    ends = {sighting.seen_at: sighting.span.end for sighting in watched}
    port, moved_at = link_readings[0].port if link_readings else "", None
    last_seen: LinkReading | None = None
    for link_reading in link_readings:
        # A former poller's final "unknown" may come late, and is no move back.
        if link_reading.port != port and link_reading.state is not Link.UNKNOWN:
            port, moved_at = link_reading.port, link_reading.seen_at
        if link_reading.state in BLIND:
            continue
        before, last_seen = last_seen, link_reading
        if not link_reading.proven:
            continue
        up = link_reading.state is Link.UP
        if before is None:
            # Uptime from before monitoring began would pass off an unwatched month as a good one.
            # And a port that was down while probes were answered did not carry the circuit then.
            answers = (r.last for r in runs if r.answered and r.first < link_reading.seen_at)
            not_before = [link_readings[0].seen_at] if up else list(answers)
            start = max([link_reading.since, *not_before])
        elif link_reading.since < before.seen_at and up != (before.state is Link.UP):
            continue  # the counters deny a state that we saw
        else:
            start = max(link_reading.since, ends[before.seen_at])
        # What a port did before the circuit came to it says nothing of the circuit.
        start = max(start, moved_at or start)
        if start < link_reading.seen_at:
            yield Sighting(
                Span(start, link_reading.seen_at), link_reading.state, "snmp", link_reading.seen_at
            )


def _probed(
    runs: Sequence[Spell], drops: Sequence[datetime], losses_for_outage: int, now: datetime
) -> Iterator[Sighting]:
    """Yields what probes saw.

    `drops` are the times at which polls saw the interface go down, in order.
    """
    for index, run in enumerate(runs):
        following = runs[index + 1].first if index + 1 < len(runs) else now
        span = Span(run.first, following if following - run.last <= PROBE_GAP else run.last)
        follows_on = index > 0 and run.first - runs[index - 1].last <= PROBE_GAP
        if run.answered and follows_on and span.start == span.end < now - PROBE_GAP:
            # A lone last answer shows that the line came back, so no ticket fills in after it.
            span = Span(span.start, span.start + timedelta(seconds=1))
        if not run.answered and run.rounds >= losses_for_outage:
            yield Sighting(span, Link.DOWN, "probes", run.first)
        elif run.answered or follows_on:
            # A loss or two after an answer is ordinary packet loss.
            # But an answer from before the interface went down cannot show that it is back.
            last_answer = run.last if run.answered else runs[index - 1].last
            next_drop = bisect_right(drops, last_answer)
            end = min(span.end, drops[next_drop]) if next_drop < len(drops) else span.end
            yield Sighting(Span(span.start, max(span.start, end)), Link.UP, "probes", run.first)
