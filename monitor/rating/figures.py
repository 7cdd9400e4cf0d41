"""A month's latency, loss, jitter and availability: the carrier's figure, else our own."""

from bisect import bisect_left, bisect_right
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import date, tzinfo
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple, TypeVar

from monitor.rating.period import DAY, Account, Month
from monitor.timeline.evidence import LONG_AGO, Evidence, Policy
from monitor.timeline.probe_days import DaySum, Run, midnight
from monitor.timeline.probe_detail import HOUR, ProbeHour
from monitor.timeline.spans import Span, clip, from_micros, to_micros, union
from probes.facts import Published

Row = TypeVar("Row", bound=tuple[int, ...])

_MICROSECOND = Decimal("0.001")


class Mean(NamedTuple):
    """A month's round trip or jitter, and whether it is the carrier's published figure."""

    ms: Fraction | None
    published: bool


class Spell(NamedTuple):
    """Hours on end, and the lowest of their mean round trips."""

    ms: Fraction
    span: Span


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
    """One contract's monthly figures, looked up in its evidence."""

    def __init__(self, account: Account, evidence: Evidence, policy: Policy) -> None:
        self._long = policy.losses_for_outage
        self._account = account
        self._days = evidence.probing.days
        self._runs = evidence.probing.runs
        self._detail = evidence.probing.detail
        self._daily: dict[Month, Daily] = {}
        own = (p for p in evidence.of(Published) if p.tariff in ("", account.contract.tariff))
        self._published = sorted(own, key=lambda p: p.stamp or LONG_AGO)

    def _served(self, month: Month) -> Span:
        period, service = self._account.period(month).span, self._account.service
        return Span(max(period.start, service.start), min(period.end, service.end))

    def probe_days(self, month: Month) -> Sequence[DaySum]:
        return _during(self._days, self._served(month))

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

    def published_loss(self, month: Month) -> Fraction | None:
        stated = self._stated(month, "loss_percent")
        return None if stated is None else stated / 100

    def long_losses(self) -> list[Span]:
        """The runs of lost rounds that are long enough to be an outage."""
        lost = (run for run in self._runs if -run[2] >= self._long)
        return [Span(from_micros(first), from_micros(last + 1)) for first, last, _ in lost]

    def lost_during(self, month: Month, spans: Iterable[Span]) -> int:
        """Counts the month's probes that were lost inside the spans."""
        served, daily = self._served(month), self.daily(month)
        spans, losses = union(clip(spans, served)), self._detail.losses
        lost = sum(daily.sent) - sum(daily.received)
        if sum(count for _, count in _during(losses, served)) == lost:
            return sum(count for span in spans for _, count in _during(losses, span))
        # Raw samples were pruned before a rule needed them. Rounds are taken to be of one size.
        rounds = sum(_rounds_in(run, served) for run in self._runs)
        dark = sum(_rounds_in(run, span) for run in self._runs if run[2] < 0 for span in spans)
        return min(lost, -(-dark * sum(daily.sent) // rounds)) if rounds else 0

    def jitter(self, month: Month) -> Mean:
        stated = self._stated(month, "jitter_ms")
        if stated is not None:
            return Mean(stated, published=True)
        hours = _during(self._detail.hours, self._served(month))
        probes = sum(hour.jitter_probes for hour in hours)
        summed = sum(hour.jitter_ns for hour in hours)
        return Mean(Fraction(summed, probes * 1_000_000) if probes else None, published=False)

    def days_with_jitter(self, month: Month) -> int:
        hours = _during(self._detail.hours, self._served(month))
        return len({self._account.date_of(from_micros(h.start)) for h in hours if h.jitter_probes})

    def peak_jitter(self, month: Month) -> Mean:
        hours = _during(self._detail.hours, self._served(month))
        peak = max((hour.peak_jitter_ns for hour in hours if hour.jitter_probes), default=None)
        return Mean(None if peak is None else Fraction(peak, 1_000_000), published=False)

    def spell(self, month: Month, hours: int, pays: Callable[[Fraction], bool]) -> Spell | None:
        """Finds the worst spell of so many hours that ended in the month.

        It may begin in the month before, unless it had already earned there.
        """
        start, end = self._served(month)
        reach = max(from_micros(to_micros(start) - (hours + 1) * HOUR), self._account.service.start)
        spells = list(_spells(_during(self._detail.hours, Span(reach, end)), hours))
        earned = any(pays(each.ms) for each in spells if each.span.end <= start)
        own = (s for s in spells if (s.span.start >= start if earned else s.span.end > start))
        return max(own, key=lambda each: each.ms, default=None)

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


def _during(rows: Sequence[Row], span: Span) -> Sequence[Row]:
    """Picks the rows whose first item, a time, lies in the span. They must be in order."""
    first, stop = (bisect_left(rows, to_micros(edge), key=lambda row: row[0]) for edge in span)
    return rows[first:stop]


def _rounds_in(run: Run, span: Span) -> int:
    """How many of a run's rounds lie in the span, if they were evenly spaced."""
    (first, last, rounds), gaps = run, max(abs(run[2]) - 1, 0)

    def before(edge: int) -> int:
        if edge <= first or edge > last:
            return 0 if edge <= first else abs(rounds)
        return _divide_up((edge - first) * gaps, last - first)

    return before(to_micros(span.end)) - before(to_micros(span.start))


def _spells(measured: Sequence[ProbeHour], hours: int) -> Iterator[Spell]:
    """Yields every run of so many hours in which no hour went without an answer."""
    lowest: deque[tuple[int, Fraction]] = deque()  # rising, so the first is the run's lowest mean
    since = until = 0
    for hour in measured:
        if hour.start != until:
            since = hour.start
            lowest.clear()
        until, mean = hour.start + HOUR, Fraction(hour.rtt_ns, hour.received * 1_000_000)
        while lowest and lowest[-1][1] >= mean:
            lowest.pop()
        lowest.append((hour.start, mean))
        if (first := until - hours * HOUR) >= since:
            if lowest[0][0] < first:
                lowest.popleft()
            yield Spell(lowest[0][1], Span(from_micros(first), from_micros(until)))
