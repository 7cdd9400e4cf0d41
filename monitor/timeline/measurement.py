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
    span: Span
    state: Link
    source: Literal["snmp", "probes"]
    seen_at: datetime  # when the monitor learned of it


@dataclass(frozen=True, slots=True)
class Measurement:
    now: datetime  # where whatever still goes on ends
    up: list[Span]
    down: list[Span]  # shut time too
    faults: list[Sighting]  # what `down` is made of
    reading: LinkReading | None  # the latest, if its watch is still going


def measure(evidence: Evidence, losses_for_outage: int, now: datetime) -> Measurement:
    readings = sorted(evidence.of(LinkReading), key=lambda reading: reading.seen_at)
    live = _live_watches(evidence.watches, now)
    latest = {r.watch: r for r in readings if r.watch in live}.values()
    # When a circuit moves to another poller, the old one's farewell can come last.
    current = max(latest, key=lambda r: (r.state is not Link.UNKNOWN, r.seen_at), default=None)
    # After the clock steps back, the latest reading lies ahead of it and still holds.
    now = max([now, *(reading.seen_at + TICK for reading in latest)])
    ends = {watch.watch: now if watch.watch in live else watch.until for watch in evidence.watches}
    watched = list(_watched(readings, ends))
    runs = list(evidence.probing.spells(now))
    polled = [*watched, *_proven(readings, watched, runs)]
    drops = sorted(s.span.start for s in polled if s.state is not Link.UP)
    sightings = [*polled, *_probed(runs, drops, losses_for_outage, now)]
    faults = [s for s in sightings if s.state is not Link.UP and s.span.start < s.span.end]
    down = union(fault.span for fault in faults)
    up = subtract((s.span for s in sightings if s.state is Link.UP), down)
    return Measurement(now, up, down, faults, current)


def _live_watches(watches: Sequence[Watch], now: datetime) -> set[str]:
    """An observer's later watch ends its earlier one, even if that never said goodbye."""
    # A watch that began after `now` is from before the clock stepped back, so not the later one.
    ordered = sorted(watches, key=lambda w: (w.started_at <= now + _LAPSE, w.started_at, w.watch))
    latest = {watch.observer: watch for watch in ordered}
    return {w.watch for w in latest.values() if not w.stopped and now - w.until <= _LAPSE}


def _watched(readings: Sequence[LinkReading], ends: dict[str, datetime]) -> Iterator[Sighting]:
    """Each reading holds until the next one of its watch, or the watch's end."""
    by_watch: dict[str, list[LinkReading]] = defaultdict(list)
    for reading in readings:
        by_watch[reading.watch].append(reading)
    for watch, chain in by_watch.items():
        starts = [chain[0].seen_at]
        for before, reading in pairwise(chain):
            # A change cannot be older than a poll that saw the earlier state.
            credible = before.seen_at <= reading.since <= reading.seen_at
            credible &= before.port == reading.port
            starts.append(reading.since if credible else reading.seen_at)
        starts.append(max(ends.get(watch, starts[-1]), chain[-1].seen_at))
        for reading, start, end in zip(chain, starts, starts[1:], strict=False):
            if reading.state not in BLIND:
                yield Sighting(Span(start, end), reading.state, "snmp", reading.seen_at)


def _proven(
    readings: Sequence[LinkReading], watched: Sequence[Sighting], runs: Sequence[Spell]
) -> Iterator[Sighting]:
    """The unwatched time before a reading that the device's own counters account for."""
    ends = {sighting.seen_at: sighting.span.end for sighting in watched}
    port, moved_at = readings[0].port if readings else "", None
    last_seen: LinkReading | None = None
    for reading in readings:
        # A former poller's farewell may come late, and is no move back.
        if reading.port != port and reading.state is not Link.UNKNOWN:
            port, moved_at = reading.port, reading.seen_at
        if reading.state in BLIND:
            continue
        before, last_seen = last_seen, reading
        if not reading.proven:
            continue
        up = reading.state is Link.UP
        if before is None:
            # Uptime from before monitoring began would pass off an unwatched month as a good one.
            # And a port that was down while probes were answered did not carry the circuit then.
            answers = (r.last for r in runs if r.answered and r.first < reading.seen_at)
            start = max([reading.since, *([readings[0].seen_at] if up else answers)])
        elif reading.since < before.seen_at and up != (before.state is Link.UP):
            continue  # the counters deny a state that we saw
        else:
            start = max(reading.since, ends[before.seen_at])
        # What a port did before the circuit came to it says nothing of the circuit.
        start = max(start, moved_at or start)
        if start < reading.seen_at:
            yield Sighting(Span(start, reading.seen_at), reading.state, "snmp", reading.seen_at)


def _probed(
    runs: Sequence[Spell], drops: Sequence[datetime], losses_for_outage: int, now: datetime
) -> Iterator[Sighting]:
    """`drops` are the times at which polls saw the interface go down, in order."""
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
            drop = bisect_right(drops, (run if run.answered else runs[index - 1]).last)
            end = min([span.end, *drops[drop : drop + 1]])
            yield Sighting(Span(span.start, max(span.start, end)), Link.UP, "probes", run.first)
