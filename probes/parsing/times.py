"""Instants: a date, a time of day, and a zone that is either written or given."""

import re
from datetime import UTC, datetime, time, timedelta, tzinfo
from functools import lru_cache
from typing import NamedTuple

from probes.facts import EPOCH
from probes.parsing import limits
from probes.parsing.dates import check_year, split_date
from probes.parsing.options import ReadOptions
from probes.parsing.text import AmbiguousError, BadValueError, plain
from probes.parsing.zones import ZONE_SUFFIX, parse_stated_zone, with_zone_last

_EXAMPLE = "2026-11-10 09:05 or 2026-11-10T09:05:00+09:00"
_ISO = re.compile(
    r"20\d\d-\d\d-\d\d[T ]\d\d:\d\d:\d\d(?:\.\d{1,9})?(?P<offset>Z|[+-](?:0\d|1[0-4]):[0-5]\d)?",
    re.ASCII,
)
_UNIX = re.compile(r"([0-9]{10})(?:\.([0-9]{1,20})|((?:[0-9]{3}){1,3}))?")
_COMPACT = re.compile(r"(20[0-9]{6})([0-9]{4}(?:[0-9]{2})?)")
_CTIME = re.compile(r"(\w{3} \w{3} +\d{1,2}) (\d\d:\d\d:\d\d(?: \w{3})?) (\d{4})", re.ASCII)
_HALF = r"am|pm|a\.m\.|p\.m\.|午前|午後"
_ABOUT = r"(?: ?(?:頃|ごろ|ころ))?"
_CLOCKS = [
    re.compile(rf"(?:約 ?)?(?P<early>{_HALF})? ?{clock} ?(?P<late>{_HALF})?{_ABOUT}{ZONE_SUFFIX}")
    for clock in (
        r"(?P<h>[0-9]{1,2}):(?P<m>[0-9]{2})(?::(?P<s>[0-9]{2})(?:[.,](?P<f>[0-9]{1,9}))?)?",
        r"(?P<h>[0-9]{1,2}) ?時(?: ?(?P<m>[0-9]{1,2}(?= ?分)|[0-9]{2}|半)(?: ?分)?"
        r"(?: ?(?P<s>[0-9]{1,2}) ?秒)?)?",
        r"(?P<h>[0-9]{2})(?P<m>[0-9]{2})(?P<s>[0-9]{2})?",
        r"(?P<h>[0-9]{1,2})(?= ?[ap])",
    )
]
_RANGE = re.compile(r"[0-9]{1,2}:[0-9]{2} ?-[0-9]{1,2}:[0-9]{2}")
_FUTURE = timedelta(days=limits.FUTURE_DAYS)
_DEFAULTS = ReadOptions()


class NoTimeOfDayError(BadValueError):
    """A date was given where a date and a time of day are needed."""


class Clock(NamedTuple):
    """A time of day as it is written. It may run past midnight, as 25:30 does."""

    since_midnight: timedelta
    zone: str


def parse_time(
    text: str, zone: tzinfo | None, options: ReadOptions | None = None, *, unix: bool = True
) -> datetime:
    """The instant in UTC. `zone` is for a time that has no offset of its own."""
    options = options or _DEFAULTS
    if len(text) > 100:
        raise BadValueError(text, "is not a time", f"write it as {_EXAMPLE}")
    instant = _common(text, zone) or _instant(
        text, zone, options.date_order, options.year, options.repeated_hour, unix
    )
    if options.now and instant - options.now > _FUTURE:
        raise BadValueError(
            text,
            f"is more than {limits.FUTURE_DAYS} days in the future",
            "correct the year, or the sender's clock",
        )
    return instant


def _common(text: str, zone: tzinfo | None) -> datetime | None:
    """Parses RFC 3339 quickly, as nearly every sample is dated so. None for any other form."""
    found = _ISO.fullmatch(text)
    try:
        if found and found["offset"]:
            return datetime.fromisoformat(text).astimezone(UTC)
        if found and zone and (offset := _steady_offset(text[:13], zone)) is not None:
            return datetime.fromisoformat(text + "Z") - offset
    except ValueError:  # 24:00, or a slip that the long way explains
        pass
    return None


@lru_cache(maxsize=4096)
def _steady_offset(hour: str, zone: tzinfo) -> timedelta | None:
    """The zone's offset in an hour of the wall clock, unless any of it is skipped or repeated."""
    offsets = {
        zone.utcoffset(datetime.fromisoformat(hour + rest).replace(tzinfo=zone, fold=fold))
        for rest in (":00:00", ":59:59")
        for fold in (0, 1)
    }
    return offsets.pop() if len(offsets) == 1 else None


@lru_cache(maxsize=4096)  # many circuits are sampled at the same instant
def _instant(
    text: str,
    zone: tzinfo | None,
    order: str | None,
    year: int | None,
    repeated: str | None,
    unix: bool,
) -> datetime:
    if unix and (count := _UNIX.fullmatch(plain(text))):
        micro = int((count[2] or count[3] or "").ljust(6, "0")[:6])
        written = EPOCH + timedelta(0, int(count[1]), micro)
        check_year(text, written.year)
        return written
    written, stated = _written(text, order, year)
    zone = parse_stated_zone(stated) if stated else zone
    if zone is None:
        raise AmbiguousError(text, "has no time zone", "add an offset, or pass --timezone")
    return _in_zone(text, written, zone, repeated)


def _written(text: str, order: str | None, year: int | None) -> tuple[datetime, str]:
    """The wall-clock time, and the zone that is written after it."""
    word = with_zone_last(plain(text))
    if re.fullmatch(r"(?:翌日?|同日)? ?[0-9]{1,2}[:時][0-9:分半]*", word):
        raise BadValueError(text, "has no date", f"write it as {_EXAMPLE}, or add a column for it")
    if compact := _COMPACT.fullmatch(word):
        word = f"{compact[1]} {compact[2]}"
    elif ctime := _CTIME.fullmatch(word):
        word = f"{ctime[1]} {ctime[3]} {ctime[2]}"
    day, rest = split_date(text if word == plain(text) else word, order, _EXAMPLE, year)
    if not rest:
        raise NoTimeOfDayError(text, "has no time of day", f"add it, as in {day} 09:05")
    if _RANGE.fullmatch(rest) and not re.search(r"[0-9][Tt][0-9]", word):
        raise BadValueError(
            text, "may be a range of times or have an offset", f"write one time, as {_EXAMPLE}"
        )
    clock = parse_clock(text, rest)
    return datetime.combine(day, time()) + clock.since_midnight, clock.zone


def parse_clock(text: str, word: str) -> Clock:
    """The time of day in `word`, which is the end of `text` in plain lower case."""
    word = word.replace("正午", "12:00")
    found = next(filter(None, (clock.fullmatch(word) for clock in _CLOCKS)), None)
    if not found or (found["early"] and found["late"]):
        raise BadValueError(
            text, "has a time of day or a zone that cannot be read", f"write it as {_EXAMPLE}"
        )
    parts = found.groupdict()
    hour, minute, second = (int((parts.get(part) or "0").replace("半", "30")) for part in "hms")
    micro = int((parts.get("f") or "").ljust(6, "0")[:6])
    if half := found["early"] or found["late"]:
        # 午前12時 is noon to some writers and midnight to others. Programs write 12:30 午前.
        if hour > 12 or (hour == 12 and (found["early"] or "").startswith("午")):
            raise BadValueError(text, "is not a clear time of day", "use the 24-hour clock")
        hour = hour % 12 + (12 if half[0] == "p" or half == "午後" else 0)
    if minute > 59 or second > 59 or hour > limits.LAST_HOUR:
        fix = f"write one from 00:00 to {limits.LAST_HOUR}:59"
        raise BadValueError(text, "is no time of day", fix)
    since_midnight = timedelta(hours=hour, minutes=minute, seconds=second, microseconds=micro)
    return Clock(since_midnight, found["zone"] or "")


def _in_zone(text: str, wall: datetime, zone: tzinfo, repeated: str | None) -> datetime:
    first = datetime.combine(wall.date(), wall.time(), zone).astimezone(UTC)
    second = wall.replace(tzinfo=zone, fold=1).astimezone(UTC)
    if first > second:
        raise BadValueError(
            text,
            f"never happened in {zone}: daylight saving skipped that hour",
            "correct it, add its offset, or name the right zone with --timezone",
        )
    if first < second and repeated is None:
        raise AmbiguousError(
            text,
            f"is ambiguous: it happened twice in {zone}, as daylight saving ended",
            "add its offset, or pass --repeated-hour first or --repeated-hour second",
        )
    return second if repeated == "second" else first
