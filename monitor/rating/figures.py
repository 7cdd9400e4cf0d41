"""A month's mean latency and published availability: the carrier's figure, else our own."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from fractions import Fraction
from math import ceil
from typing import NamedTuple

from monitor.rating.period import Account, Month
from monitor.rating.statement import LatencyDay
from monitor.timeline.evidence import LONG_AGO, Evidence
from monitor.timeline.probe_days import ProbeDay
from probes.facts import Published


class Mean(NamedTuple):
    ms: Fraction | None
    published: bool


def milliseconds(mean: Fraction) -> Decimal:
    """Rounded up, so that a mean just over a threshold never reads as meeting it."""
    return Decimal(ceil(mean * 1000)).scaleb(-3)


def _mean(days: Sequence[ProbeDay]) -> Fraction | None:
    received = sum(day.received for day in days)
    return Fraction(sum(day.rtt_ns for day in days), received * 1_000_000) if received else None


class Figures:
    def __init__(self, account: Account, evidence: Evidence) -> None:
        self._account = account
        self._days = evidence.probe_days
        self._published = sorted(evidence.of(Published), key=lambda p: p.stamp or LONG_AGO)

    def probe_days(self, month: Month) -> list[ProbeDay]:
        period, service = self._account.period(month).span, self._account.service
        start, end = max(period.start, service.start), min(period.end, service.end)
        return [day for day in self._days if start <= day.start < end]

    def latency(self, month: Month) -> Mean:
        stated = self._stated(month, "latency_ms")
        if stated is not None:
            return Mean(stated, published=True)
        return Mean(_mean(self.probe_days(month)), published=False)

    def published_availability(self, month: Month) -> Fraction | None:
        stated = self._stated(month, "availability_percent")
        return None if stated is None else stated / 100

    def daily(self, month: Month) -> list[LatencyDay]:
        sums: dict[date, tuple[int, int, int]] = {}
        for part in self.probe_days(month):
            day = self._account.date_of(part.start)
            sent, received, rtt_ns = sums.get(day, (0, 0, 0))
            sums[day] = (sent + part.sent, received + part.received, rtt_ns + part.rtt_ns)
        return [
            LatencyDay(
                day=day,
                mean_ms=Decimal(-(-rtt_ns // (received * 1000))).scaleb(-3) if received else None,
                sent=sent,
                received=received,
            )
            for day, (sent, received, rtt_ns) in sums.items()
        ]

    def _stated(self, month: Month, figure: str) -> Fraction | None:
        for published in reversed(self._published):
            value = getattr(published, figure)
            if published.month == str(month) and value is not None:
                return Fraction(value)
        return None
