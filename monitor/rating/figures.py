"""A month's mean latency and published availability: the carrier's figure, else our own."""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from datetime import date, tzinfo
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

from monitor.rating.period import DAY, Account, Month
from monitor.timeline.evidence import LONG_AGO, Evidence
from monitor.timeline.probe_days import DaySum, midnight
from monitor.timeline.spans import to_micros
from probes.facts import Published

_MICROSECOND = Decimal("0.001")


class Mean(NamedTuple):
    """A month's mean round trip, and whether it is the carrier's published figure."""

    ms: Fraction | None
    published: bool


def _divide_up(dividend: int, divisor: int) -> int:
    return -(-dividend // divisor)


def milliseconds(mean: Fraction) -> Decimal:
    """Rounds a mean up to the microsecond, so that one just over a threshold never meets it."""
    return Decimal(_divide_up(mean.numerator * 1000, mean.denominator)).scaleb(-3)


class Daily(NamedTuple):
    """Probe counts and summed round trips, with one entry for each day of a period."""

    sent: list[int]
    received: list[int]
    rtt_ns: list[int]

    def means_ms(self) -> list[Decimal | None]:
        """Returns each day's mean round trip, rounded up to the microsecond."""
        return [
            _divide_up(rtt_ns, received * 1000) * _MICROSECOND if received else None
            for rtt_ns, received in zip(self.rtt_ns, self.received, strict=True)
        ]


@lru_cache(maxsize=1024)
def _midnights(first: date, days: int, zone: tzinfo) -> list[int]:
    return [to_micros(midnight(first + DAY * n, zone)) for n in range(1, days)]


class Figures:
    """One contract's monthly latency and published availability, looked up in its evidence."""

    def __init__(self, account: Account, evidence: Evidence) -> None:
        self._account = account
        self._days = evidence.probing.days
        self._daily: dict[Month, Daily] = {}
        own = (p for p in evidence.of(Published) if p.tariff in ("", account.contract.tariff))
        self._published = sorted(own, key=lambda p: p.stamp or LONG_AGO)

    def probe_days(self, month: Month) -> Sequence[DaySum]:
        period, service = self._account.period(month).span, self._account.service
        start, end = max(period.start, service.start), min(period.end, service.end)
        first, stop = (bisect_left(self._days, (to_micros(edge),)) for edge in (start, end))
        return self._days[first:stop]

    def latency(self, month: Month) -> Mean:
        stated = self._stated(month, "latency_ms")
        if stated is not None:
            return Mean(stated, published=True)
        daily = self.daily(month)
        answers = sum(daily.received)
        mean = Fraction(sum(daily.rtt_ns), answers * 1_000_000) if answers else None
        return Mean(mean, published=False)

    def published_availability(self, month: Month) -> Fraction | None:
        stated = self._stated(month, "availability_percent")
        return None if stated is None else stated / 100

    def daily(self, month: Month) -> Daily:
        if month not in self._daily:
            period = self._account.period(month)
            edges = _midnights(period.first, period.days, self._account.zone)
            sent, received, rtt_ns = ([0] * period.days for _ in range(3))
            for start, _, probes, answers, nanoseconds in self.probe_days(month):
                day = bisect_right(edges, start)
                sent[day] += probes
                received[day] += answers
                rtt_ns[day] += nanoseconds
            self._daily[month] = Daily(sent, received, rtt_ns)
        return self._daily[month]

    def _stated(self, month: Month, figure: str) -> Fraction | None:
        for published in reversed(self._published):
            value = getattr(published, figure)
            if published.month == str(month) and (value is not None or published.withdrawn):
                return None if value is None else Fraction(value)
        return None
