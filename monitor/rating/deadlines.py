"""By when a refund must be claimed."""

from collections.abc import Collection
from datetime import date
from functools import cache

import holidays

from monitor.rating.period import DAY, Account, Month
from monitor.rating.statement import OutageDeadline
from monitor.rating.worksheet import Worksheet
from monitor.tariffs.terms import ClaimDeadline


@cache
def _holidays(country: str, year: int) -> frozenset[date]:
    return frozenset(holidays.country_holidays(country, years=year) if country else ())


def _deadline(
    claim: ClaimDeadline, day: date, month: Month, account: Account, closed_days: Collection[date]
) -> date:
    """Returns the last day to claim, counting from the day after `day`, which is in `month`."""
    if claim.unit == "periods":
        return account.period(month.plus(claim.within)).stop - DAY
    if claim.unit == "days":
        return day + DAY * claim.within
    left = claim.within
    while left:
        day += DAY
        closed = day.weekday() > 4 or day in closed_days
        if not closed and day not in _holidays(claim.holidays, day.year):
            left -= 1
    return day


def deadlines(
    sheet: Worksheet, closed_days: Collection[date]
) -> tuple[date | None, list[OutageDeadline]]:
    """The statement's deadline, and that of each outage that needs a claim of its own."""
    claim, account, period = sheet.terms.claim, sheet.account, sheet.bill.period
    if claim is None:
        return None, []
    rules = claim.rules or tuple(sheet.terms.rules)
    paying = {line.rule for line in sheet.lines if line.amount > 0 and line.rule in rules}
    if paying and claim.unit == "business_days":
        sheet.situations.add("business_days")
    if claim.after == "period":
        by = _deadline(claim, period.stop - DAY, period.month, account, closed_days)
        return (by if paying else None), []

    each: dict[object, OutageDeadline] = {}
    binding = []
    for rule in rules:
        per_outage = sheet.terms.rules[rule].kind == "outage"
        for outage in sheet.counted_by[rule]:
            start, end = outage.span
            still_open = outage.parts[-1].open
            earns = outage.parts[0].start in sheet.earning
            if per_outage and not earns and not still_open:
                continue
            day, month = account.date_of(end), account.month_at(end)
            due = None if still_open else _deadline(claim, day, month, account, closed_days)
            each[outage.span] = OutageDeadline(
                start=sheet.local(start), end=None if still_open else sheet.local(end), claim_by=due
            )
            if due and rule in paying:
                binding.append(due)
    return min(binding, default=None), sorted(each.values(), key=lambda entry: entry.start)
