"""What an open outage will be worth if it goes on."""

from dataclasses import replace
from datetime import timedelta
from decimal import Decimal
from typing import NamedTuple

from monitor.rating.pricing import Pricer
from monitor.rating.terms_for_month import has_terms_for
from monitor.timeline.spans import length_of

_PAST_THE_EDGE = timedelta(seconds=1)


class NextBand(NamedTuple):
    """How much longer an open outage must last to raise the refund, and by how much."""

    after: timedelta
    gain: Decimal


def next_band(pricer: Pricer) -> NextBand | None:
    """Finds the next rise in the refund if the open outage goes on, by pricing it longer."""
    if not pricer.outages or not pricer.outages[-1].open:
        return None
    *earlier, last = pricer.outages
    # An outage that began last month is credited there.
    began = pricer.timeline.unbroken(last)[0].start
    account = pricer.account
    months = [
        month
        for month in {account.month_at(began), account.month_at(last.end)}
        if account.serves(month) and has_terms_for(pricer.tariff, account, month)
    ]
    priced = [pricer.price(month) for month in months]
    total = sum(each.total for each in priced)
    for step in sorted({step for each in priced for step in each.sheet.steps_ahead}):
        if last.end + length_of(step) > account.service.end:
            break
        end = min(last.end + length_of(step) + _PAST_THE_EDGE, account.service.end)
        longer = replace(last, end=end)
        then = replace(pricer, outages=[*earlier, longer])
        gain = sum((then.price(month).total for month in months), Decimal()) - total
        if gain > 0:
            return NextBand(length_of(step), gain)
    return None
