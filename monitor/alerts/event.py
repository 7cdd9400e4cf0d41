"""The JSON that hooks receive. It is a published format: see docs/alerts.md."""

from datetime import UTC, datetime
from typing import Literal
from urllib.parse import urlencode
from uuid import uuid4

from pydantic import BaseModel

from monitor.alerts.alert import Alert, Notification, Status
from monitor.site.config import Config

Severity = Literal["critical", "warning", "info"]

_SEVERITY: dict[str, Severity] = {
    "circuit_down": "critical",
    "incident": "critical",
    "outage_unreported": "critical",
    "monitor_cut_off": "critical",
    "band_near": "info",
}


class Data(BaseModel):
    """The alert inside an event, in the site's language."""

    kind: str
    status: Status
    severity: Severity
    key: str  # the same from firing to resolved
    summary: str
    circuit: str | None = None
    contract: str | None = None
    device: str | None = None
    carrier: str | None = None  # in English in every language, so that receivers can route by it
    carrier_id: str | None = None
    link: str | None = None
    labels: dict[str, str] = {}
    started_at: datetime
    ended_at: datetime | None = None
    details: dict[str, str | int | bool | None] = {}


class Event(BaseModel):
    """One message to a hook."""

    id: str  # the same in every attempt
    type: str
    timestamp: datetime
    data: Data

    @classmethod
    def of(cls, event_id: str, data: Data, now: datetime) -> "Event":
        return cls(id=event_id, type=f"{data.kind}.{data.status}", timestamp=now, data=data)


def data_of(notification: Notification, config: Config) -> Data:
    alert = notification.alert
    first, *others = alert.labels or ({},)
    return Data(
        kind=alert.kind,
        status=notification.status,
        severity="info"
        if notification.status == "notice"
        else _SEVERITY.get(alert.kind, "warning"),
        key=alert.key,
        summary=alert.summary[config.language],
        circuit=alert.circuit or None,
        contract=alert.contract or None,
        device=alert.device or None,
        carrier=alert.carrier.en or None,
        carrier_id=alert.carrier_id or None,
        link=config.http.base_url + _page_of(alert),
        labels={k: v for k, v in first.items() if all(other.get(k) == v for other in others)},
        started_at=alert.started_at.astimezone(UTC),
        ended_at=notification.ended_at and notification.ended_at.astimezone(UTC),
        details=dict(alert.details),
    )


def _page_of(alert: Alert) -> str:
    """The page that says most about the alert."""
    month = {"month": alert.details["month"]} if "month" in alert.details else {}
    if alert.circuit:
        return "/circuit?" + urlencode({"name": alert.circuit, **month})
    if alert.device:
        return "/?" + urlencode({"q": alert.device.rpartition(":")[0].strip("[]")})
    if alert.kind == "incident":
        return "/?" + urlencode({"state": "down", "q": alert.carrier.en})
    return "/statements?" + urlencode(month) if month else "/"


def lane_and_body(
    notification: Notification, default_lane: str, config: Config, now: datetime
) -> tuple[str, str]:
    """Makes a new event for the outbox. All events about one circuit share a lane."""
    lane = f"circuit:{notification.alert.circuit}" if notification.alert.circuit else default_lane
    return lane, Event.of(uuid4().hex, data_of(notification, config), now).model_dump_json()
