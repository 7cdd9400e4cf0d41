"""Zabbix as a source, with the items of its stock templates."""

import re
from collections import Counter, defaultdict
from collections.abc import AsyncIterator, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from time import monotonic

from probes.circuit import Circuit
from probes.snmp import mib
from probes.sources.links import Polls
from probes.sources.monitor import Monitor, Port, Round, answered
from probes.sources.series import Series, batches_for, steps_of, usual_step
from probes.sources.settings import ZabbixSettings
from probes.sources.source import OVERLAP, Feed
from probes.sources.zabbix_api import FOREVER, Item, ZabbixApi

_STATUS = "net.if.status["
_UPTIMES = ("system.net.uptime", "system.uptime[sysUpTime")
_PING = re.compile(r"icmpping(loss|sec|)(?:\[(.*)\])?")
_NAME = re.compile(r"Interface (.+?)(?:\((.*)\))?: [^:]*")
_FRESH_SECONDS = 600  # how long the list of items is kept, as discovery may replace them
_USUAL_PACKETS = 3


@dataclass
class _Catalogue:
    """The items that speak for our circuits, as they were at one time."""

    at: float = float("-inf")
    by_host: dict[str, list[Item]] = field(default_factory=lambda: defaultdict(list))
    hosts: dict[str, str] = field(default_factory=dict)  # by any of their names or addresses
    # By item: the start of its history, and the problems of its link trigger.
    past: dict[str, tuple[int | None, list[tuple[int, int]]]] = field(default_factory=dict)

    def of(self, name: str) -> list[Item]:
        return self.by_host[self.hosts.get(name, "")]


class Zabbix(Monitor):
    """Reads Zabbix. A device or a target is a host's name, its visible name or its address."""

    def __init__(self, name: str, settings: ZabbixSettings, circuits: Sequence[Circuit]) -> None:
        self._api = ZabbixApi(settings)
        super().__init__(name, self._api.client, circuits)
        self._names = {name for each in circuits for name in (each.host, each.target) if name}
        self._known = _Catalogue()

    async def check(self) -> None:
        await self._api.sign_in()
        self._known = _Catalogue()

    async def polls(
        self, feeds: Sequence[Feed], start: int, end: int
    ) -> AsyncIterator[list[tuple[Feed, Polls]]]:
        for batch in batches_for(feeds, start, end):
            known = await self._catalogue()
            wanted = {feed: _interface_items(known.of(feed.circuit.host), feed) for feed in batch}
            items = {item.id: item for states, clock in wanted.values() for item in states + clock}
            history = await self._api.history(items.values(), start, end)
            found = []
            for feed, (states, clock) in wanted.items():
                polls = _polls(states, clock, history)
                if not states:
                    polls.missing = "Zabbix has no status item for it"
                elif not polls.rows.times or polls.rows.times[0] > start + OVERLAP:
                    polls.alarms = await self._alarms(states)
                found.append((feed, polls))
            yield found

    async def rounds(
        self, feeds: Sequence[Feed], start: int, end: int
    ) -> AsyncIterator[list[tuple[Feed, Series[Round]]]]:
        for batch in batches_for(feeds, start, end):
            known = await self._catalogue()
            wanted = {feed: _ping_items(known, feed.circuit) for feed in batch}
            items = {item.id: item for each in wanted.values() for item in each.values()}
            history = await self._api.history(items.values(), start, end)
            yield [(feed, Series.of(_rounds(own, history, end))) for feed, own in wanted.items()]

    async def ports(self, device: str, now: int) -> list[Port]:
        hosts = [host for host, _ in (await self._hosts({device})).values()] if device else None
        items = await self._api.items(hosts, [_STATUS]) if hosts != [] else []
        taken = Counter((item.host, name) for item in items for name in _names_of(item))
        return [
            Port(
                item.host,
                _index_of(item),
                tuple(name for name in _names_of(item) if taken[item.host, name] == 1),
                (mib.STATUS_NAMES.get(int(float(item.last_value or 0)), ""), *_names_of(item)),
            )
            for item in items
        ]

    async def _hosts(self, names: set[str]) -> dict[str, tuple[str, str]]:
        """The id and the technical name of the host that each of these names or addresses means."""
        hosts = await self._api.call(
            "host.get", output=["hostid", "host", "name"], selectInterfaces=["ip", "dns"]
        )
        meanings: list[dict[str, set[tuple[str, str]]]] = [defaultdict(set), defaultdict(set)]
        for host in hosts:
            addresses = (each[key] for each in host["interfaces"] for key in ("ip", "dns"))
            meanings[1][host["host"]].add((host["hostid"], host["host"]))
            for other in (host["name"], *addresses):
                meanings[0][other].add((host["hostid"], host["host"]))
        best = meanings[0] | meanings[1]
        return {name: min(best[name]) for name in names if len(best.get(name, ())) == 1}

    async def _catalogue(self) -> _Catalogue:
        if monotonic() - self._known.at >= _FRESH_SECONDS:
            hosts = await self._hosts(self._names)
            known = _Catalogue(monotonic(), hosts={name: host for name, (_, host) in hosts.items()})
            if ids := {host for host, _ in hosts.values()}:
                for item in await self._api.items(ids, (_STATUS, *_UPTIMES, "icmpping")):
                    known.by_host[item.host].append(item)
            self._known = known
        return self._known

    async def _alarms(self, items: list[Item]) -> list[tuple[int, int]]:
        """The link trigger's problems, as far as they lie before what history Zabbix still has."""
        past = self._known.past
        for item in items:
            if item.id not in past:
                first = await self._api.edge(item, "ASC")
                past[item.id] = first[0][0] if first else None, await self._api.link_problems(item)
        problems = [problem for item in items for problem in past[item.id][1]]
        if firsts := [first_at for item in items if (first_at := past[item.id][0])]:
            return sorted(
                (start, min(end, *firsts)) for start, end in problems if start < min(firsts)
            )
        # With no history at all, a problem that never ended shows only that the polling did.
        return sorted(problem for problem in problems if problem[1] < FOREVER)


def _names_of(item: Item) -> list[str]:
    """An interface's name and description. Its item has them in tags, or else in its own name."""
    written = _NAME.fullmatch(item.name)
    names = (item.tags.get("interface"), written and written[1], item.tags.get("description"))
    return list(dict.fromkeys(name for name in (*names, written and written[2]) if name))


def _index_of(item: Item) -> str:
    return index[1] if (index := re.search(r"\.(\d+)\]$", item.key)) else ""


def _interface_items(items: list[Item], feed: Feed) -> tuple[list[Item], list[Item]]:
    """The interface's status items, of which a renumbered one has several, and its uptime item."""
    name, states = feed.circuit.interface, [item for item in items if item.key.startswith(_STATUS)]
    named = [item for item in states if _names_of(item)[:1] == [name]]
    described = [item for item in states if name in _names_of(item)]
    clocks = sorted((item for item in items if item.key.startswith(_UPTIMES)), key=lambda i: i.key)
    return named or described, clocks[:1]


def _polls(states: list[Item], clock: list[Item], history: dict[str, Series[str]]) -> Polls:
    polls = Polls()
    parts = [
        Series(
            oper.times, [(_index_of(item) or item.id, None, value, None) for value in oper.values]
        )
        for item in states
        if (oper := history[item.id]).times
    ]
    spans = sorted((part.times[0], part.times[-1]) for part in parts)
    if any(later[0] <= earlier[1] for earlier, later in pairwise(spans)):
        polls.missing = f"{len(parts)} interfaces have that name; name just one"
    else:
        polls.rows = Series.of(sample for part in parts for sample in part.samples())
    for item in (item for item in clock if not item.holds):
        seconds = ((time, float(value)) for time, value in history[item.id].samples())
        polls.uptime = Series.of((time, round(100 * value)) for time, value in seconds if value)
    return polls


def _ping_items(known: _Catalogue, circuit: Circuit) -> dict[str, Item]:
    """The items that ping a target, by "", "loss" and "sec": its own host's, or its device's."""
    if circuit.probe == "tcp":
        return {}
    for host, addresses in ((circuit.host, ()), (circuit.target, ("", "{HOST.CONN}", "{HOST.IP}"))):
        found: dict[str, Item] = {}
        for item in sorted(known.of(host), key=lambda item: item.key):
            address, *_, mode = _parameters(item)
            key = _PING.fullmatch(item.key)
            if key and address in (circuit.target, *addresses) and mode in ("", "avg"):
                found.setdefault(key[1], item)
        if "sec" in found:
            return found
    return {}


def _parameters(item: Item) -> list[str]:
    """The first six parameters of a ping's key: target, packets, interval, size, timeout, mode."""
    written = item.key.partition("[")[2].removesuffix("]").split(",")
    return [*(each.strip(' "') for each in written), *[""] * 6][:6]


def _rounds(
    items: dict[str, Item], history: dict[str, Series[str]], end: int
) -> Iterator[tuple[int, Round]]:
    """Yields a round for each mean round trip, with the loss that was stored at about that time."""
    if not items:
        return
    means, losses = history[items["sec"].id], history[items["loss"].id] if "loss" in items else None
    packets = _parameters(items.get("loss") or items["sec"])[1]
    sent = int(packets) if packets.isdigit() else _USUAL_PACKETS
    near = usual_step(steps_of(means.times)) // 2
    for time, mean in means.samples():
        loss = losses.latest(time + near, 2 * near) if losses else None
        if losses and time + near > end and not (loss and loss[0] >= time - 1000):
            return  # its loss may be about to be stored
        # Zabbix stores 0 seconds when nothing was answered.
        if float(mean) == 0:
            yield time, Round(sent, 0, 0)
            continue
        received = max(1, round(sent * (100 - float(loss[1] if loss else 0)) / 100))
        if each := answered(sent, min(sent, received), float(mean) * min(sent, received)):
            yield time, each
