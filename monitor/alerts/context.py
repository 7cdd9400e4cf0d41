"""Everything that a circuit's alerts are decided from."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime, timedelta, tzinfo
from typing import Any

from monitor.alerts.alert import Alert
from monitor.alerts.recent_outages import RecentOutages
from monitor.i18n import Text, duration, untranslated
from monitor.live.status import CircuitStatus, MonthSoFar
from monitor.site.alert_settings import AlertKind, AlertSettings
from monitor.site.inventory import Lease
from probes.circuit import Circuit


@dataclass(frozen=True, slots=True)
class CircuitContext:
    """One circuit's status, recent outages, contracts and settings, as the rules need them."""

    circuit: Circuit
    status: CircuitStatus
    recent: RecentOutages
    leases: Mapping[str, Lease]
    zone: tzinfo
    settings: AlertSettings
    alerting_since: datetime  # outages that ended before this are not announced
    expected_since: datetime | None  # since when its poller has had it; None if that is silent

    @property
    def months(self) -> list[MonthSoFar]:
        return [month for month in self.status.months if month.contract]

    def local_time(self, instant: datetime) -> str:
        return f"{instant.astimezone(self.zone):%Y-%m-%d %H:%M:%S %Z}"

    def alert(
        self,
        kind: AlertKind,
        about: str,
        started_at: datetime,
        what: Text,
        contract: str = "",
        **more: Any,
    ) -> Alert:
        """Makes an alert about this circuit, or about one of its contracts."""
        return Alert(
            kind=kind,
            about=about,
            started_at=started_at,
            summary=untranslated(f"{contract or self.circuit.name}: ") + what,
            circuit=self.circuit.name,
            contract=contract,
            device=self.circuit.device,
            labels=(self.circuit.labels,),
            **more,
        )


def roughly(length: timedelta) -> Text:
    return duration(timedelta(seconds=max(0, round(length.total_seconds()))))
