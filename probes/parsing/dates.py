"""Calendar dates in their many spellings. What could be two dates is refused."""

import re
from datetime import date

from probes.parsing import limits
from probes.parsing.text import AmbiguousError, BadValueError, plain

_MONTHS = (
    *("january", "february", "march", "april", "may", "june", "july"),
    *("august", "september", "october", "november", "december"),
)
_MONTH_NUMBERS = {"sept": 9} | {
    word: number for number, name in enumerate(_MONTHS, 1) for word in (name, name[:3])
}
_ERAS = {"令和": 2018, "r": 2018, "平成": 1988, "h": 1988, "昭和": 1925, "s": 1925}
_WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
_WEEKDAY_NUMBERS = {
    word: number
    for number, name in enumerate(_WEEKDAYS)
    for word in (name[:3].lower(), "月火水木金土日"[number])
}
_ENGLISH_DAY = r"(?:mon|tues?|wed(?:nes)?|thu(?:rs)?|fri|sat(?:ur)?|sun)(?:day)?"
_HOLIDAY = r"[・,、/ ]?(?:祝日?|振?休|振替休日)"
_WEEKDAY = re.compile(
    rf"\((?:([月火水木金土日])(?:曜日?)?|({_ENGLISH_DAY})\.?)(?:{_HOLIDAY})?\)|\({_HOLIDAY}\)"
    rf"|([月火水木金土日])曜日?|\b({_ENGLISH_DAY})\b[.,]?"
)
_END = r"(?![0-9])"
_DAY = r"(?P<day>[0-9]{1,2})"
_MONTH_AND_DAY = rf" ?[-/.年] ?(?P<month>[0-9]{{1,2}}) ?[-/.月] ?{_DAY}{_END}(?: ?日)?"
_YEAR = rf"(?P<year>[0-9]{{4}}|[0-9]{{2}}){_END}(?!:)"
_NAME = r"(?P<month>[a-z]{3,9})\.?"
_SPELLINGS = [
    re.compile(pattern)
    for pattern in (
        rf"(?P<year>[0-9]{{4}}){_MONTH_AND_DAY}",
        rf"(?P<era>{'|'.join(_ERAS)})\.? ?(?P<year>[0-9]{{1,2}}|元){_MONTH_AND_DAY}",
        r"(?P<year>(?:19|20|21)[0-9]{2})(?P<month>[0-9]{2})(?P<day>[0-9]{2})(?=$|[t ])",
        rf"{_DAY}(?:st|nd|rd|th)?[-/ ]{_NAME},?[-/ ]{_YEAR}",
        rf"{_DAY}/(?P<month>[0-9]{{1,2}})月?/(?<=月/){_YEAR}",  # Jira in Japanese
        rf"{_NAME} {_DAY}(?:st|nd|rd|th)?,? {_YEAR}",
        rf"(?P<first>[0-9]{{1,2}})(?P<mark>[-/.])(?P<second>[0-9]{{1,2}})(?P=mark){_YEAR}",
    )
]
_YEAR_FIRST = re.compile(rf"(?P<year>[0-9]{{2}}){_MONTH_AND_DAY}")
_WITHOUT_YEAR = [
    re.compile(pattern)
    for pattern in (
        rf"(?P<month>[0-9]{{1,2}}) ?月 ?{_DAY} ?日",
        r"(?P<first>[0-9]{1,2})[-/](?P<second>[0-9]{1,2})(?![-/.:0-9月])",
        rf"(?P<month>{'|'.join(_MONTH_NUMBERS)})\.? {_DAY}(?:st|nd|rd|th)?(?![0-9:])",
        rf"{_DAY}(?:st|nd|rd|th)?[- ](?P<month>{'|'.join(_MONTH_NUMBERS)})\b",
    )
]
_SERIAL = re.compile(r"[0-9]{5}(?:[.,][0-9]+)?")
_MIDNIGHT = re.compile(r"(?:0?0:00(?::00(?:\.0+)?)?|12:00(?::00)? ?am)?")
_ORDER_OPTION = "--date-order dmy or --date-order mdy"


class WeekdayError(BadValueError):
    """A date is written with a weekday that is not its own."""


def split_date(
    text: str, order: str | None, example: str, year: int | None = None
) -> tuple[date, str]:
    """The date at the start of `text`, and the rest in lower case.

    `year` is for a date that is written without one.
    """
    written = plain(text[:100]).lower()
    word = " ".join(_WEEKDAY.sub(" ", written).split())
    if _SERIAL.fullmatch(word):
        raise BadValueError(
            text,
            "looks like a spreadsheet's serial number, which may count from 1900 or 1904",
            f"format the column as a date and save again, or write {example}",
        )
    spellings = [_YEAR_FIRST] * (order == "ymd") + _SPELLINGS + _WITHOUT_YEAR
    found = next(filter(None, (spelling.match(word) for spelling in spellings)), None)
    if not found and _YEAR_FIRST.match(word):
        fix = "write all four digits, or pass --date-order ymd if 26 means 2026"
        raise AmbiguousError(text, "is ambiguous: the year may be that of an era", fix)
    if not found or len(text) > 100:
        raise BadValueError(text, "is not a date", f"write it as {example}")
    parts = found.groupdict()
    if "year" in parts:
        year = _year(parts)
    elif year is None:
        fix = f"write it as {example}, or give the year in a --mapping file"
        raise AmbiguousError(text, "has no year", fix)
    if "first" in parts:
        day, month = _day_and_month(text, parts, order)
    else:
        day = int(parts["day"])
        name = parts["month"]
        month = int(name) if name.isdigit() else _MONTH_NUMBERS.get(name, 0)
    check_year(text, year)
    try:
        meant = date(year, month, day)
    except ValueError:
        order_used = f" in the order {order}" if order and "first" in parts else ""
        raise BadValueError(
            text, f"is no day of the calendar{order_used}", f"write it as {example}"
        ) from None
    _check_weekday(text, written, meant)
    return meant, word[found.end() :].lstrip("t_, ")


def _year(parts: dict[str, str]) -> int:
    year = 1 if parts["year"] == "元" else int(parts["year"])
    if "era" in parts:
        return year + _ERAS[parts["era"]]
    if len(parts["year"]) == 2:
        return year + (2000 if year < 80 else 1900)
    return year


def _check_weekday(text: str, written: str, day: date) -> None:
    found = _WEEKDAY.search(written)
    if found and found.lastindex:
        stated = _WEEKDAY_NUMBERS[found[found.lastindex][:3]]
        if stated != day.weekday():
            reason = f"says {_WEEKDAYS[stated]}, but {day} is a {_WEEKDAYS[day.weekday()]}"
            raise WeekdayError(text, reason, "correct the date or the weekday")


def check_year(text: str, year: int) -> None:
    if not limits.FIRST_YEAR <= year <= limits.LAST_YEAR:
        raise BadValueError(
            text,
            f"is outside the years {limits.FIRST_YEAR} to {limits.LAST_YEAR}",
            "correct the year, or leave the value out if it stands for none",
        )


def _day_and_month(text: str, parts: dict[str, str], order: str | None) -> tuple[int, int]:
    first, second = int(parts["first"]), int(parts["second"])
    if "year" not in parts:
        order = order if order == "dmy" else "mdy"
    elif order in (None, "ymd"):
        if len(parts["year"]) == 2:
            raise AmbiguousError(
                text,
                "is ambiguous: the year, the month or the day may come first",
                "write a four-digit year first, or pass --date-order ymd; "
                f"if the year is last, pass {_ORDER_OPTION}",
            )
        # Other rows are not taken as proof: one slip in them would move every date of the file.
        if first != second and 0 < first <= 12 and 0 < second <= 12:
            raise AmbiguousError(
                text,
                "is ambiguous: the day or the month may come first",
                f"write the year first, or pass {_ORDER_OPTION}",
            )
        order = "dmy" if first > 12 else "mdy"
    return (first, second) if order == "dmy" else (second, first)


def parse_date(text: str, order: str | None = None, year: int | None = None) -> date:
    day, rest = split_date(text, order, "2026-11-10", year)
    if not _MIDNIGHT.fullmatch(rest):
        raise BadValueError(text, "is more than a date", "write the date alone, as 2026-11-10")
    return day
