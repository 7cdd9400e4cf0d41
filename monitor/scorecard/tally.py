"""Adds statements and their claims up into a scorecard. Pure."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from fractions import Fraction
from typing import Any

from monitor.claims.claim import Claim
from monitor.i18n import Text, percent
from monitor.rating.figures import milliseconds
from monitor.rating.period import Month
from monitor.rating.statement import Statement
from monitor.scorecard.scores import CarrierScore, CircuitScore, MonthScore, Score, Scorecard
from monitor.timeline.spans import Span, seconds, total, union

_MONEY = ("owed", "in_doubt", "filed", "credited", "expired", "lost_to_late_notice")
_NEVER = datetime.max.replace(tzinfo=UTC)

_Circuit = tuple[str, str, str]  # carrier, currency and name


@dataclass
class _Sums:
    """The sums behind one Score. Times are in seconds."""

    service: Fraction = Fraction()
    with_data: Fraction = Fraction()
    covered: Fraction = Fraction()
    down: Decimal = Decimal()
    outages: int = 0
    restored: int = 0
    restoring: timedelta = timedelta()
    with_latency: Fraction = Fraction()
    latency_by_time: Fraction = Fraction()
    owed: Decimal = Decimal()
    in_doubt: Decimal = Decimal()
    filed: Decimal = Decimal()
    credited: Decimal = Decimal()
    expired: Decimal = Decimal()
    lost_to_late_notice: Decimal = Decimal()

    def add(self, other: "_Sums") -> None:
        for name, value in vars(other).items():
            if value or name in _MONEY:  # a zero amount still brings its decimal places
                setattr(self, name, getattr(self, name) + value)

    def figures(self) -> dict[str, Any]:
        """Returns the fields of a Score, bar its currency."""
        data, measured = self.with_data, self.with_latency
        mean_restore = self.restoring / self.restored if self.restored else None
        return {
            "availability_percent": percent(1 - Fraction(self.down) / data) if data else None,
            "coverage_percent": percent(self.covered / (self.service or 1)),
            "down_seconds": self.down,
            "outages": self.outages,
            "mean_restore_seconds": mean_restore and mean_restore // timedelta(seconds=1),
            "latency_ms": milliseconds(self.latency_by_time / measured) if measured else None,
            **{name: getattr(self, name).quantize(self.owed) for name in _MONEY},
        }


class Tally:
    """A scorecard in the making. It keeps only sums, so a large site's year fits in memory."""

    def __init__(self) -> None:
        self._circuits: dict[_Circuit, _Sums] = defaultdict(_Sums)
        self._months: dict[tuple[str, str], _Sums] = defaultdict(_Sums)
        self._down: dict[_Circuit, list[Span]] = defaultdict(list)
        self._begun_in: dict[tuple[_Circuit, datetime], str] = {}
        self._names: dict[str, Text] = {}
        self._provisional = False

    def add(self, statement: Statement, claim: Claim | None) -> None:
        sums, carrier = _sums_of(statement, claim), statement.carrier
        self._names[carrier.en] = carrier
        circuit = carrier.en, statement.currency, statement.circuit
        self._circuits[circuit].add(sums)
        self._months[statement.month, statement.currency].add(sums)
        self._provisional |= statement.provisional
        down = [_span(each.start, each.end) for each in statement.picture if each.state == "down"]
        for outage in statement.outages:
            span = _span(outage.start, outage.end or _NEVER)
            if not outage.dismissed and any(map(span.overlaps, down)):
                self._down[circuit].append(span)
                if any(each.holds(span.start) for each in down):
                    self._begun_in[circuit, span.start] = statement.month

    def _count_outages(self) -> None:
        """Counts each outage once, in the month of its start, however often its cause changed."""
        while self._down:
            circuit, spans = self._down.popitem()
            for span in union(spans):
                if month := self._begun_in.get((circuit, span.start)):
                    ended = [] if span.end == _NEVER else [span]
                    sums = _Sums(outages=1, restored=len(ended), restoring=total(ended))
                    self._circuits[circuit].add(sums)
                    self._months[month, circuit[1]].add(sums)

    def scorecard(self, first: Month, last: Month) -> Scorecard:
        self._count_outages()
        carriers: dict[tuple[str, str], _Sums] = defaultdict(_Sums)
        totals: dict[str, _Sums] = defaultdict(_Sums)
        circuits = []
        for (carrier, currency, circuit), sums in sorted(self._circuits.items()):
            carriers[carrier, currency].add(sums)
            totals[currency].add(sums)
            name = self._names[carrier]
            circuits.append(
                CircuitScore(circuit=circuit, carrier=name, currency=currency, **sums.figures())
            )
        return Scorecard(
            first_month=str(first),
            last_month=str(last),
            provisional=self._provisional,
            totals=[Score(currency=each, **totals[each].figures()) for each in sorted(totals)],
            carriers=[
                CarrierScore(carrier=self._names[carrier], currency=currency, **sums.figures())
                for (carrier, currency), sums in carriers.items()
            ],
            months=[
                MonthScore(month=month, currency=currency, **sums.figures())
                for (month, currency), sums in sorted(self._months.items())
            ],
            circuits=sorted(circuits, key=lambda each: -each.down_seconds),
        )


def _sums_of(statement: Statement, claim: Claim | None) -> _Sums:
    level, latency = statement.availability, statement.latency.mean_ms
    service = seconds(total(_span(each.start, each.end) for each in statement.picture))
    sums = _Sums(
        service=service,
        with_data=Fraction() if level.percent is None else service,
        covered=service * Fraction(level.coverage_percent) / 100,
        down=level.down_seconds,
        owed=statement.total,
        in_doubt=statement.in_doubt,
        lost_to_late_notice=statement.lost_to_late_notice,
    )
    if latency is not None:
        sums.with_latency, sums.latency_by_time = service, service * Fraction(latency)
    if claim:
        sums.filed, sums.expired = claim.filed_amount, claim.expired_amount
        sums.credited = claim.credited or Decimal()
    return sums


def _span(start: datetime, end: datetime) -> Span:
    return Span(start.astimezone(UTC), end.astimezone(UTC))
