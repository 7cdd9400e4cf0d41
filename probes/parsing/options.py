"""What a reader is told, because a file cannot say it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from datetime import datetime, tzinfo
from typing import Literal

from probes.circuit import Directory
from probes.parsing.problems import Problem

DateOrder = Literal["dmy", "mdy", "ymd"]


def _no_zone(circuit: str) -> tzinfo:
    # Any default would be hours wrong for someone, with nothing to show for it.
    raise LookupError(circuit)


@dataclass(frozen=True, eq=False, kw_only=True)
class Layout:
    """What a mapping file says about a table. Each part is by the name of our column."""

    headers: Mapping[str, tuple[str, ...]] = field(default_factory=dict)  # joined by a space
    units: Mapping[str, str] = field(default_factory=dict)
    words: Mapping[str, Mapping[str, str]] = field(default_factory=dict)  # theirs to ours
    ignored: frozenset[str] = frozenset()
    has_zone: bool = False  # and so a title need not be believed


NO_LAYOUT = Layout()


@dataclass(frozen=True, slots=True, kw_only=True)
class ReadOptions:
    """What is needed to read a file and is not in it, such as its encoding and time zone."""

    encoding: str | None = None
    date_order: DateOrder | None = None
    year: int | None = None  # of dates that are written without one
    repeated_hour: Literal["first", "second"] | None = None
    sheet: str | None = None
    zone_of: Callable[[str], tzinfo] = _no_zone  # for a circuit's times that have no offset
    directory: Directory = field(default_factory=Directory)
    layout: Layout = NO_LAYOUT
    now: datetime | None = None  # if set, times far beyond it are refused
    progress: Callable[[int], None] | None = None  # told the number of rows read so far
    warn: Callable[[Problem], None] | None = None

    def zone(self, circuit: str) -> tzinfo | None:
        try:
            return self.zone_of(circuit)
        except LookupError:
            return None

    def note(self, where: str, what: str, fix: str = "") -> None:
        if self.warn:
            self.warn(Problem(where, what, fix))
