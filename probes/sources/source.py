"""What a source is: something that can be asked for the facts of a range of time.

Times here are whole milliseconds since 1970 UTC, as a month holds millions of them.
"""

from abc import ABC, abstractmethod
from collections.abc import AsyncGenerator, Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import Literal

from probes.circuit import Circuit, observer_for
from probes.facts import EPOCH, Fact
from probes.parsing.problems import Problem
from probes.sources.client import Client

MINUTE = 60_000
DAY = 1440 * MINUTE
# Each read reaches this far back into what was read before: for samples that were stored late,
# and so that the first new sample has others to be compared with.
OVERLAP = 15 * MINUTE

_MILLISECOND = timedelta(milliseconds=1)


def to_millis(time: datetime) -> int:
    return (time - EPOCH) // _MILLISECOND


def from_millis(millis: int) -> datetime:
    return EPOCH + millis * _MILLISECOND


@dataclass(frozen=True, slots=True)
class Feed:
    """One stream of facts in a source: a circuit's interface, its probes, or all the tickets."""

    kind: Literal["interface", "probes", "tickets"]
    origin: str  # where in the source it is found. What was read under another origin is no guide
    circuit: Circuit = field(default_factory=lambda: Circuit(""), hash=False)
    since: int = 0  # nothing earlier is wanted

    @property
    def key(self) -> str:
        return f"{self.kind} {self.circuit.name}".rstrip()


class DayReader(ABC):
    """Turns what a source holds for one day into facts.

    It is given ranges that move forward and overlap, and yields each fact once. The same samples
    give the same facts however the day was divided, so that reading it again adds nothing.
    """

    def __init__(self, day: "Day") -> None:
        self.day = day

    @abstractmethod
    def read(self, start: int, end: int) -> AsyncGenerator[Sequence[Fact], None]:
        """Yields the new facts of the range in batches, or raises SourceError."""


@dataclass
class Day:
    """One day by UTC, with the feeds to read for it and what has come of reading them."""

    start: int
    feeds: Sequence[Feed]
    observer: str
    watch: str  # of its link readings
    final: bool  # so long past that the source will get nothing more for it
    watched: bool = False  # there was a poll or a probe, so its watch has a heartbeat
    found: set[str] = field(default_factory=set)  # the keys of the feeds that the source had
    problems: list[Problem] = field(default_factory=list)  # what was there and could not be used
    notes: list[Problem] = field(default_factory=list)

    @property
    def end(self) -> int:
        return self.start + DAY

    def of(self, kind: str) -> list[Feed]:
        return [feed for feed in self.feeds if feed.kind == kind]


class Source(ABC):
    """One system that holds evidence. Each kind is a subclass in a file of its own."""

    def __init__(self, name: str, client: Client) -> None:
        self.name = name
        self.observer = observer_for(name)
        self.client = client

    @abstractmethod
    def feeds(self) -> list[Feed]:
        """What is to be copied from it."""

    @abstractmethod
    async def check(self) -> None:
        """Raises SourceError unless the source is what it should be, and takes our credentials."""

    @abstractmethod
    def reader(self, day: Day) -> DayReader: ...
