"""A monitor as a source. Each kind fetches its own series, and this makes facts of them."""

from abc import abstractmethod
from bisect import bisect_right
from collections.abc import AsyncGenerator, AsyncIterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from probes.circuit import Circuit
from probes.facts import Fact, Sample
from probes.sources.client import Client
from probes.sources.links import LinkReplay, Polls
from probes.sources.series import Series, steps_of, usual_step
from probes.sources.source import Day, DayReader, Feed, Source, from_millis, to_millis

_ENOUGH_TO_BE_CUT_OFF = 3  # devices and targets
_LONGEST_RTT = 600  # seconds


class Round(NamedTuple):
    """What one round of probes sent and got back."""

    sent: int
    received: int
    rtt_ns: int  # of all the answers together


NOT_SENT = Round(0, 0, 0)


def answered(sent: int, received: int, seconds: float) -> Round | None:
    """None if the time is missing or cannot be right, since it must not pass for 0 ms."""
    sound = 0 < seconds <= _LONGEST_RTT * received and sent < 1_000_000
    return Round(sent, received, round(seconds * 1e9)) if sound else None


@dataclass(frozen=True, slots=True)
class Port:
    """One interface that a monitor watches, as `discover` lists it."""

    device: str
    index: str
    names: tuple[str, ...]  # those that are its alone, best first
    about: tuple[str, ...]  # its state and descriptions


class Monitor(Source):
    """A source that polls and pings the circuits which name it."""

    def __init__(self, name: str, client: Client, circuits: Sequence[Circuit]) -> None:
        super().__init__(name, client)
        self._feeds = [
            *(Feed("interface", f"{c.device} {c.interface}", c) for c in circuits if c.interface),
            *(Feed("probes", c.target, c) for c in circuits if c.target),
        ]

    def feeds(self) -> list[Feed]:
        return self._feeds

    def reader(self, day: Day) -> DayReader:
        return _Reader(day, self)

    @abstractmethod
    def polls(
        self, feeds: Sequence[Feed], start: int, end: int
    ) -> AsyncIterator[list[tuple[Feed, Polls]]]:
        """Yields, in batches, what it holds of each of these interfaces for the range."""

    @abstractmethod
    def rounds(
        self, feeds: Sequence[Feed], start: int, end: int
    ) -> AsyncIterator[list[tuple[Feed, Series[Round]]]]:
        """Yields, in batches, the rounds of probes to each of these targets in the range."""

    @abstractmethod
    async def ports(self, device: str, now: int) -> list[Port]:
        """The interfaces that it has lately seen on one device, or on all if that is blank."""


class _Answers:
    """When any device or target answered the monitor, which shows that it was not cut off."""

    def __init__(self) -> None:
        self._asked: set[str] = set()
        self._seconds: set[int] = set()
        self._ordered: list[int] = []
        self.reach = 0  # within this long, whatever is alive has answered

    def add_polls(self, feed: Feed, polls: Polls) -> None:
        self._add(feed.circuit.host, polls.rows.times or polls.scrapes.times, polls.rows.times)

    def add_rounds(self, feed: Feed, rounds: Series[Round]) -> None:
        answered = [time for time, each in rounds.samples() if each.received]
        self._add(feed.circuit.target, rounds.times, answered)

    def _add(self, address: str, asked: list[int], answered: list[int]) -> None:
        if asked:
            self._asked.add(address)
            self._seconds.update([time // 1000 for time in answered])
            self.reach = max(self.reach, usual_step(steps_of(asked)) * 3 // 2)
            self._ordered = []

    def around(self, time: int) -> bool:
        """Whether something answered both shortly before this time and shortly after."""
        self._ordered = seconds = self._ordered or sorted(self._seconds)
        after = bisect_right(seconds, time // 1000)
        near = [abs(second * 1000 - time) for second in seconds[max(0, after - 1) : after + 1]]
        return len(near) == 2 and max(near) <= self.reach

    @property
    def are_enough(self) -> bool:
        return len(self._asked) >= _ENOUGH_TO_BE_CUT_OFF


class _Reader(DayReader):
    def __init__(self, day: Day, monitor: Monitor) -> None:
        super().__init__(day)
        self._monitor = monitor
        self._links = {feed.key: LinkReplay(feed, day) for feed in day.of("interface")}
        # By feed, the times of the last answered and the last lost round that were yielded.
        self._answered: dict[str, int] = {}
        self._lost: dict[str, int] = {}

    async def read(self, start: int, end: int) -> AsyncGenerator[Sequence[Fact], None]:
        day, monitor, answers = self.day, self._monitor, _Answers()
        probed = day.of("probes")
        async for batch in monitor.polls(day.of("interface"), start, end):
            facts: list[Fact] = []
            for feed, polls in batch:
                facts += self._links[feed.key].follow(polls, end)
                if probed:
                    answers.add_polls(feed, polls)
            yield facts
        losses: list[tuple[Feed, int, Round]] = []
        async for targets in monitor.rounds(probed, start, end):
            facts = []
            for feed, rounds in targets:
                answers.add_rounds(feed, rounds)
                key, own = feed.key, rounds.between(max(day.start, feed.since), day.end)
                if own.times:
                    day.found.add(key)
                    day.watched = True
                lost = own.between(self._lost.get(key, 0) + 1, day.end).samples()
                losses += [(feed, time, each) for time, each in lost if not each.received]
                new = own.between(self._answered.get(key, 0) + 1, day.end).samples()
                if samples := [self._sample(feed, at, each) for at, each in new if each.received]:
                    self._answered[key] = to_millis(samples[-1].time)
                    facts += samples
            yield facts
        yield await self._judge(losses, answers, start, end)

    async def _judge(
        self, losses: list[tuple[Feed, int, Round]], answers: _Answers, start: int, end: int
    ) -> list[Fact]:
        """Makes samples of lost rounds. Those lost while the monitor was cut off were not sent."""
        if not all(answers.around(time) for _, time, _ in losses):
            await self._ask_the_rest(answers, start, end)
        facts: list[Fact] = []
        waiting = set()
        for feed, time, each in losses:
            cut_off = answers.are_enough and not answers.around(time)
            if feed.key in waiting or (cut_off and time + 2 * answers.reach > end):
                waiting.add(feed.key)  # an answer may yet come; the next read will tell
                continue
            self._lost[feed.key] = time
            facts.append(self._sample(feed, time, NOT_SENT if cut_off else each))
        return facts

    async def _ask_the_rest(self, answers: _Answers, start: int, end: int) -> None:
        """Adds the answers of the monitor's circuits that are not being read for this day."""
        monitor, read = self._monitor, {feed.key for feed in self.day.feeds}
        rest = [feed for feed in monitor.feeds() if feed.key not in read]
        async for batch in monitor.polls([f for f in rest if f.kind == "interface"], start, end):
            for feed, polls in batch:
                answers.add_polls(feed, polls)
        async for targets in monitor.rounds([f for f in rest if f.kind == "probes"], start, end):
            for feed, rounds in targets:
                answers.add_rounds(feed, rounds)

    def _sample(self, feed: Feed, time: int, each: Round) -> Sample:
        return Sample(
            circuit=feed.circuit.name,
            source=self.day.observer,
            time=from_millis(time),
            sent=each.sent,
            received=each.received,
            rtt_ns=each.rtt_ns,
        )
