"""The starts of a repeating event."""

import re
from datetime import UTC, datetime, tzinfo

from dateutil.rrule import rrulestr
from icalendar import vRecur

from probes.parsing import limits
from probes.parsing.text import BadValueError

_FIX = "ask the carrier for the dates, or enter the windows in a table"
_PARTS = {"FREQ", "INTERVAL", "WKST", "BYDAY", "BYMONTH", "BYMONTHDAY", "BYSETPOS"}
_CLOCK = {"BYHOUR", "BYMINUTE", "BYSECOND"}
# dateutil looks for the next date until the year 9999, even if there can be none. The calendar
# repeats every 400 years, so the search is moved to the last such cycle, where it soon ends.
_SHIFT = 7600


def starts_of(text: str, first: datetime, zone: tzinfo) -> list[datetime]:
    """Follows an RRULE from its first start. Each start keeps the time of day in `zone`."""
    wall = first.astimezone(zone).replace(tzinfo=None)
    starts = [first]
    try:
        rule = vRecur.from_ical(text.upper().rstrip(";") if len(text) <= 200 else "")
        count, until = rule.pop("COUNT", [None])[0], rule.pop("UNTIL", [None])[0]
        if count is None and until is None:
            raise BadValueError(text, "is a repeating event with no COUNT or UNTIL", _FIX)
        if not _is_supported(rule) or (count is not None and count < 1):
            raise ValueError(text)
        if until and not isinstance(until, datetime):
            until = datetime.combine(until, datetime.max.time())
        if until and not until.tzinfo:
            until = until.replace(tzinfo=zone)
        shifted = wall.replace(year=wall.year + _SHIFT)
        for later in rrulestr(rule.to_ical().decode(), dtstart=shifted):
            start = later.replace(year=later.year - _SHIFT, tzinfo=zone).astimezone(UTC)
            if len(starts) == count or (until and start > until):
                return starts
            if start > first:
                starts.append(start)
            if len(starts) > limits.OCCURRENCES:
                raise BadValueError(text, f"repeats more than {limits.OCCURRENCES} times", _FIX)
    except BadValueError:
        raise
    except (ValueError, TypeError, LookupError, OverflowError):
        what = "is not a daily, weekly, monthly or yearly rule that can be read"
        raise BadValueError(text, what, _FIX) from None
    raise BadValueError(text, "names dates that do not exist", _FIX)


def _is_supported(rule: vRecur) -> bool:
    return (
        bool(re.fullmatch("DAILY|WEEKLY|MONTHLY|YEARLY", rule["FREQ"][0]))
        and set(rule) <= _PARTS | _CLOCK
        and all(len(rule.get(part, ())) <= 1 for part in _CLOCK)
        and len(rule.get("BYSETPOS", ())) <= 5
        and 0 < rule.get("INTERVAL", [1])[0] <= limits.FUTURE_DAYS
    )
