"""Times that lean on another: 22:00～翌6:00, 同日 22:05, or a time of day with no date."""

import re
from contextlib import suppress
from datetime import date, timedelta
from typing import Literal

from probes.parsing.dates import WeekdayError, split_date
from probes.parsing.options import ReadOptions
from probes.parsing.text import BadValueError, plain
from probes.parsing.times import Clock, parse_clock
from probes.parsing.zones import with_zone_last

_BETWEEN = r" ?(?:[~〜→⇒]|から|\bto\b) ?| - "
# A bare hyphen could also begin an offset, so it divides only a cell that must hold a range.
_OR_HYPHEN = rf"{_BETWEEN}|(?:(?<=:[0-9]{{2}})|(?<=[時分半m]))-(?![0-9:]+ ?(?:[~〜→]|- |to ))"
_DAYS_LATER = {
    **dict.fromkeys(("同日", "当日", "同", "same day"), 0),
    **dict.fromkeys(("翌々日", "翌々"), 2),
    **dict.fromkeys(("翌日", "翌朝", "翌", "next day"), 1),
}
_RELATIVE = re.compile(rf"\(?({'|'.join(_DAYS_LATER)})\)? ?の?")
_RELATIVE_LAST = re.compile(r"^([^()/年]+?) ?\((翌日?)\)$")  # as in 1:30(翌日)
_DAY_ALONE = re.compile(r"[0-9]{1,2}日")
_DAY = timedelta(days=1)

Place = Literal["start", "middle", "end"]


def split_range(text: str, *, expected: bool = False) -> tuple[str, str] | None:
    """The two ends of a range, or None if the text is no range. The second may be blank."""
    word = plain(text[:200]).removesuffix("まで")
    ends = re.split(_OR_HYPHEN if expected else _BETWEEN, word, maxsplit=1, flags=re.IGNORECASE)
    if len(ends) < 2 or len(text) > 200:
        return None
    first, last = map(str.strip, ends)
    # A zone that is written once, at the end, is that of both.
    zone = re.search(r"(?i)(?<=[0-9時分半m]) ?\(?(utc|gmt|jst|日本時間|[a-z]+/)[^ ]*$", last)
    if zone and re.search(r"[0-9時分半mM]$", first) and not re.search(r"[+-][0-9:]+$", first):
        first += zone[0]
    return first, last


def is_clock(text: str) -> bool:
    """Whether the text is a time of day with no date."""
    return _clock(_RELATIVE.sub("", plain(text).lower(), count=1)) is not None


def join_date(day: str, clock: str, options: ReadOptions) -> str:
    """A date and a time of day from two cells, as one text."""
    with suppress(BadValueError):
        own, rest = split_date(day, options.date_order, "", options.year)
        if (midnight := _clock(rest)) and not midnight.since_midnight:
            return f"{own} {clock}"  # some programs cannot write a date without a time
    return f"{day} {clock}"


class Period:
    """The times of one row, read from left to right so that each can lean on those before it."""

    def __init__(self, options: ReadOptions) -> None:
        self._options = options
        self._first: tuple[date, Clock] | None = None
        self._last_day: date | None = None
        self.guessed = timedelta()  # the length, if only its order put the end on the next day

    def complete(self, text: str, place: Place) -> str:
        """The time with its date written out. What cannot be completed is left as it is.

        Raises WeekdayError, which could not be told later from a date that has no year.
        """
        word = with_zone_last(plain(text[:100]).lower())
        word = _RELATIVE_LAST.sub(r"\2\1", word)
        day, rest = self._own_date(word)
        rest = re.sub(r"^([0-9]{2})([0-9]{2})$", r"\1:\2", rest) if day else rest
        leans = day is None
        if relative := _RELATIVE.match(rest):
            rest, leans = rest[relative.end() :], True
            day = self._later(day, _DAYS_LATER[relative[1]], place)
        if (clock := _clock(rest)) is None and leans:
            day, rest = self._near_date(rest, day)
            clock = _clock(rest)
        elif clock and leans and not relative:
            day = self._day_by_order(clock, place)
        if day is None or clock is None:
            return text
        zone = self._first[1].zone if self._first and leans and not clock.zone else ""
        self._first, self._last_day = self._first or (day, clock), day
        return f"{day} {rest} {zone}".strip() if leans else text

    def _own_date(self, word: str) -> tuple[date | None, str]:
        # A mapping's year is only the first time's: the end may be in the next.
        year = None if self._first else self._options.year
        try:
            return split_date(word, self._options.date_order, "", year)
        except BadValueError:
            return None, word

    def _later(self, own: date | None, days: int, place: Place) -> date | None:
        if own and place == "start":
            return own + days * _DAY
        if not self._first:
            return None
        day = self._first[0] + days * _DAY if days else self._last_day
        return day if own in (None, day, self._first[0]) else None

    def _near_date(self, word: str, expected: date | None) -> tuple[date | None, str]:
        """Reads a date that lacks its year or its month as the first such day near the start."""
        if not self._first:
            return None, word
        start = self._first[0]
        months = (start, start.replace(day=28) + 4 * _DAY)
        tries: list[tuple[str, int | None]]
        if _DAY_ALONE.match(word):
            tries = [(f"{each.year}年{each.month}月{word}", None) for each in months]
        else:
            tries = [(word, year) for year in (start.year, start.year + 1)]
        slips = []
        for written, year in tries:
            try:
                day, rest = split_date(written, self._options.date_order, "", year)
            except BadValueError as error:
                slips += [error] * isinstance(error, WeekdayError)
                continue
            if -1 <= (day - start).days <= (92 if year else 14) and expected in (None, day):
                return day, rest
        if slips:
            raise slips[0]
        return None, word

    def _day_by_order(self, clock: Clock, place: Place) -> date | None:
        if not self._first:
            return None
        day, start = self._first
        gap = clock.since_midnight - start.since_midnight
        # An end cannot be before its start. A report can, though not by half a day.
        if gap < (timedelta() if place == "end" else -_DAY / 2):
            self.guessed = gap + _DAY if place == "end" else self.guessed
            return day + _DAY
        return day


def _clock(word: str) -> Clock | None:
    try:
        # Alone, four digits could be anything.
        return None if word.isdigit() else parse_clock(word, word)
    except BadValueError:
        return None
