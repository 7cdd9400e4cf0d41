"""How a tariff's files are laid over one another, and which terms are in force on which days."""

from collections.abc import Iterator, Mapping
from datetime import date, timedelta
from itertools import pairwise
from typing import Annotated, Any, NamedTuple, Self

from pydantic import BeforeValidator, model_validator

from probes.parsing.problems import InputError
from probes.parsing.settings import Settings
from probes.parsing.validation import validate

TomlTable = dict[str, Any]

_DAY = timedelta(days=1)
_MOST_VERSIONS = 100


def _day(value: object) -> date:
    # Pydantic by itself would read a bare number as seconds since 1970.
    if type(value) is not date or not 1900 <= value.year < 3000:
        raise ValueError("write a date without quotes, such as 2026-04-01, from 1900 to 2999")
    return value


Day = Annotated[date, BeforeValidator(_day)]


class Dates(Settings):
    """The days on which a file or a version is in force. Either end may be open."""

    valid_from: Day | None = None
    valid_until: Day | None = None  # the last day

    @model_validator(mode="after")
    def _is_in_order(self) -> Self:
        if self.first > self.last:
            raise ValueError(f"{self.describe()} ends before it begins; swap the dates")
        return self

    @property
    def first(self) -> date:
        return self.valid_from or date.min

    @property
    def last(self) -> date:
        return self.valid_until or date.max

    def covers(self, day: date) -> bool:
        return self.first <= day <= self.last

    def describe(self) -> str:
        return f"{self.valid_from or 'any time'} to {self.valid_until or 'further notice'}"


class Version(NamedTuple):
    """A tariff's terms between two dates, as TOML that is not yet validated."""

    dates: Dates
    terms: TomlTable

    def cut(self, first: date, last: date) -> Iterator["Version"]:
        """Yields the part of this version between two days, if there is one."""
        first, last = max(first, self.dates.first), min(last, self.dates.last)
        if first <= last:
            yield Version(_dates(first, last), self.terms)


def _dates(first: date, last: date) -> Dates:
    return Dates.model_construct(
        valid_from=None if first == date.min else first,
        valid_until=None if last == date.max else last,
    )


def overlay(base: Mapping[str, Any], changes: Mapping[str, Any], removes: bool = True) -> TomlTable:
    """Lays changes over a table. Tables merge key by key, and any other value is replaced whole.

    `false` takes an inherited key away. With nothing to take away it stays, so that validation
    refuses a misspelt name.
    """
    merged = dict(base)
    for key, value in changes.items():
        below = merged.get(key)
        if isinstance(value, dict) and isinstance(below, dict):
            # In a reading's changes, `false` is meant for the terms that they will be laid over.
            merged[key] = overlay(below, value, removes and key != "changes")
        elif removes and value is False and key in merged and not isinstance(below, bool):
            del merged[key]
        else:
            merged[key] = value
    return merged


def lay_file(
    inherited: list[Version], terms: TomlTable, dating: TomlTable, where: str, falls_back: bool
) -> list[Version]:
    """The versions in force once a file's terms, dates and versions are laid over its parent's.

    With `falls_back`, the inherited terms stay in force on days that the file's versions leave.
    """
    stated = dict(dating)
    tables = stated.pop("versions", None)
    bounds = validate(Dates, stated, where)
    base = _bounded([Version(dates, overlay(old, terms)) for dates, old in inherited], bounds)
    if not base:
        what = f"{bounds.describe()} falls between the versions that it extends"
        raise InputError.of(where, what, "state its terms in [[versions]]")
    if tables is None:
        return base
    own = _own_versions(tables, bounds, where)
    laid = [
        Version(part.dates, overlay(part.terms, changes))
        for dates, changes in own
        for version in _stretched(base)
        for part in version.cut(dates.first, dates.last)
    ]
    if falls_back:
        firsts = [date.min, *(dates.last + _DAY for dates, _ in own if dates.valid_until)]
        lasts = [*(dates.first - _DAY for dates, _ in own), date.max]
        gaps = list(zip(firsts, lasts, strict=False))  # none follows a version with no end
        laid += (part for version in base for gap in gaps for part in version.cut(*gap))
    if len(laid) > _MOST_VERSIONS:
        raise InputError.of(where, f"there are over {_MOST_VERSIONS} versions", "drop old ones")
    return sorted(laid, key=lambda version: version.dates.first)


def _stretched(versions: list[Version]) -> list[Version]:
    """Extends the versions to cover all days: each lasts until the next; the first has no start."""
    firsts = [date.min, *(version.dates.first for version in versions[1:])]
    lasts = [*(first - _DAY for first in firsts[1:]), date.max]
    return [
        Version(_dates(first, last), version.terms)
        for version, first, last in zip(versions, firsts, lasts, strict=True)
    ]


def _bounded(versions: list[Version], bounds: Dates) -> list[Version]:
    """Replaces the outermost inherited dates with a file's own."""
    first, last = versions[0].dates.first, versions[-1].dates.last
    if bounds.valid_from or bounds.last < first:
        versions[0] = Version(_dates(date.min, versions[0].dates.last), versions[0].terms)
    if bounds.valid_until or bounds.first > last:
        versions[-1] = Version(_dates(versions[-1].dates.first, date.max), versions[-1].terms)
    return [part for version in versions for part in version.cut(bounds.first, bounds.last)]


def _own_versions(tables: object, bounds: Dates, where: str) -> list[Version]:
    if not (tables and isinstance(tables, list) and all(isinstance(t, dict) for t in tables)):
        raise InputError.of(f"{where}, versions", "is not a list of tables", "write [[versions]]")
    own = []
    for number, table in enumerate(tables, 1):
        place, changes = f"{where} (version {number})", dict(table)
        stated = {key: changes.pop(key) for key in Dates.model_fields if key in changes}
        dates = validate(Dates, stated, place)
        if dates.valid_from is None:
            raise InputError.of(f"{place}, valid_from", "this key is missing", "add it")
        if not all(bounds.covers(day) for day in (dates.first, dates.valid_until) if day):
            what = f"{dates.describe()} lies outside the file's own dates, {bounds.describe()}"
            raise InputError.of(place, what, "change one or the other")
        own.append(Version(dates, changes))
    own.sort(key=lambda version: version.dates.first)
    for (one, _), (following, _) in pairwise(own):
        if following.first <= (one.valid_until or one.first):
            raise InputError.of(
                f"{where}, versions",
                f"{one.describe()} and {following.describe()} overlap",
                "begin each version after the one before it ends",
            )
    ends = [*(dates.first - _DAY for dates, _ in own[1:]), bounds.last]
    return [part for each, end in zip(own, ends, strict=True) for part in each.cut(date.min, end)]
