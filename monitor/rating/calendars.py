"""Working days and service hours."""

from collections.abc import Collection, Iterator
from datetime import UTC, date, datetime, time, tzinfo
from functools import cache

import holidays

from monitor.rating.period import DAY
from monitor.tariffs.counting import WEEKDAYS, Counting
from monitor.timeline.spans import Span, clip, union


@cache
def _holidays(region: str, year: int) -> frozenset[date]:
    country, _, part = region.partition("-")
    return frozenset(holidays.country_holidays(country, part or None, year) if region else ())


def _works(day: date, region: str, weekdays: Collection[str]) -> bool:
    return WEEKDAYS[day.weekday()] in weekdays and day not in _holidays(region, day.year)


def working_day_after(
    day: date,
    count: int,
    region: str,
    weekdays: Collection[str] = WEEKDAYS[:5],
    closed: Collection[date] = (),
) -> date:
    """Returns the working day that is number `count`, where day 1 is the first after `day`."""
    while count:
        day += DAY
        count -= day not in closed and _works(day, region, weekdays)
    return day


def dates_of(span: Span, zone: tzinfo) -> Iterator[date]:
    first, last = (instant.astimezone(zone).date() for instant in span)
    return (first + DAY * n for n in range((last - first).days + 1))


def in_service_hours(rule: Counting, span: Span, zone: tzinfo) -> list[Span]:
    """Returns the parts of the span that lie in the rule's service hours, if it has any."""
    if rule.service_hours is None:
        return [span]
    days = (
        datetime.combine(day, time(), zone)
        for day in dates_of(span, zone)
        if _works(day, rule.holidays, rule.working_days)
    )
    # Added in the zone, so that the hours follow the wall clock.
    hours = (Span(*((day + edge).astimezone(UTC) for edge in rule.service_hours)) for day in days)
    return clip(union(hours), span)
