"""Decides which events each hook gets: every one, or with `group = true`, one for many."""

from collections.abc import Iterable, Iterator, Mapping
from datetime import datetime
from uuid import uuid4

from monitor.alerts.alert import Alert, Notification, decode_state
from monitor.alerts.event import lane_and_body
from monitor.alerts.group import SORT, Group, Held, decode_group, encode_group
from monitor.alerts.group_messages import group_notification
from monitor.i18n import untranslated
from monitor.ledger.outbox import QueuedEvent
from monitor.live.status import CircuitStatus
from monitor.runtime.batches import yielding
from monitor.site.alert_settings import AlertKind
from monitor.site.config import Config
from monitor.site.hook_settings import HookSettings
from monitor.site.inventory import Inventory
from monitor.timeline.incidents import Onset

# These end with their outage, and an incident's message has their figures.
_PART_OF_AN_OUTAGE = ("outage_unreported", "band_near", "band_reached")


class Router:
    """Turns notifications into events for the outbox, and keeps the groups of the grouped hooks.

    An alert stays with the way in which it was first told. So when `group` is changed in the middle
    of an outage, the receiver still gets a resolution for everything that it was told.
    """

    def __init__(self, groups: Iterable[Group] = ()) -> None:
        self._groups = {group.name: group for group in groups}
        # By hook and key, the group of each alert that is firing.
        self._group_of = {(g.hook, key): g for g in self._groups.values() for key in g.firing}
        # By hook and circuit, the incident that the circuit was last in.
        self._incident_of = {
            (group.hook, circuit): group
            for group in sorted(self._groups.values(), key=lambda group: group.opened_at)
            if group.kind == "incident"
            for circuit in group.members
        }
        self._changed: set[str] = set()

    def route(
        self, notification: Notification, lane: str, config: Config, now: datetime
    ) -> Iterator[QueuedEvent]:
        """Yields the events that can be sent at once. `flush` yields those that were grouped."""
        alert, event = notification.alert, None
        for name, hook in config.hooks.items():
            wanted = hook.wants(alert.kind, alert.labels)
            if group := self._group_for(notification, name, hook, now):
                self._add(group, notification, now)
                group.wanted |= wanted or hook.wants(group.kind, alert.labels)
                if group.is_many and alert.key not in group.told_alone:
                    continue
            if wanted:
                event = event or lane_and_body(notification, lane, config, now)
                if group and (group.held or not group.is_many):
                    group.held.append(Held(alert.key, *event))
                else:
                    yield QueuedEvent(name, *event)

    def flush(
        self,
        config: Config,
        inventory: Inventory,
        statuses: Mapping[str, CircuitStatus],
        now: datetime,
    ) -> Iterator[QueuedEvent]:
        """Yields the events of the groups whose time has come, and drops those that are over."""
        for group in list(self._groups.values()):
            if group.hook not in config.hooks:
                self._drop(group)
                continue
            if not group.told and not group.has_gathered(now):
                continue
            if group.held:
                yield from (QueuedEvent(group.hook, each.lane, each.body) for each in group.held)
                group.told_alone.update(each.key for each in group.held)
                group.held = []
                self._changed.add(group.name)
            is_due = not group.told or not group.firing or group.is_update_due(now)
            if group.is_many and group.wanted and is_due:
                notification = group_notification(group, inventory, statuses, now)
                lane = f"group:{notification.alert.key}"
                yield QueuedEvent(group.hook, *lane_and_body(notification, lane, config, now))
                group.updates += group.told is not None
                group.told, group.told_members = notification.alert, len(group.members)
                group.changed = False
                self._changed.add(group.name)
            if not group.firing:
                self._drop(group)

    def take_changes(self) -> dict[str, str | None]:
        """By name, the JSON of each group that has changed, or None for one that is over."""
        changed, self._changed = self._changed, set()
        return {
            name: encode_group(self._groups[name]) if name in self._groups else None
            for name in changed
        }

    def _group_for(
        self, notification: Notification, name: str, hook: HookSettings, now: datetime
    ) -> Group | None:
        alert = notification.alert
        group = self._group_of.get((name, alert.key))
        if group or not hook.group or not notification.is_new:
            return group
        if alert.kind == "circuit_down":
            if not hook.matches(alert.labels):
                return None
            return self._join(name, alert, is_outage=True, now=now)
        if alert.kind in _PART_OF_AN_OUTAGE and (name, alert.circuit) in self._incident_of:
            return self._incident_of[name, alert.circuit]
        if not hook.wants(alert.kind, alert.labels):
            return None
        return self._join(name, alert, is_outage=False, now=now)

    def _join(self, hook: str, alert: Alert, is_outage: bool, now: datetime) -> Group:
        kind: AlertKind = "incident" if is_outage else alert.kind
        moment = alert.started_at if is_outage else now
        for group in reversed(self._groups.values()):
            alike = (group.hook, group.kind) == (hook, kind) and group.onset.admits(moment)
            if alike and (not is_outage or group.carrier.en == alert.carrier.en):
                break
        else:
            group = Group(
                name=uuid4().hex,
                hook=hook,
                kind=kind,
                carrier=alert.carrier,
                onset=Onset(moment, moment),
                opened_at=now,
                grew_at=now,
                example=alert.summary,
            )
            self._groups[group.name] = group
        member = alert.circuit if is_outage else alert.key
        if member not in group.members:
            was_many = group.is_many
            shown = alert.carrier_id or alert.circuit if is_outage else alert.name
            group.members[member] = shown
            group.onset, group.grew_at = group.onset.including(moment), now
            if group.is_many and not was_many:
                group.opened_at = now
                group.held = [each for each in group.held if each.key in group.told_alone]
        if is_outage:
            self._incident_of[hook, member] = group
        elif group.carrier != alert.carrier:
            group.carrier = untranslated("")
        return group

    def _add(self, group: Group, notification: Notification, now: datetime) -> None:
        alert = notification.alert
        if notification.status == "firing":
            group.firing[alert.key] = alert.kind
            self._group_of[group.hook, alert.key] = group
        else:
            group.firing.pop(alert.key, None)
            self._group_of.pop((group.hook, alert.key), None)
            if alert.kind not in _PART_OF_AN_OUTAGE:
                ended_at = notification.ended_at or now
                group.ended_at = max(group.ended_at or ended_at, ended_at)
        group.changed = True
        self._changed.add(group.name)

    def _drop(self, group: Group) -> None:
        del self._groups[group.name]
        for key in group.firing:
            del self._group_of[group.hook, key]
        for member in group.members:
            if self._incident_of.get((group.hook, member)) is group:
                del self._incident_of[group.hook, member]
        self._changed.add(group.name)


async def firing_for(hook: str, config: Config, rows: Mapping[tuple[str, str], str]) -> list[Alert]:
    """The alerts that are firing as far as one hook knows, from the stored states and groups."""
    stored = (decode_group(body) for (sort, _), body in rows.items() if sort == SORT)
    groups = [group for group in stored if group.hook == hook]
    untold = {key for group in groups for key in group.firing.keys() - group.told_alone}
    alone = [
        alert
        async for (sort, _), body in yielding(rows.items())
        if sort != SORT
        for alert in decode_state(body).firing
        if alert.key not in untold and config.hooks[hook].wants(alert.kind, alert.labels)
    ]
    return alone + [group.told for group in groups if group.told]
