"""By when a refund must be claimed."""

from collections.abc import Collection
from datetime import date

from monitor.rating.calendars import working_day_after
from monitor.rating.period import DAY, Account, Month
from monitor.rating.statement import OutageDeadline
from monitor.rating.worksheet import Worksheet
from monitor.tariffs.rules import PER_OUTAGE_KINDS
from monitor.tariffs.terms import ClaimDeadline
from monitor.timeline.spans import TICK


def _deadline(
    claim: ClaimDeadline, day: date, month: Month, account: Account, closed_days: Collection[date]
) -> date:
    """Returns the last day to claim, counting from the day after `day`, which is in `month`."""
    if claim.unit == "periods":
        return account.period(month.plus(claim.within)).stop - DAY
    if claim.unit == "days":
        return day + DAY * claim.within
    if claim.unit == "months":
        # From a month's last day, the count ends on a last day too.
        number = 31 if (day + DAY).day == 1 else day.day
        return Month(day.year, day.month).plus(claim.within).day(number)
    return working_day_after(day, claim.within, claim.holidays, closed=closed_days)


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
        per_outage = sheet.terms.rules[rule].kind in PER_OUTAGE_KINDS
        for outage in sheet.counted_by[rule]:
            start, end = outage.span
            still_open = outage.parts[-1].open
            earns = outage.parts[0].start in sheet.earning
            if per_outage and not earns and not still_open:
                continue
            since = start if claim.after == "start" else None if still_open else end
            if since and claim.after == "restoration_period":
                since = account.period(account.month_at(since)).span.end - TICK
            due = since and _deadline(
                claim, account.date_of(since), account.month_at(since), account, closed_days
            )
            each[outage.span] = OutageDeadline(
                start=sheet.local(start), end=None if still_open else sheet.local(end), claim_by=due
            )
            if due and rule in paying:
                binding.append(due)
    return min(binding, default=None), sorted(each.values(), key=lambda entry: entry.start)
