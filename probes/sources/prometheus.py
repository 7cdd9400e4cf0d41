"""Prometheus as a source, with the series of snmp_exporter."""

import re
from collections import Counter, defaultdict
from collections.abc import AsyncIterator, Collection, Iterator, Sequence
from itertools import repeat
from math import isfinite

from probes.circuit import Circuit
from probes.snmp import mib
from probes.sources.client import Client, authorization
from probes.sources.exporters import read_rounds
from probes.sources.links import Polls, Row
from probes.sources.monitor import Monitor, Port, Round
from probes.sources.promql import Metrics, QueryApi
from probes.sources.series import Series, batches_for, one_of
from probes.sources.settings import PrometheusSettings
from probes.sources.source import Feed

_OPER, _ADMIN, _LAST_CHANGE = "ifOperStatus", "ifAdminStatus", "ifLastChange"
_UPTIME = "sysUpTime"
# The labels that may hold an interface's name, in order of precedence.
_NAMES = ("ifName", "ifDescr", "ifAlias")
_OCTETS = ("ifInOctets", "ifHCInOctets")  # the better last
_SUB_INTERFACE = re.compile(r"(.+)\.\d+")
_UP, _SHUT = str(mib.UP), str(mib.DOWN)

Place = tuple[str, str]  # a device and an interface


class Prometheus(Monitor):
    """Reads Prometheus, VictoriaMetrics, Thanos or Mimir. A device is an `instance` label."""

    def __init__(
        self, name: str, settings: PrometheusSettings, circuits: Sequence[Circuit]
    ) -> None:
        super().__init__(name, Client(settings, authorization(settings)), circuits)
        self._api = QueryApi(self.client, settings.labels)
        self._jobs: dict[str, set[str]] = defaultdict(set)  # that scrape each device's interfaces

    async def check(self) -> None:
        await self._api.query("vector(1)", 1_000_000_000_000)

    async def polls(
        self, feeds: Sequence[Feed], start: int, end: int
    ) -> AsyncIterator[list[tuple[Feed, Polls]]]:
        for batch in batches_for(sorted(feeds, key=lambda feed: feed.origin), start, end):
            places = {feed: (feed.circuit.host, feed.circuit.interface) for feed in batch}
            # First, or a scrape that ends between two requests would seem to lack the interface.
            selector = self._api.selector(("up", _UPTIME), instance={d for d, _ in places.values()})
            by_device = defaultdict(list)
            for metrics in await self._api.samples(selector, start, end):
                by_device[metrics.labels["instance"]].append(metrics)
            found = await self._interfaces(set(places.values()), start, end)
            await self._learn_jobs(by_device.keys(), start, end)
            devices = {d: self._device(d, by_device[d], start, end) for d, _ in places.values()}
            polled = {p: _polls(found[p], *devices[p[0]], start, end) for p in places.values()}
            for place, polls in polled.items():
                if any(set(each.of(_OPER).values) != {_UP} for each in found[place]):
                    await self._follow_up(polls, found[place], start, end)
            yield [(feed, polled[place]) for feed, place in places.items()]

    async def rounds(
        self, feeds: Sequence[Feed], start: int, end: int
    ) -> AsyncIterator[list[tuple[Feed, Series[Round]]]]:
        for batch in batches_for(feeds, start, end):
            pinged = {feed.circuit.target for feed in batch if feed.circuit.probe != "tcp"}
            connected = {feed.circuit.target for feed in batch if feed.circuit.probe == "tcp"}
            found = await read_rounds(self._api, pinged, connected, start, end)
            yield [(feed, found.get(feed.circuit.target) or Series()) for feed in batch]

    async def ports(self, device: str, now: int) -> list[Port]:
        selector = self._api.selector([_OPER], **({"instance": [device]} if device else {}))
        latest = {}
        # The last hour shows what is down for now. The last minutes have the present labels.
        for expression in (f"last_over_time({selector}[1h])", selector):
            for each in await self._api.query(expression, now):
                labels = each["metric"]
                key = labels.get("ifName") or labels.get("ifDescr"), labels.get("ifIndex", "")
                latest[labels.get("instance", ""), *key] = labels, each["value"][1]
        taken = Counter(
            (key[0], name) for key, (labels, _) in latest.items() for name in _names_in(labels)
        )
        return [
            Port(
                device,
                index,
                tuple(name for name in _names_in(labels) or [index] if taken[device, name] < 2),
                (
                    mib.STATUS_NAMES.get(int(state) if state.isdigit() else 0, ""),
                    *_names_in(labels),
                ),
            )
            for (device, _, index), (labels, state) in latest.items()
        ]

    async def _interfaces(
        self, places: set[Place], start: int, end: int
    ) -> dict[Place, list[Metrics]]:
        """Fetches the series of each interface, by the first label in which its name is found."""
        found: dict[Place, list[Metrics]] = defaultdict(list)
        for label in (*_NAMES, "ifIndex"):
            missing = (p for p in places - found.keys() if label in _NAMES or p[1].isdigit())
            for names, devices in _alike(list(missing)).items():
                metrics = (_OPER, _ADMIN, _LAST_CHANGE)
                selector = self._api.selector(metrics, instance=devices, **{label: names})
                for each in await self._api.samples(selector, start, end):
                    if _OPER in each.series:
                        found[each.labels["instance"], each.labels[label]].append(each)
                        self._jobs[each.labels["instance"]].add(each.labels.get("job", ""))
        return found

    async def _follow_up(self, polls: Polls, found: list[Metrics], start: int, end: int) -> None:
        """Adds what matters only of an interface that was not up: its counter, and its parent."""
        labels, device = found[0].labels, [found[0].labels["instance"]]
        label = next((label for label in (*_NAMES, "ifIndex") if labels.get(label)), "ifIndex")
        name = labels.get(label, "")
        selector = self._api.selector(_OCTETS, instance=device, **{label: [name]})
        counters = await self._api.samples(selector, start, end)
        polls.in_octets = Series.of(
            sample
            for metric in _OCTETS
            for each in counters
            for sample in each.of(metric).samples()
        )
        # snmp_exporter does not walk ifStackTable, so only its name tells what it lies on.
        if unit := _SUB_INTERFACE.fullmatch(name):
            selector = self._api.selector([_ADMIN], instance=device, **{label: [unit[1]]})
            for each in await self._api.samples(selector, start, end):
                polls.parent_shut.update(t for t, v in each.of(_ADMIN).samples() if v == _SHUT)

    async def _learn_jobs(self, devices: Collection[str], start: int, end: int) -> None:
        """Asks which jobs scrape the devices that have shown none of our interfaces."""
        if unknown := [device for device in devices if not self._jobs[device]]:
            series = (
                f"{self._api.selector([_OPER], instance=unknown)}[{(end - start) // 1000 + 1}s]"
            )
            for each in await self._api.query(
                f"count by (instance, job) (last_over_time({series}))", end
            ):
                self._jobs[each["metric"]["instance"]].add(each["metric"].get("job", ""))

    def _device(
        self, device: str, found: list[Metrics], start: int, end: int
    ) -> tuple[Series[int], Series[bool]]:
        """A device's sysUpTime, and whether each scrape of its interfaces worked."""
        # Another job, such as one that pings it, may have the same instance.
        own = [each for each in found if each.labels.get("job", "") in self._jobs[device]]
        scrapes = one_of({each.name: each.of("up") for each in own}, start, end)
        clocks = [each for each in own if _UPTIME in each.series] or found
        uptime = one_of({each.name: each.of(_UPTIME) for each in clocks}, start, end)
        ticks = list(map(float, uptime.values))
        return (
            Series(uptime.times, list(map(int, ticks))) if isfinite(sum(ticks)) else Series(),
            Series(scrapes.times, [value == "1" for value in scrapes.values]),
        )


def _alike(places: list[Place]) -> dict[frozenset[str], list[str]]:
    """Groups the devices that want the same names, so that a query brings nothing unwanted."""
    wanted = defaultdict(set)
    for device, name in places:
        wanted[device].add(name)
    groups = defaultdict(list)
    for device, names in wanted.items():
        groups[frozenset(names)].append(device)
    return groups


def _polls(
    found: list[Metrics], uptime: Series[int], scrapes: Series[bool], start: int, end: int
) -> Polls:
    """Joins an interface's series. It has several if a label changed, or there are replicas."""
    polls = Polls(uptime=uptime, scrapes=scrapes)
    by_scraper = defaultdict(list)
    for each in found:
        scraper = {name: text for name, text in each.labels.items() if not name.startswith("if")}
        oper = each.of(_OPER)
        admin, last_change = (each.of(name).at(oper.times) for name in (_ADMIN, _LAST_CHANGE))
        rows = zip(repeat(each.labels.get("ifIndex", "0")), admin, oper.values, last_change)
        by_scraper[Metrics(scraper, {}).name].append(Series(oper.times, list(rows)))
    replicas = {
        name: parts[0] if len(parts) == 1 else Series.of(_live_rows(parts, polls))
        for name, parts in by_scraper.items()
    }
    polls.rows = one_of(replicas, start, end)
    return polls


def _live_rows(parts: list[Series[Row]], polls: Polls) -> Iterator[tuple[int, Row]]:
    """Yields one row for each scrape. Beside an interface that was made again, the old is shut."""
    by_time: dict[int, dict[str, Row]] = defaultdict(dict)
    for part in parts:
        for time, row in part.samples():
            by_time[time][row[0]] = row
    for time, rows in by_time.items():
        live = [row for row in rows.values() if row[1] != _SHUT] or [max(rows.values(), key=str)]
        if len(live) == 1:
            yield time, live[0]
        else:
            polls.missing = f"{len(live)} interfaces have that name; name just one"


def _names_in(labels: dict[str, str]) -> list[str]:
    return list(dict.fromkeys(labels[label] for label in _NAMES if labels.get(label)))
