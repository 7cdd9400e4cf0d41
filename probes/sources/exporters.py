"""Rounds of probes, from the series of blackbox_exporter and smokeping_prober."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from itertools import compress
from math import isfinite

from probes.sources.monitor import NOT_SENT, Round, answered
from probes.sources.promql import Metrics, QueryApi
from probes.sources.series import Series, one_of, steps_of, usual_step
from probes.sources.source import OVERLAP

_SUCCESS, _PHASES = "probe_success", "probe_icmp_duration_seconds"
_DURATION, _LOOKUP = "probe_duration_seconds", "probe_dns_lookup_time_seconds"
_REQUESTS = "smokeping_requests_total"
_ANSWERS = "smokeping_response_duration_seconds_count"
_SECONDS = "smokeping_response_duration_seconds_sum"
_LOST = Round(1, 0, 0)
_SCRAPES_TO_COME_BACK = 2

Replicas = dict[str, dict[str, Series[Round]]]  # by target, and then by labels


async def read_rounds(
    api: QueryApi, pinged: Collection[str], connected: Collection[str], start: int, end: int
) -> dict[str, Series[Round]]:
    """The rounds to each target that is pinged, or connected to over TCP."""
    found: Replicas = defaultdict(dict)
    for label in ("instance", "target"):
        if missing := set(pinged) - found.keys():
            found |= await _blackbox_icmp(api, label, missing, start, end)
        if missing := set(connected) - found.keys():
            found |= await _blackbox_tcp(api, label, missing, start, end)
    for label in ("host", "ip"):
        if missing := set(pinged) - found.keys():
            found |= await _smokeping(api, label, missing, start, end)
    return {target: one_of(replicas, start, end) for target, replicas in found.items()}


async def _blackbox_icmp(
    api: QueryApi, label: str, targets: Collection[str], start: int, end: int
) -> Replicas:
    selector = api.selector((_SUCCESS, _PHASES), phase=("", "setup", "rtt"), **{label: targets})
    phases: dict[str, dict[str, Series[str]]] = defaultdict(dict)
    outcomes = []
    for metrics in await api.samples(selector, start, end):
        labels = dict(metrics.labels)
        if phase := labels.pop("phase", ""):
            phases[Metrics(labels, {}).name][phase] = metrics.of(_PHASES)
        else:
            outcomes.append(metrics)
    found: Replicas = defaultdict(dict)
    # A probe_success without phases is that of another module, such as HTTP, to the same host.
    for metrics in (each for each in outcomes if each.name in phases):
        success, own = metrics.of(_SUCCESS), phases[metrics.name]
        setups, rtts = (own.get(phase, Series()).at(success.times) for phase in ("setup", "rtt"))
        rounds = map(_ping, success.values, setups, rtts)
        found[metrics.labels[label]][metrics.name] = _known(success.times, rounds)
    return found


def _ping(success: str, setup: str | None, rtt: str | None) -> Round | None:
    if success == "1":
        return answered(1, 1, float(rtt or "nan"))
    # The set-up is timed just before sending. It stays 0 if there was no address or no socket.
    return NOT_SENT if setup == "0" else _LOST if success == "0" else None


async def _blackbox_tcp(
    api: QueryApi, label: str, targets: Collection[str], start: int, end: int
) -> Replicas:
    selector = api.selector((_SUCCESS, _DURATION, _LOOKUP, "probe_ip_protocol"), **{label: targets})
    found: Replicas = defaultdict(dict)
    for metrics in await api.samples(selector, start, end):
        success = metrics.of(_SUCCESS)
        others = (metrics.of(name).at(success.times) for name in (_DURATION, _LOOKUP))
        protocols = metrics.of("probe_ip_protocol").at(success.times)
        rounds = map(_handshake, success.values, *others, protocols)
        found[metrics.labels[label]][metrics.name] = _known(success.times, rounds)
    return found


def _handshake(
    success: str, duration: str | None, lookup: str | None, protocol: str | None
) -> Round | None:
    if success == "1":
        return answered(1, 1, float(duration or "nan") - float(lookup or 0))
    return NOT_SENT if protocol == "0" else _LOST if success == "0" else None


async def _smokeping(
    api: QueryApi, label: str, targets: Collection[str], start: int, end: int
) -> Replicas:
    selector = api.selector((_REQUESTS, _ANSWERS, _SECONDS), **{label: targets})
    found: Replicas = defaultdict(dict)
    for metrics in await api.samples(selector, start, end):
        found[metrics.labels[label]][metrics.name] = Series.of(_increments(metrics, end))
    return found


def _increments(metrics: Metrics, end: int) -> Iterator[tuple[int, Round]]:
    """Yields a round for each step of smokeping_prober's counters.

    A ping in flight is counted as sent and not yet as answered. So a ping is taken for lost only if
    the count of unanswered ones does not fall back within the next scrapes.
    """
    times = metrics.of(_REQUESTS).times
    columns = (metrics.of(name).at(times) for name in (_REQUESTS, _ANSWERS, _SECONDS))
    runs: list[list[tuple[int, float, float, float]]] = []
    for time, *texts in zip(times, *columns, strict=True):
        sent, answers, seconds = (float(text or "nan") for text in texts)
        if isfinite(sent + answers + seconds):
            last = runs[-1][-1] if runs else None
            if not last or sent < last[1] or answers < last[2] or time - last[0] > OVERLAP // 2:
                runs.append([])  # the prober was restarted, or was not scraped for long
            runs[-1].append((time, sent, answers, seconds))
    wait = (_SCRAPES_TO_COME_BACK + 1) * usual_step(steps_of(times))
    for run in runs:
        unanswered = [sent - answers for _, sent, answers, _ in run]
        unanswered.append(unanswered[-1] - 1)  # at the last scrape, one may be in flight
        lost = [min(unanswered[at : at + _SCRAPES_TO_COME_BACK + 1]) for at in range(len(run))]
        for at in range(1, len(run)):
            (_, _, before, seconds_before), (time, _, answers, seconds) = run[at - 1 : at + 1]
            if at + _SCRAPES_TO_COME_BACK >= len(run) and time + wait > end:
                return
            received = round(answers - before)
            sent = received + max(0, round(lost[at] - lost[at - 1]))
            if sent and not received:
                yield time, Round(sent, 0, 0)
            elif sent and (each := answered(sent, received, seconds - seconds_before)):
                yield time, each


def _known(times: list[int], rounds: Iterator[Round | None]) -> Series[Round]:
    found = list(rounds)
    return Series(list(compress(times, found)), list(filter(None, found)))
