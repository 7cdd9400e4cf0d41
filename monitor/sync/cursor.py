"""How much of each of a source's feeds has been copied for good. Times are in milliseconds."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Self

from pydantic import TypeAdapter

from probes.sources.source import DAY, Feed


@dataclass
class Place:
    """Where the copying of one feed stands."""

    origin: str
    since: int  # the earliest time that was asked for
    moved_at: int = 0  # before this, the circuit was somewhere else in the source
    first_found: int | None = None  # the earliest day on which the source had it
    done: list[tuple[int, int]] = field(default_factory=list)  # in order, and apart

    def lacks(self, day: int) -> bool:
        start, end = max(day, self.since), day + DAY
        return start < end and not any(first <= start and end <= last for first, last in self.done)

    def add(self, start: int, end: int) -> None:
        joined: list[tuple[int, int]] = []
        for first, last in sorted([*self.done, (start, end)]):
            if joined and first <= joined[-1][1]:
                joined[-1] = joined[-1][0], max(last, joined[-1][1])
            else:
                joined.append((first, last))
        self.done = joined


_CODEC = TypeAdapter(dict[str, Place])


@dataclass
class Cursor:
    """The places of one source's feeds, as the ledger keeps them. It changes about once a day."""

    places: dict[str, Place]

    @classmethod
    def decode(cls, text: str | None) -> Self:
        return cls(_CODEC.validate_json(text or "{}"))

    def encode(self) -> str:
        return _CODEC.dump_json(self.places, exclude_defaults=True).decode()

    def enter(self, feeds: Iterable[Feed], since: int, now: int) -> list[Feed]:
        """Gives each new feed a place that starts at `since`, and returns those that have moved.

        What a port did before a circuit came to it says nothing of the circuit, so a feed that has
        moved starts afresh at `now`. One that was never found had only been mistyped.
        """
        moved = []
        for feed in feeds:
            place = self.places.setdefault(feed.key, Place(feed.origin, since))
            if place.origin == feed.origin:
                continue
            place.origin = feed.origin
            if feed.kind == "tickets" or place.first_found is None:
                place.done = []
            else:
                place.since = place.moved_at = now
                place.first_found = None
                moved.append(feed)
        return moved

    def reach_back(self, feeds: Iterable[Feed], since: int, *, again: bool) -> None:
        """Asks for these feeds from `since` on. With `again`, even for what was copied before."""
        for place in (self.places[feed.key] for feed in feeds):
            if again:
                place.moved_at = min(place.moved_at, since)
                place.done = [
                    (first, min(last, since)) for first, last in place.done if first < since
                ]
            place.since = max(place.moved_at, min(place.since, since))

    def days(self, feeds: Sequence[Feed], now: int) -> Iterator[int]:
        """Yields the start of each day that any of these feeds lacks, oldest first."""
        places = (self.places[feed.key] for feed in feeds)
        distinct = {(place.since, *place.done): place for place in places}.values()
        first = min((place.since for place in distinct), default=now + DAY)
        for day in range(first - first % DAY, now + 1, DAY):
            if any(place.lacks(day) for place in distinct):
                yield day

    def lacking(self, feeds: Iterable[Feed], day: int) -> list[Feed]:
        return [
            replace(feed, since=place.since)
            for feed in feeds
            if (place := self.places[feed.key]).lacks(day)
        ]

    def record(self, feeds: Iterable[Feed], day: int, *, for_good: bool) -> None:
        """Notes that the source had these feeds on this day."""
        for feed in feeds:
            place = self.places[feed.key]
            if place.origin == feed.origin:  # another process may have a newer circuits file
                place.first_found = min(day, place.first_found or day)
                if for_good:
                    place.add(max(day, feed.since), day + DAY)
