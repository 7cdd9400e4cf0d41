"""Decides which terms price a month.

A tariff may have several dated versions. The one in force on the contract's first service day in
the period prices the whole period, even if another version begins before the period ends.
"""

from collections.abc import Sequence

from monitor.rating.period import Account, Month
from monitor.tariffs.tariff import Tariff
from monitor.tariffs.terms import Terms


def terms_for(
    tariff: Tariff, account: Account, month: Month, readings: Sequence[str] | None = None
) -> Terms:
    """Returns the terms that price the month, or raises InputError if no version covers it.

    `readings` are switched in place of the contract's own, to see what another reading would pay.
    """
    if readings is None:
        readings = account.contract.readings
    return tariff.terms_on(account.first_service_day(month), readings)


def has_terms_for(tariff: Tariff, account: Account, month: Month) -> bool:
    """Whether any version of the tariff covers the month."""
    return tariff.version_on(account.first_service_day(month)) is not None
