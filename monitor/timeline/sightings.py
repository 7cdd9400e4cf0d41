"""What polls saw, and what probes saw, each taken by itself."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from itertools import pairwise
from typing import Literal, NamedTuple

from monitor.timeline.probe_days import PROBE_GAP, Spell
from monitor.timeline.spans import Span
from probes.facts import Link, LinkReading, Reason

BLIND = (Link.UNREACHABLE, Link.UNKNOWN)


class Sighting(NamedTuple):
    """A span in which polls or probes saw the circuit in one state."""

    span: Span
    state: Link
    source: Literal["snmp", "probes"]
    seen_at: datetime  # when the monitor learned of it
    reading: LinkReading | None = None  # the one that it comes from, for polls
    interval: timedelta = timedelta()  # between rounds, for probes

    @property
    def silent(self) -> bool:
        """Whether it rests only on the lack of an answer, which a fault anywhere can cause."""
        lost = self.source == "probes" and self.state is Link.DOWN
        return lost or self.state in (Link.ISOLATED, Link.UNREACHABLE)


def in_hindsight(link_readings: Sequence[LinkReading]) -> list[LinkReading]:
    """Puts right the states that only a neighbouring link reading can explain."""
    found: list[LinkReading] = []
    for each in link_readings:
        before = found[-1] if found and found[-1].port == each.port else None
        if each.remade:
            # The agent had kept a deleted interface's row, and showed it as shut.
            for index in reversed(range(len(found))):
                if found[index].state is Link.SHUT:
                    found[index] = replace(found[index], state=Link.DOWN)
                elif found[index].state is not Link.UNKNOWN:
                    break
        # A poller that has just started cannot tell a deleted interface from a mistyped name.
        gone = each.state is Link.UNKNOWN and each.reason is Reason.ABSENT
        if gone and before and before.state not in BLIND:
            found.append(replace(each, state=Link.DOWN))
        else:
            found.append(each)
    return found


def polled(link_readings: Sequence[LinkReading], ends: dict[str, datetime]) -> Iterator[Sighting]:
    """Yields what polls saw. A link reading holds until its watch has another one, or ends."""
    by_watch: dict[str, list[LinkReading]] = defaultdict(list)
    for link_reading in link_readings:
        by_watch[link_reading.watch].append(link_reading)
    for watch, chain in by_watch.items():
        # Silence is stated only after several polls, and dated from the first of them.
        starts = [chain[0].since if chain[0].state is Link.UNREACHABLE else chain[0].seen_at]
        for before, link_reading in pairwise(chain):
            # A change cannot be older than a poll that saw the earlier state.
            credible = before.seen_at <= link_reading.since <= link_reading.seen_at
            credible &= before.port == link_reading.port
            starts.append(link_reading.since if credible else link_reading.seen_at)
        starts.append(max(ends.get(watch, starts[-1]), chain[-1].seen_at))
        for each, start, end in zip(chain, starts, starts[1:], strict=False):
            yield Sighting(Span(start, end), each.state, "snmp", each.seen_at, each)


def proven(
    link_readings: Sequence[LinkReading], watched: Sequence[Sighting], runs: Sequence[Spell]
) -> Iterator[Sighting]:
    """Yields the unwatched time before a link reading that the device's own counters prove."""
    ends = {s.seen_at: s.span.end for s in watched if s.state not in BLIND}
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
        if start < (seen_at := link_reading.seen_at):
            yield Sighting(Span(start, seen_at), link_reading.state, "snmp", seen_at, link_reading)


def probed(
    runs: Sequence[Spell], drops: Sequence[datetime], losses_for_outage: int, now: datetime
) -> Iterator[Sighting]:
    """Yields what probes saw.

    `drops` are the times at which polls saw the interface go down, in order.
    """
    for index, run in enumerate(runs):
        if not run.rounds:
            continue  # nothing was sent, which ends the run before it and says no more
        following = runs[index + 1].first if index + 1 < len(runs) else now
        span = Span(run.first, following if following - run.last <= PROBE_GAP else run.last)
        before = runs[index - 1]
        follows_on = index > 0 and before.rounds > 0 and run.first - before.last <= PROBE_GAP
        if run.answered and follows_on and span.start == span.end < now - PROBE_GAP:
            # A lone last answer shows that the line came back, so no ticket fills in after it.
            span = Span(span.start, span.start + timedelta(seconds=1))
        if not run.answered and run.rounds >= losses_for_outage:
            yield Sighting(span, Link.DOWN, "probes", run.first, interval=run.interval)
        elif run.answered or follows_on:
            # A loss or two after an answer is ordinary packet loss.
            # But an answer from before the interface went down cannot show that it is back.
            last_answer = run.last if run.answered else before.last
            next_drop = bisect_right(drops, last_answer)
            end = min(span.end, drops[next_drop]) if next_drop < len(drops) else span.end
            yield Sighting(Span(span.start, max(span.start, end)), Link.UP, "probes", run.first)
