"""Billing months, and what a contract is billed in one."""

import re
from calendar import monthrange
from datetime import date, datetime, timedelta
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple
from zoneinfo import ZoneInfo

from monitor.i18n import floored
from monitor.rating.contract import Contract
from monitor.tariffs.tariff import Heading
from monitor.timeline.probe_days import midnight
from monitor.timeline.spans import Span

DAY = timedelta(days=1)


class Month(NamedTuple):
    """A year and a month, which name the billing period that begins in them."""

    year: int
    number: int

    @classmethod
    def parse(cls, text: str) -> "Month":
        match = re.fullmatch(r"(19[7-9]\d|2[01]\d\d)[-/](0?[1-9]|1[0-2])", text.strip())
        if not match:
            raise ValueError("write a month as YYYY-MM, such as 2026-11")
        return cls(int(match[1]), int(match[2]))

    def __str__(self) -> str:
        return f"{self.year}-{self.number:02}"

    def plus(self, months: int) -> "Month":
        year, index = divmod(self.year * 12 + self.number - 1 + months, 12)
        return Month(year, index + 1)

    def day(self, number: int) -> date:
        """Returns the date of that day, or the month's last day if the month is shorter."""
        last = monthrange(*self)[1] if number > 28 else 28
        return date(self.year, self.number, min(number, last))


class Period(NamedTuple):
    """One billing period: from a billing day up to the next, in the tariff's zone."""

    month: Month
    first: date
    stop: date  # the next period's first day
    span: Span

    @property
    def days(self) -> int:
        return (self.stop - self.first).days


@lru_cache(maxsize=4096)
def _period(month: Month, billing_day: int, zone: ZoneInfo) -> Period:
    first, stop = month.day(billing_day), month.plus(1).day(billing_day)
    return Period(month, first, stop, Span(midnight(first, zone), midnight(stop, zone)))


@lru_cache(maxsize=4096)
def _service(start: date, stop: date, zone: ZoneInfo) -> Span:
    return Span(midnight(start, zone), midnight(stop, zone))


class Account:
    """A contract on its tariff's calendar and currency."""

    __slots__ = ("contract", "heading", "service", "service_stop", "zone")

    def __init__(self, contract: Contract, heading: Heading) -> None:
        self.contract, self.heading, self.zone = contract, heading, heading.timezone
        start, stop = contract.start, contract.end or date(9000, 1, 1)
        if heading.end_date_is_service_day or stop == start:
            stop += DAY
        self.service_stop = stop  # the first day without service
        self.service = _service(start, stop, self.zone)

    def period(self, month: Month) -> Period:
        return _period(month, self.contract.billing_day, self.zone)

    def first_service_day(self, month: Month) -> date:
        return max(self.period(month).first, self.contract.start)

    def date_of(self, instant: datetime) -> date:
        return instant.astimezone(self.zone).date()

    def month_at(self, instant: datetime) -> Month:
        """Returns the month whose billing period holds the instant."""
        day = self.date_of(instant)
        month = Month(day.year, day.month)
        return month if day >= month.day(self.contract.billing_day) else month.plus(-1)

    def serves(self, month: Month) -> bool:
        return self.period(month).span.overlaps(self.service)

    def money(self, value: Fraction) -> Decimal:
        """Rounds an exact amount down to the currency's smallest unit."""
        return floored(value, self.heading.decimals)

    def line_rate(self, day: date, before_discount: bool = False) -> Decimal:
        charges = self.contract.charges_on(day)
        if before_discount or not charges.discount:
            return charges.line
        return charges.line - self.money(Fraction(charges.line) * Fraction(charges.discount))

    def addon_rate(self, day: date) -> Decimal:
        return self.contract.charges_on(day).addon


class Bill:
    """One period's service days and fixed charges."""

    def __init__(self, account: Account, month: Month) -> None:
        self.account = account
        self.period = period = account.period(month)
        self.first_day = account.first_service_day(month)
        stop = min(period.stop, account.service_stop)
        self.last_day = stop - DAY
        self.service_days = (stop - self.first_day).days
        self.span = Span(
            max(period.span.start, account.service.start), min(period.span.end, account.service.end)
        )
        changes = [c.effective for c in account.contract.charges]
        edges = [self.first_day, *(day for day in changes if self.first_day < day < stop), stop]
        # Each day on which a rate takes over, with the number of days that it lasts.
        self.runs = [(day, (edges[i + 1] - day).days) for i, day in enumerate(edges[:-1])]
        self.line = self.billed_line()
        self.addon = self._billed([(account.addon_rate(day), days) for day, days in self.runs])

    def billed_line(self, before_discount: bool = False) -> Decimal:
        rate = self.account.line_rate
        return self._billed([(rate(day, before_discount), days) for day, days in self.runs])

    def _billed(self, rates: list[tuple[Decimal, int]]) -> Decimal:
        charged = sum(rate * days for rate, days in rates)
        units, scale = charged.as_integer_ratio()
        return self.account.money(Fraction(units, scale * self.period.days))
