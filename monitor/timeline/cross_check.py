"""Holds polls, probes and the circuits upstream against each other.

A port that reads down is down. Silence is weaker: it is an outage only if nothing else came back
over the circuit, and if the monitor could have heard an answer.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from itertools import pairwise

from monitor.timeline.evidence import Evidence, Policy
from monitor.timeline.gaps import bridges, subscribers_shuts
from monitor.timeline.measured_time import USUAL_POLL, MeasuredTime, few_polls
from monitor.timeline.probe_days import Spell
from monitor.timeline.sightings import BLIND, Sighting
from monitor.timeline.spans import Span, clip, subtract, total, union
from probes.facts import Link, LinkEvent, LinkReading, Reason

# A device is stated silent at its third missed poll, so until then its last state seems to hold.
_POLLS_TO_NOTICE = 4


@dataclass
class CrossCheck:
    """One circuit's sightings, and what is left of them once each has been held to the others."""

    evidence: Evidence
    policy: Policy
    now: datetime
    watched: Sequence[Sighting]  # by polls, blind time too
    by_counters: Sequence[Sighting]
    by_probes: Sequence[Sighting]
    runs: Sequence[Spell]
    blocked: list[Span] = field(default_factory=list)  # probes were lost, though polls crossed

    def __post_init__(self) -> None:
        self.watched = sorted(self.watched, key=lambda sighting: sighting.seen_at)
        stated = [s.reading.poll_seconds for s in self.watched if s.reading]
        # Only a poller that states its interval also tells of each missed poll.
        self.tells_of_misses = bool(stated and stated[-1])
        self.poll = timedelta(seconds=stated[-1]) if self.tells_of_misses else USUAL_POLL
        self.few = few_polls(self.poll)
        cut_off = (s.span for s in self.watched if _reason(s) is Reason.CUT_OFF)
        self.blind = union([*cut_off, *(each.span for each in self.evidence.upstream)])
        self.probes_crossed = union(s.span for s in self.by_probes if s.state is Link.UP)
        self.polls_crossed = union(self._polls_that_crossed())

    def measured_time(
        self, link_reading: LinkReading | None, cut_off: LinkReading | None
    ) -> MeasuredTime:
        ports = [s for s in (*self.watched, *self.by_counters) if s.state in (Link.DOWN, Link.SHUT)]
        shut = union(s.span for s in ports if s.state is Link.SHUT)
        found = [*ports, *self._isolation(), *self._losses(shut)]
        faults = [s for s in found if s.span.start < s.span.end]
        down = union(fault.span for fault in faults)
        crossed = union([*self.probes_crossed, *self.polls_crossed, *self.evidence.downstream])
        port_up = (s.span for s in self.watched if s.state is Link.UP)
        seen_up = union([*crossed, *port_up])
        not_up = [*down, *_between_silences(faults, crossed)]
        up = subtract([*seen_up, *self._proven_up(faults, seen_up)], not_up)
        faults += bridges(faults, up, self.few)
        down = union(fault.span for fault in faults)
        silent = (s.span for s in self.watched if s.silent and _reason(s) is not Reason.ANSWERED)
        blocked = (s for s in self.blocked if s.end == self.now and self._outlasts_misses(s))
        return MeasuredTime(
            now=self.now,
            up=up,
            down=down,
            shut=subscribers_shuts(shut, down, self.poll),
            faults=faults,
            link_reading=link_reading,
            poll=self.poll,
            crossed=subtract(crossed, (s.span for s in faults if s.silent)),
            answering=self._answering(),
            silent=subtract(silent, [*self.blind, *crossed]),
            blind=self.blind,
            cut_off=cut_off,
            probe_blocked_since=next((s.start for s in blocked if not self._missing_now()), None),
        )

    def _polls_that_crossed(self) -> Iterator[Span]:
        """Yields the time in which a device that has no other path was answering."""
        if not self.evidence.route.only_path:
            return
        for each in self.watched:
            if each.state is Link.UP or _reason(each) is Reason.ANSWERED:
                yield Span(each.seen_at, each.span.end)

    def _answering(self) -> list[Span]:
        rounds = (Span(run.first, run.last) for run in self.runs if run.answered)
        unnoticed = _POLLS_TO_NOTICE * self.poll
        return union(
            [*rounds, *(Span(start, end - unnoticed) for start, end in self.polls_crossed)]
        )

    def _missing_now(self) -> bool:
        """Whether a poll has just been missed, so that the device may be about to go silent."""
        return self._missed(Span(self.now - self.few, self.now))

    def _outlasts_misses(self, span: Span) -> bool:
        return span.end - span.start > _POLLS_TO_NOTICE * self.poll

    def _isolation(self) -> Iterator[Sighting]:
        """Yields the silence of a device that has no other path, where nothing disproves it."""
        for each in self._isolated():
            answered = union(clip([*self.probes_crossed, *self.evidence.downstream], each.span))
            if total(answered) > _POLLS_TO_NOTICE * self.poll:
                continue  # the agent is silent over a working line, so its silence says nothing
            for span in subtract([each.span], [*answered, *self.blind]):
                # A branch is seen to fail, and to come back, a little apart from its hub.
                if span.end - span.start > self.few or not _adjoins(span, self.blind):
                    yield each._replace(span=span)

    def _isolated(self) -> Iterator[Sighting]:
        last: Sighting | None = None
        for each, following in pairwise([*self.watched, None]):
            assert each is not None
            # A poller that has just started cannot tell isolation from a wrong community.
            goes_on = (
                last is not None
                and each.state is Link.UNREACHABLE
                and _reason(each) is Reason.NONE
                and _watch(each) != _watch(last)
                and each.span.start - last.span.end <= self.few
            )
            last = each if goes_on or each.state is Link.ISOLATED else None
            if last is None:
                continue
            end = each.span.end
            if following and _watch(following) == _watch(each) and following.state not in BLIND:
                # The port may have come up long before the path behind it did.
                end = max(end, following.seen_at - self.poll)
            yield each._replace(span=Span(each.span.start, end), state=Link.ISOLATED)

    def _losses(self, shut: list[Span]) -> Iterator[Sighting]:
        """Yields the runs of lost probes that nothing else explains."""
        runs = {run.first: run for run in self.runs[:-1]}
        for each in self.by_probes:
            if each.state is not Link.DOWN:
                continue
            start, end = each.span
            if each.interval and (run := runs.get(start)):
                # If the next round is overdue, nothing was probing when the line came back.
                end = min(end, run.last + max(2 * each.interval, self.few))
            blocked = list(self._blocked(Span(start, end)))
            self.blocked += blocked
            explained = [*blocked, *self.evidence.downstream, *self.blind, *shut]
            for span in subtract([Span(start, end)], explained):
                # What is left over must be long enough to be an outage by itself.
                least = self.policy.losses_for_outage * each.interval
                if _adjoins(span, [*self.blind, *self.evidence.downstream]):
                    least = max(least, self.few)
                if span == (start, end) or span.end - span.start >= least:
                    yield each._replace(span=span, seen_at=span.start)

    def _blocked(self, lost: Span) -> Iterator[Span]:
        """Yields the parts of a run of lost probes in which polls crossed the circuit."""
        for span in clip(self.polls_crossed, lost):
            if self._outlasts_misses(span) or (self.tells_of_misses and not self._missed(span)):
                yield span

    def _missed(self, span: Span) -> bool:
        """Whether a poll went unanswered in the span, or next to it."""
        near = Span(span.start - self.poll, span.end + self.poll)
        misses = (event.at for event in self.evidence.of(LinkEvent) if event.event == "missed")
        silences = (s.span for s in self.watched if s.silent and _reason(s) is not Reason.ANSWERED)
        return any(map(near.holds, misses)) or any(map(near.overlaps, silences))

    def _proven_up(self, faults: Sequence[Sighting], seen_up: list[Span]) -> list[Span]:
        """Returns the unwatched time that a port's counters show to be up.

        They say nothing of a path that was dead while the port stayed up, just before or after.
        """
        by_counters = [s.span for s in self.by_counters if s.state is Link.UP]
        silences = union(fault.span for fault in faults if fault.silent)
        unseen = subtract(by_counters, [*seen_up, *silences, *self.blind])
        return [span for span in unseen if not _adjoins(span, silences)]


def _between_silences(faults: Sequence[Sighting], crossed: list[Span]) -> list[Span]:
    """Returns the gaps between silences in which nothing crossed the circuit.

    The port may have been up all along, so its being up does not show that the path came back.
    """
    silences = union(fault.span for fault in faults if fault.silent)
    gaps = [Span(one.end, following.start) for one, following in pairwise(silences)]
    empty = set(subtract(gaps, crossed))
    return [gap for gap in gaps if gap in empty]


def _reason(sighting: Sighting) -> Reason:
    return sighting.reading.reason if sighting.reading else Reason.NONE


def _watch(sighting: Sighting) -> str:
    return sighting.reading.watch if sighting.reading else ""


def _adjoins(span: Span, others: Sequence[Span]) -> bool:
    return any(other.end == span.start or other.start == span.end for other in others)
