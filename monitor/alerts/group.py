"""Alerts that a hook with `group = true` hears of together, and when it is told of them."""

from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import NamedTuple

from pydantic import TypeAdapter

from monitor.alerts.alert import Alert
from monitor.i18n import Text
from monitor.site.alert_settings import AlertKind
from monitor.timeline.incidents import GAP, Onset

SORT = "group"  # of its row among the stored alert states

_ONE_BY_ONE = 5  # alerts of one kind, other than outages
# The first message waits until no alert has joined for this long.
_LULL_ALONE, _LULL_MANY = timedelta(seconds=1), timedelta(seconds=5)
_LONGEST_GATHERING = timedelta(seconds=45)
_UPDATE_PAUSES = [timedelta(minutes=minutes) for minutes in (1, 10, 60, 4 * 60, 24 * 60)]


class Held(NamedTuple):
    """An event that is sent as it is, unless its group grows."""

    key: str
    lane: str
    body: str


@dataclass(slots=True, kw_only=True)
class Group:
    """For one hook: an incident with its refund alerts, or alerts of one kind that came together.

    A group that stays small is told as its own events. Any other is told as one alert.
    """

    name: str
    hook: str
    kind: AlertKind  # "incident", or the kind of its alerts
    carrier: Text  # of an incident
    onset: Onset  # when its outages began, or else when its alerts came
    opened_at: datetime
    grew_at: datetime
    # Each circuit (or for other kinds, each alert) that it has had, with the name to show.
    members: dict[str, str] = field(default_factory=dict)
    firing: dict[str, AlertKind] = field(default_factory=dict)  # by key
    example: Text | None = None  # the summary of its first alert
    ended_at: datetime | None = None  # of the last of its alerts to end
    wanted: bool = False  # the hook asks for some kind of alert in it
    held: list[Held] = field(default_factory=list)
    told_alone: set[str] = field(default_factory=set)  # so these keys are resolved alone, too
    told: Alert | None = None  # the last message about the whole
    told_members: int = 0
    updates: int = 0
    changed: bool = False  # since it was last told

    @property
    def is_many(self) -> bool:
        return len(self.members) > (1 if self.kind == "incident" else _ONE_BY_ONE)

    def count(self, kind: AlertKind) -> int:
        return sum(each == kind for each in self.firing.values())

    def has_gathered(self, now: datetime) -> bool:
        lull = _LULL_MANY if self.is_many else _LULL_ALONE
        return abs(now - self.grew_at) >= lull or now - self.opened_at >= _LONGEST_GATHERING

    def is_update_due(self, now: datetime) -> bool:
        """Updates come ever more rarely, but news of another member never waits long."""
        if not (self.changed and self.told and self.told.told_at):
            return False
        pause = _UPDATE_PAUSES[min(self.updates, len(_UPDATE_PAUSES) - 1)]
        if len(self.members) > self.told_members:
            pause = min(pause, GAP)
        return abs(now - self.told.told_at) >= pause


_CODEC = TypeAdapter(Group)


def encode_group(group: Group) -> str:
    return _CODEC.dump_json(group).decode()


def decode_group(body: str) -> Group:
    return _CODEC.validate_json(body)
