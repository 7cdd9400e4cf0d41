"""An alert, the stored state of its subject, and what one evaluation changes."""

from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from decimal import Decimal
from typing import Literal, NamedTuple

from pydantic import TypeAdapter

from monitor.i18n import Text, untranslated
from monitor.site.alert_settings import AlertKind
from monitor.timeline.spans import Span
from probes.circuit import Circuit

Status = Literal["firing", "resolved", "notice"]  # a notice is told once, and never resolved
Details = Mapping[str, str | int | bool | None]  # amounts are decimal strings

# A state that has lasted this long is no passing moment of a restart or of a flapping line.
SETTLED = timedelta(minutes=5)
_BLANK = untranslated("")


@dataclass(frozen=True, slots=True, kw_only=True)
class Alert:
    """One thing that people should know of. It is stored while it fires."""

    kind: AlertKind
    about: str  # with the kind, its identity: a circuit, a device, a contract's month, a claim
    started_at: datetime
    summary: Text
    circuit: str = ""
    contract: str = ""
    device: str = ""
    labels: tuple[Mapping[str, str], ...] = ()  # those of each circuit that it concerns
    details: Details = field(default_factory=dict)
    stage: str = ""  # a firing alert is told again when this changes
    told_at: datetime | None = None
    # They are kept as they were when it fired, since Alertmanager knows an alert by its carrier.
    carrier: Text = _BLANK
    carrier_id: str = ""

    @property
    def key(self) -> str:
        return f"{self.kind}/{self.about}"

    @property
    def name(self) -> str:
        """What people call the thing that it is about."""
        return self.contract or self.circuit or self.device or self.about


class Notification(NamedTuple):
    """A change to tell the hooks of: an alert fires, resolves, or is a single notice."""

    status: Status
    alert: Alert
    ended_at: datetime | None = None
    is_new: bool = False  # nothing has been told of this alert before


class BandPosition(NamedTuple):
    """When an open outage reaches its contract's next refund band, and the refund so far."""

    next_at: datetime | None
    total: Decimal


@dataclass(frozen=True, slots=True)
class AlertState:
    """All that is stored about one subject: a circuit, device or poller, or a contract's claims."""

    firing: tuple[Alert, ...] = ()
    told: tuple[Span, ...] = ()  # recent outages that are over, and need no more telling
    bands: Mapping[str, BandPosition] = field(default_factory=dict)  # by contract


NOTHING = AlertState()
_CODEC = TypeAdapter(AlertState)


def encode_state(state: AlertState) -> str | None:
    """The JSON that the ledger stores, or None if there is nothing to store."""
    return None if state == NOTHING else _CODEC.dump_json(state).decode()


def decode_state(body: str) -> AlertState:
    return _CODEC.validate_json(body)


class Evaluation:
    """One evaluation of one subject: starts from its stored state, and gathers notifications."""

    def __init__(self, state: AlertState, now: datetime) -> None:
        self.now = now
        self.notifications: list[Notification] = []
        self.told = list(state.told)
        self.bands = dict(state.bands)
        self.recheck = False  # time alone may change the next evaluation
        self._firing = {(alert.kind, alert.about): alert for alert in state.firing}

    @property
    def state(self) -> AlertState:
        return AlertState(tuple(self._firing.values()), tuple(self.told), self.bands)

    def firing(self, kind: AlertKind, about: str) -> Alert | None:
        return self._firing.get((kind, about))

    def fire(self, alert: Alert) -> None:
        """Fires the alert. One that is firing already is sent again only if its stage is new."""
        old = self.firing(alert.kind, alert.about)
        if old and old.stage == alert.stage:
            return
        if old:
            # The rest stays: receivers know an alert by it, and hooks are chosen by it.
            alert = replace(old, summary=alert.summary, details=alert.details, stage=alert.stage)
        self._firing[alert.kind, alert.about] = alert = replace(alert, told_at=self.now)
        self.notifications.append(Notification("firing", alert, is_new=old is None))

    def notice(self, alert: Alert, ended_at: datetime | None = None) -> None:
        self.notifications.append(Notification("notice", alert, ended_at, is_new=True))

    def complete(self, fill: Callable[[Alert], Alert]) -> None:
        """Passes each new alert through `fill`, which adds what the rules do not know."""
        for index, notification in enumerate(self.notifications):
            if notification.is_new:
                old, alert = notification.alert, fill(notification.alert)
                self.notifications[index] = notification._replace(alert=alert)
                if self.firing(old.kind, old.about) is old:
                    self._firing[old.kind, old.about] = alert

    def resolve(self, alert: Alert, why: Text, at: datetime | None = None) -> None:
        del self._firing[alert.kind, alert.about]
        name = untranslated(f"{alert.name}: ")
        # Its figures are from when it fired, and would pass for final ones.
        over = replace(alert, summary=name + why, details={})
        self.notifications.append(
            Notification("resolved", over, max(at or self.now, alert.started_at))
        )

    def resolve_rest(self, kind: AlertKind | None, why: Text, keep: Collection[str] = ()) -> None:
        """Resolves the firing alerts of a kind, or of all kinds, except those about `keep`."""
        for alert in list(self._firing.values()):
            if kind in (None, alert.kind) and alert.about not in keep:
                self.resolve(alert, why)


def labels_of(circuits: Iterable[Circuit]) -> tuple[Mapping[str, str], ...]:
    return tuple({tuple(sorted(each.labels.items())): each.labels for each in circuits}.values())


def money(amount: Decimal, currency: str) -> Text:
    en = f"{amount:,f} {currency}"
    return Text(en, f"{amount:,f}円" if currency == "JPY" else en)


def removed(state: AlertState, now: datetime) -> Evaluation:
    """Resolves every alert of a subject that is no longer in the configuration."""
    evaluation = Evaluation(AlertState(state.firing), now)
    evaluation.resolve_rest(None, Text("no longer watched.", "監視対象から外れました。"))
    return evaluation
