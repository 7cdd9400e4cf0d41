"""The calls of Zabbix's JSON-RPC API that are needed, for 6.0 and for 7."""

import re
from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

from probes.sources.client import Client, SourceError, TooMuchError, in_halves
from probes.sources.series import Series
from probes.sources.settings import ZabbixSettings
from probes.sources.source import MINUTE

_SCRIPT = "/api_jsonrpc.php"
_MOST_VALUES = 50_000  # in one reply, which PHP must hold in memory
_UNCHANGED, _UNCHANGED_WITH_HEARTBEAT = "19", "20"  # types of preprocessing
_SECONDS = {"": 1, "s": 1, "m": 60, "h": 3600, "d": 86400, "w": 604800}
FOREVER = 2**53


@dataclass(frozen=True, slots=True)
class Item:
    """One thing that Zabbix measures on a host."""

    id: str
    host: str
    key: str
    name: str
    tags: Mapping[str, str]
    value_type: str
    last_value: str
    holds: int  # if unchanged values are discarded, how long a stored one stands, in ms; else 0


class ZabbixApi:
    """Reads items, their history and their triggers' events."""

    def __init__(self, settings: ZabbixSettings) -> None:
        self.client = Client(settings, {})
        self._path = "" if settings.url.endswith(_SCRIPT) else _SCRIPT
        self._token = settings.token.get_secret_value() if settings.token else ""
        self._in_body = True

    async def sign_in(self) -> None:
        # 6.0 takes the token only in the body, and 7.2 only in a header. This call takes neither.
        version = await self._call("apiinfo.version", {}, {}, {})
        release = tuple(map(int, version.split(".")[:2]))
        if release < (6, 0):
            raise SourceError(f"it is Zabbix {release[0]}.{release[1]}; 6.0 or later is needed")
        self._in_body = release < (6, 4)
        if not await self.call("host.get", output=["hostid"], limit=1):
            raise SourceError("the token's user may see no host; check its permissions")

    async def call(self, method: str, **parameters: object) -> Any:
        if self._in_body:
            return await self._call(method, parameters, {"auth": self._token}, {})
        return await self._call(method, parameters, {}, {"Authorization": f"Bearer {self._token}"})

    async def _call(
        self, method: str, parameters: object, more: dict[str, str], headers: dict[str, str]
    ) -> Any:
        body = {"jsonrpc": "2.0", "id": 1, "method": method, "params": parameters, **more}
        reply = (await self.client.post(self._path, json=body, headers=headers)).json
        if "error" in reply:  # with the status 200
            raise SourceError(f"it refused {method}: {self.client.shown(reply['error'])}")
        return reply["result"]

    async def items(self, hosts: Collection[str] | None, keys: Collection[str]) -> list[Item]:
        """The items whose keys start so, on the hosts of these ids, or on all."""
        found = await self.call(
            "item.get",
            output=["itemid", "key_", "name", "value_type", "lastvalue"],
            **({} if hosts is None else {"hostids": sorted(hosts)}),
            templated=False,
            search={"key_": list(keys)},
            startSearch=True,
            searchByAny=True,
            selectHosts=["host"],
            selectTags=["tag", "value"],
            selectPreprocessing=["type", "params"],
        )
        return [
            Item(
                id=each["itemid"],
                host=each["hosts"][0]["host"],
                key=each["key_"],
                name=each["name"],
                tags={tag["tag"].lower(): tag["value"] for tag in each["tags"]},
                value_type=each["value_type"],
                last_value=each["lastvalue"],
                holds=_holds(each["preprocessing"]),
            )
            for each in found
        ]

    async def history(
        self, items: Collection[Item], start: int, end: int
    ) -> dict[str, Series[str]]:
        """Each item's stored values from `start` until just before `end`. Never its trends."""
        samples: dict[str, list[tuple[int, str]]] = defaultdict(list)
        # Asked for under another type, an item's values are left out with no error.
        for value_type in {item.value_type for item in items}:
            alike = [item for item in items if item.value_type == value_type]
            for each in await self._values(alike, start, end):
                samples[each["itemid"]].append((_time_of(each), each["value"]))
        found = {item.id: Series.of(samples[item.id]).between(start, end) for item in items}
        for item in (item for item in items if item.holds):
            before = await self.edge(item, "DESC", time_till=start // 1000)
            stored = Series.of([*before, *found[item.id].samples()])
            found[item.id] = _with_discarded(stored, item.holds, start, end)
        return found

    async def _values(self, items: list[Item], start: int, end: int) -> list[dict[str, str]]:
        async def fetch(start: int, end: int) -> list[dict[str, str]]:
            values: list[dict[str, str]] = await self.call(
                "history.get",
                history=int(items[0].value_type),
                itemids=[item.id for item in items],
                time_from=start // 1000,
                time_till=end // 1000,
                output=["itemid", "clock", "ns", "value"],
                limit=_MOST_VALUES,
            )
            if len(values) >= _MOST_VALUES:
                raise TooMuchError("it holds too many values for one minute")
            return values

        return await in_halves(fetch, start, end)

    async def edge(self, item: Item, order: str, **bounds: int) -> list[tuple[int, str]]:
        """The item's first stored value, or with "DESC" its last, if it has any."""
        found = await self.call(
            "history.get",
            history=int(item.value_type),
            itemids=[item.id],
            sortfield="clock",
            sortorder=order,
            limit=1,
            **bounds,
        )
        return [(_time_of(each), each["value"]) for each in found]

    async def link_problems(self, item: Item) -> list[tuple[int, int]]:
        """When each problem of the item's link trigger began and ended."""
        triggers = await self.call("trigger.get", itemids=[item.id], output=["expression"])
        # Other triggers, such as that for a lower speed, look at the state too.
        own = [t["triggerid"] for t in triggers if re.search(r"\} *= *2\b(?!\.)", t["expression"])]
        if not own:
            return []
        fields = ["eventid", "clock", "ns", "value", "r_eventid"]
        # problem.get would leave out those that are over.
        events = await self.call("event.get", source=0, object=0, objectids=own, output=fields)
        times = {"0": FOREVER} | {each["eventid"]: _time_of(each) for each in events}
        problems = (each for each in events if each["value"] == "1" and each["r_eventid"] in times)
        return sorted((_time_of(each), times[each["r_eventid"]]) for each in problems)


def _time_of(record: Mapping[str, str]) -> int:
    return int(record["clock"]) * 1000 + int(record["ns"]) // 1_000_000


def _holds(preprocessing: list[dict[str, str]]) -> int:
    for step in preprocessing:
        if str(step["type"]) == _UNCHANGED:
            return FOREVER
        if str(step["type"]) == _UNCHANGED_WITH_HEARTBEAT:
            beat = re.fullmatch(r"(\d+)([smhdw]?)", step["params"].strip())
            return 1000 * (int(beat[1]) * _SECONDS[beat[2]] if beat else 3600)  # or else a macro
    return 0


def _with_discarded(stored: Series[str], holds: int, start: int, end: int) -> Series[str]:
    """Puts back, for each minute, the unchanged value that Zabbix saw and did not store."""
    # A heartbeat is stored by the first poll after it is due. A late value may yet fill a minute.
    minutes = range(start - start % MINUTE, end - MINUTE, MINUTE)
    standing = ((time, stored.latest(time, holds + MINUTE)) for time in minutes)
    put_back = [(time, last[1]) for time, last in standing if last and time - last[0] >= MINUTE]
    return Series.of([*put_back, *stored.samples()]).between(start, end)
