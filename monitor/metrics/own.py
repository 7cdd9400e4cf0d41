"""The daemon's metrics about itself."""

from collections.abc import Iterator, Mapping
from datetime import datetime
from functools import cache
from importlib.metadata import version

from prometheus_client import Metric
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, SummaryMetricFamily

from monitor.metrics.series import PREFIX
from monitor.state import DaemonState

_CHANNELS = ("http", "mqtt")


class OwnCollector:
    """Collects the daemon's own metrics. Make it on the event loop; read it in any thread."""

    def __init__(self, state: DaemonState) -> None:
        self._families = [
            *_readiness(state),
            *_watching(state),
            *_ingest(state),
        ]
        if state.on_duty:
            self._families += [
                *_books(state),
                _claim_amounts(state),
                *_hooks(state),
                *_sources(state),
            ]

    def collect(self) -> list[Metric]:
        return [family for family in self._families if family.samples]


@cache
def _version() -> str:
    return version("circuit-sla")


def _gauge(name: str, meaning: str, value: float | datetime | None) -> Metric:
    number = value.timestamp() if isinstance(value, datetime) else value
    return GaugeMetricFamily(PREFIX + name, meaning, number)


def _counter(name: str, meaning: str, value: float) -> Metric:
    return CounterMetricFamily(PREFIX + name, meaning, value)


def _by_label(
    family: type[CounterMetricFamily | GaugeMetricFamily],
    name: str,
    meaning: str,
    label: str,
    values: Mapping[str, float],
) -> Metric:
    metric = family(PREFIX + name, meaning, labels=[label])
    for key, value in values.items():
        metric.add_metric([key], value)
    return metric


def _readiness(state: DaemonState) -> Iterator[Metric]:
    yield _by_label(GaugeMetricFamily, "build_info", "Always 1.", "version", {_version(): 1})
    yield _gauge("on_duty", "1 on the active daemon, 0 on a standby.", state.on_duty)
    yield _gauge("ledger_writable", "0 while writes fail.", not state.intake.failure)
    yield _gauge("config_last_reload_successful", "0 if the last was refused.", state.reload_ok)
    yield _gauge(
        "config_last_reload_success_timestamp_seconds",
        "When the running configuration was loaded.",
        state.reloaded_at,
    )


def _watching(state: DaemonState) -> Iterator[Metric]:
    stats = state.polling
    yield SummaryMetricFamily(
        f"{PREFIX}poll_duration_seconds",
        "Polls of a device, failed ones too.",
        count_value=stats.polls,
        sum_value=stats.poll_seconds,
    )
    yield _by_label(CounterMetricFamily, "poll_errors", "Failed polls.", "reason", stats.errors)
    yield _counter("late_polls", "Polls that began late or were left out.", stats.late_polls)
    yield _counter("traps", "Traps and informs accepted.", stats.traps)
    yield _counter("traps_refused", "Traps and informs refused.", stats.traps_refused)
    yield _counter("probe_rounds", "Rounds of ICMP or TCP probes.", stats.probe_rounds)
    yield _counter("probe_errors", "Rounds that could not be sent.", stats.probe_errors)
    yield _counter("late_probes", "Rounds that began late or were left out.", stats.late_probes)


def _ingest(state: DaemonState) -> Iterator[Metric]:
    stats, subscriber = state.intake.stats, state.topics.subscriber
    facts = CounterMetricFamily(f"{PREFIX}facts", "Facts taken in.", labels=["channel", "kind"])
    for labels, count in stats.facts.items():
        facts.add_metric(labels, count)
    yield facts
    refused = dict.fromkeys(_CHANNELS, 0) | stats.refused
    yield _by_label(
        CounterMetricFamily, "messages_refused", "Messages refused.", "channel", refused
    )
    uncounted = {
        "unknown_circuit": stats.unknown_circuit,
        "too_old": stats.too_old,
        "overflow": stats.dropped + subscriber.dropped,
    }
    meaning = "Facts that count toward no figure."
    yield _by_label(CounterMetricFamily, "facts_uncounted", meaning, "reason", uncounted)
    yield _counter("ledger_write_failures", "Commits that failed.", stats.write_failures)
    if state.config.mqtt and state.on_duty:
        yield _gauge("mqtt_connected", "1 while subscribed at the broker.", subscriber.connected)


def _books(state: DaemonState) -> Iterator[Metric]:
    stalest = next(iter(state.cache.statuses.values()), None)
    yield _gauge(
        "oldest_figures_timestamp_seconds",
        "When the stalest circuit's figures were worked out.",
        stalest.as_of if stalest else None,
    )
    yield _gauge(
        "last_close_timestamp_seconds",
        "When a statement was last closed or revised.",
        state.last_closed_at,
    )
    yield _gauge("unclosed_periods", "Ended periods that cannot be priced.", state.unclosed)
    yield _gauge(
        "unpriced_circuits",
        "Circuits with a contract whose present month cannot be priced.",
        len(state.cache.problems),
    )


def _claim_amounts(state: DaemonState) -> Metric:
    family = GaugeMetricFamily(
        f"{PREFIX}claim_amount",
        "What a carrier owed for a closed month: in all, in doubt, filed, credited or expired.",
        labels=["carrier", "currency", "month", "stage"],
    )
    for labels, amount in state.claim_totals.items():
        family.add_metric(labels, float(amount))
    return family


def _sources(state: DaemonState) -> Iterator[Metric]:
    tried = {name: each for name, each in state.sources.items() if each.read_at or each.error}
    up = {name: not each.error for name, each in tried.items()}
    yield _by_label(GaugeMetricFamily, "source_up", "1 if its last read worked.", "source", up)
    yield _by_label(
        GaugeMetricFamily,
        "source_last_success_timestamp_seconds",
        "When it was last read up to the present.",
        "source",
        {name: each.read_at.timestamp() for name, each in tried.items() if each.read_at},
    )
    failures = {name: each.failures for name, each in tried.items()}
    yield _by_label(CounterMetricFamily, "source_failures", "Failed reads.", "source", failures)
    behind = {name: each.days_behind for name, each in tried.items()}
    meaning = "Past days that are still to be copied."
    yield _by_label(GaugeMetricFamily, "source_days_behind", meaning, "source", behind)


def _hooks(state: DaemonState) -> Iterator[Metric]:
    hooks = state.hooks
    backlog = {name: stats.backlog for name, stats in hooks.items()}
    yield _by_label(GaugeMetricFamily, "hook_backlog", "Events waiting.", "hook", backlog)
    yield _by_label(
        GaugeMetricFamily,
        "hook_oldest_timestamp_seconds",
        "When the oldest waiting event was raised.",
        "hook",
        {name: stats.oldest.timestamp() for name, stats in hooks.items() if stats.oldest},
    )
    attempts = CounterMetricFamily(
        f"{PREFIX}hook_attempts", "Attempts to deliver an event.", labels=["hook", "result"]
    )
    for name, stats in hooks.items():
        attempts.add_metric([name, "delivered"], stats.delivered)
        attempts.add_metric([name, "failed"], stats.failed)
        attempts.add_metric([name, "given_up"], stats.given_up)
    yield attempts
