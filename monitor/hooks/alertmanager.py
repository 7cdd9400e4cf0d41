"""Prometheus's Alertmanager, by its API v2."""

from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from urllib.parse import urlsplit

from pydantic import SecretStr
from pydantic_core import to_json

from monitor.alerts.event import Data, Event
from monitor.hooks.http import HttpSender
from monitor.site.hook_settings import AlertmanagerSettings

# Alertmanager forgets its alerts when it restarts, and resolves one that is not sent again.
REPEAT_SECONDS = 60
_VALID_FOR = timedelta(minutes=15)  # long enough for a restart or a takeover of ours
_API = "/api/v2/alerts"


class Alertmanager(HttpSender):
    """Posts alerts to an Alertmanager."""

    def __init__(self, settings: AlertmanagerSettings) -> None:
        parts = urlsplit(settings.url.get_secret_value())
        path = parts.path.rstrip("/").removesuffix(_API) + _API
        super().__init__(SecretStr(parts._replace(path=path).geturl()))

    async def send(self, event: Event) -> None:
        await self.send_all([event.data])

    async def send_all(self, alerts: Sequence[Data]) -> None:
        now = datetime.now(UTC)
        await self.post(to_json([_postable(data, now) for data in alerts]))


def _postable(data: Data, now: datetime) -> dict[str, object]:
    """An alert in Alertmanager's form. Labels identify it, so what can change is an annotation."""
    own = {
        "alertname": data.kind.title().replace("_", ""),
        "severity": data.severity,
        "key": data.key,
        "circuit": data.circuit,
        "contract": data.contract,
        "device": data.device,
    }
    # A circuit's own label of this name stands, since its routes and firing alerts depend on it.
    labels = {"carrier": data.carrier} | data.labels | own
    details = {"carrier_id": data.carrier_id, **data.details}
    details = {name: value for name, value in details.items() if value is not None}
    resolved_at = data.ended_at if data.status == "resolved" else None
    ends_at = min(resolved_at, now) if resolved_at else now + _VALID_FOR
    return {
        "labels": {name: value for name, value in labels.items() if value},
        "annotations": {
            "summary": data.summary,
            **{k: v if isinstance(v, str) else to_json(v).decode() for k, v in details.items()},
        },
        "startsAt": min(data.started_at, now, ends_at),
        "endsAt": ends_at,
        **({"generatorURL": data.link} if data.link else {}),
    }
