"""What a circuit's state leaves unsaid: that it is flapping, or under maintenance. Pure."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import datetime, timedelta
from typing import NamedTuple

from monitor.i18n import Text
from monitor.live.status import CircuitStatus
from monitor.site.alert_settings import AlertSettings
from monitor.timeline.spans import Span, union
from probes.facts import Cause

LOOK_AHEAD = timedelta(days=14)
_WHOSE = {
    Cause.CUSTOMER: Text("our own works", "自社の工事"),
    Cause.EMERGENCY_MAINTENANCE: Text("the carrier's, unannounced", "事業者の工事（事前通知なし）"),
}


class Works(NamedTuple):
    """One maintenance window, with every circuit that it covers."""

    span: Span
    cause: Cause
    circuits: list[str]

    @property
    def whose(self) -> Text:
        return _WHOSE.get(self.cause, Text("the carrier's works", "事業者の工事"))


def is_down_as_planned(status: CircuitStatus) -> bool:
    """Whether the whole outage lies in announced works. One that began before them is a fault."""
    outage = status.outage
    if outage is None or outage.cause not in (Cause.MAINTENANCE, Cause.CUSTOMER):
        return False
    return any(span.holds(outage.start) and span.holds(status.as_of) for span in _planned(status))


def recent_drops(status: CircuitStatus, settings: AlertSettings, now: datetime) -> list[datetime]:
    """The drops that count towards flapping: those of late, outside planned maintenance."""
    recent = (at for at in status.drops if at > now - settings.flap_window)
    return [at for at in recent if not any(span.holds(at) for span in _planned(status))]


def flapping_drops(status: CircuitStatus, settings: AlertSettings, now: datetime) -> int:
    """How often the circuit has dropped lately, or 0 if that is too seldom to be flapping."""
    drops = len(recent_drops(status, settings, now))
    return drops if drops >= settings.flap_drops else 0


def coming_works(statuses: Iterable[CircuitStatus], now: datetime) -> list[Works]:
    """Lists the windows that are open now or open within LOOK_AHEAD, soonest first."""
    circuits: dict[tuple[Span, Cause], set[str]] = defaultdict(set)
    for status in statuses:
        for window in status.windows:
            if window.span.end > now and window.span.start < now + LOOK_AHEAD:
                circuits[window.span, window.cause].add(status.circuit)
    return sorted(Works(span, cause, sorted(names)) for (span, cause), names in circuits.items())


def _planned(status: CircuitStatus) -> list[Span]:
    return union(window.span for window in status.windows if window.planned)
