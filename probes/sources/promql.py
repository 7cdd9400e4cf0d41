"""Raw samples from the query API of Prometheus.

It never uses query_range, which fills gaps with up to five minutes of invented values.
"""

import json
import re
from collections.abc import Collection, Iterator, Mapping
from typing import Any, NamedTuple

from probes.sources.client import Client, SourceError, TooMuchError, in_halves
from probes.sources.series import Series

# Whole and raw data from Thanos and VictoriaMetrics. The others ignore these.
_WHOLE = {
    "dedup": "true",
    "partial_response": "false",
    "max_source_resolution": "0s",
    "deny_partial_response": "1",
    "nocache": "1",
}
_TOO_MUCH = re.compile(r"too many samples|exceed|max\w*samples|limit.* (hit|reached)", re.I)
_SPECIAL = re.compile(r"[\\.+*?()|\[\]{}^$]")

Labels = Mapping[str, str]


class Metrics(NamedTuple):
    """The series that share their labels, by metric name. Values are text, as they came."""

    labels: Labels
    series: dict[str, Series[str]]

    @property
    def name(self) -> str:
        return str(sorted(self.labels.items()))

    def of(self, metric: str) -> Series[str]:
        return self.series.get(metric) or Series()


class QueryApi:
    """Runs queries, each narrowed to the labels of the source's settings."""

    def __init__(self, client: Client, labels: Labels) -> None:
        self._client = client
        self._labels = labels

    def selector(self, metrics: Collection[str], **labels: Collection[str]) -> str:
        """Selects the metrics whose labels each have one of the values given."""
        matchers = [
            *(_matcher(name, values) for name, values in {"__name__": metrics, **labels}.items()),
            *(_matcher(name, [value]) for name, value in self._labels.items()),
        ]
        return f"{{{','.join(matchers)}}}"

    async def query(self, expression: str, at: int) -> list[dict[str, Any]]:
        form = {"query": expression, "time": f"{at // 1000}.{at % 1000:03}", **_WHOLE}
        try:
            reply = (await self._client.post("/api/v1/query", data=form)).json
        except SourceError as error:
            if error.status in (400, 413, 422) and _TOO_MUCH.search(str(error)):
                raise TooMuchError(str(error)) from None
            raise
        match reply:
            case {"warnings": [_, *_]} | {"isPartial": True}:
                said = self._client.shown(reply.get("warnings"))
                raise SourceError(f"it could read only part of its data {said}".rstrip())
            case {"status": "success", "data": {"result": list(result)}}:
                return result
        raise SourceError("its answer is not that of Prometheus's query API; check the url")

    async def samples(self, selector: str, start: int, end: int) -> list[Metrics]:
        """The stored samples from `start` until just before `end`, gathered by their labels."""

        async def fetch(start: int, end: int) -> list[tuple[Labels, Series[str]]]:
            # A second more, as versions differ on whether a range includes its start.
            found = await self.query(f"{selector}[{(end - start) // 1000 + 2}s]", end)
            return [(labels, series.between(start, end)) for labels, series in _all_series(found)]

        gathered: dict[frozenset[tuple[str, str]], Metrics] = {}
        for metric, part in await in_halves(fetch, start, end):
            if part.times:
                labels = {name: value for name, value in metric.items() if name != "__name__"}
                metrics = gathered.setdefault(frozenset(labels.items()), Metrics(labels, {}))
                whole = metrics.series.setdefault(metric["__name__"], Series())
                whole.times += part.times
                whole.values += part.values
        return list(gathered.values())


def _all_series(found: list[dict[str, Any]]) -> Iterator[tuple[Labels, Series[str]]]:
    # The series of one scrape share their timestamps, so each list of them is converted once.
    converted: dict[tuple[float, ...], tuple[list[int], bool]] = {}
    for each in found:
        if not each["values"]:
            continue
        seconds, values = zip(*each["values"], strict=True)
        if (known := converted.get(seconds)) is None:
            times = [round(second * 1000) for second in seconds]
            known = converted[seconds] = times, len(set(times)) == len(times)
        times, distinct = known
        # VictoriaMetrics keeps what it is sent twice.
        series = Series(times, list(values))
        yield each["metric"], series if distinct else Series.of(series.samples())


def _matcher(name: str, values: Collection[str]) -> str:
    pattern = "|".join(_SPECIAL.sub(r"\\\g<0>", value) for value in sorted(values))
    if len(values) == 1:
        return f"{name}={json.dumps(next(iter(values)), ensure_ascii=False)}"
    return f"{name}=~{json.dumps(pattern, ensure_ascii=False)}"
