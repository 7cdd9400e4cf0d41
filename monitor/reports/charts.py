"""Where things go in the picture of a month and in its latency plot, which share a time axis."""

from datetime import date, datetime, timedelta
from decimal import Decimal
from typing import NamedTuple
from zoneinfo import ZoneInfo

from monitor.i18n import format_decimal
from monitor.rating.statement import Statement
from monitor.timeline.probe_days import midnight

LEFT, RIGHT = 44, 716
TOP, BOTTOM = 10, 84  # of the latency plot

# A month is some 700 units wide, so an outage of minutes would otherwise not be seen.
_NARROWEST = {"up": 0, "unknown": 1, "excluded": 3, "down": 3}


class Day(NamedTuple):
    """Where one day lies on the time axis."""

    day: date
    left: float
    middle: float


class Bar(NamedTuple):
    """Where one stretch of up, down, excluded or unknown time is drawn."""

    state: str
    x: float
    width: float


class LatencyDay(NamedTuple):
    """One day's mean round trip and probe counts."""

    day: date
    mean_ms: Decimal | None
    sent: int
    received: int


class Point(NamedTuple):
    """Where one day's latency is drawn."""

    x: float
    y: float
    of: LatencyDay


class Plot(NamedTuple):
    """All that is drawn in the latency plot."""

    ticks: list[tuple[float, str]]
    threshold: float | None
    line: str  # an SVG path, broken at days with no answer
    answered: list[Point]
    lost: list[Point]


class Chart:
    """Lays out one statement's picture of the month and its latency plot."""

    def __init__(self, statement: Statement) -> None:
        self._statement = statement
        zone, first = ZoneInfo(statement.timezone), statement.period_start.date()
        dates = [first + timedelta(days=n) for n in range(statement.period_days + 1)]
        edges = [self._x(midnight(day, zone)) for day in dates]
        self.days = [
            Day(day, left, round((left + right) / 2, 1))
            for day, left, right in zip(dates, edges, edges[1:], strict=False)
        ]

    def _x(self, instant: datetime) -> float:
        start, end = self._statement.period_start, self._statement.period_end
        share = (instant.timestamp() - start.timestamp()) / (end.timestamp() - start.timestamp())
        return round(LEFT + share * (RIGHT - LEFT), 1)

    def bars(self) -> list[Bar]:
        """Returns the bars in the order of drawing, so that nothing hides an outage."""
        bars = []
        for state, narrowest in _NARROWEST.items():
            for stretch in self._statement.picture:
                if stretch.state == state:
                    left = self._x(stretch.start)
                    width = round(max(self._x(stretch.end) - left, narrowest), 1)
                    bars.append(Bar(state, min(left, round(RIGHT - width, 1)), width))
        return list(dict.fromkeys(bars))

    def plot(self) -> Plot | None:
        latency = self._statement.latency
        if not latency.sent:
            return None
        heights = [latency.threshold_ms, *latency.daily_mean_ms]
        step = _step(max(filter(None, heights), default=Decimal(1)))

        def y(ms: Decimal) -> float:
            return round(BOTTOM - float(ms / (3 * step)) * (BOTTOM - TOP), 1)

        daily = zip(latency.daily_mean_ms, latency.daily_sent, latency.daily_received, strict=True)
        answered, lost, line, pen = [], [], "", "M"
        for day, figures in zip(self.days, daily, strict=True):
            found = LatencyDay(day.day, *figures)
            if found.mean_ms is not None:
                answered.append(Point(day.middle, y(found.mean_ms), found))
                line, pen = f"{line}{pen}{day.middle} {y(found.mean_ms)}", "L"
                continue
            pen = "M"
            if found.sent:
                lost.append(Point(day.middle, TOP, found))
        ticks = [(y(step * n), format_decimal(step * n)) for n in range(4)]
        threshold = None if latency.threshold_ms is None else y(latency.threshold_ms)
        return Plot(ticks, threshold, line, answered, lost)


def _step(highest: Decimal) -> Decimal:
    """Chooses a round step for the axis, so that three steps clear the highest value."""
    least = highest * Decimal("1.08") / 3
    steps = (Decimal(digit).scaleb(least.adjusted()) for digit in (1, 2, 3, 4, 5, 8, 10))
    return next(step for step in steps if step >= least)
