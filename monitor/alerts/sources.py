"""A source that cannot be read: one alert, however many circuits it speaks for."""

from collections.abc import Iterable
from datetime import datetime

from monitor.alerts.alert import SETTLED, Alert, AlertState, Evaluation, labels_of
from monitor.i18n import Text, bilingual
from probes.circuit import Circuit
from probes.sources.health import SourceHealth


def check_source(
    name: str, health: SourceHealth, circuits: Iterable[Circuit], state: AlertState, now: datetime
) -> Evaluation:
    """Fires when every attempt has failed for some minutes. `circuits` are all of the site's."""
    evaluation = Evaluation(state, now)
    if firing := evaluation.firing("source_failing", name):
        if health.read_at and not health.error:
            evaluation.resolve(firing, Text("can be read again.", "取得を再開しました。"))
    elif health.failing_since and now - health.failing_since >= SETTLED:
        own = [circuit for circuit in circuits if circuit.source == name]
        summary = bilingual(
            "{name}: this source cannot be read: {reason}",
            "{name}: 取得元からデータを取得できません：{reason}",
            name=name,
            reason=health.error,
        )
        evaluation.fire(
            Alert(
                kind="source_failing",
                about=name,
                started_at=health.failing_since,
                summary=summary,
                labels=labels_of(own),
                details={"circuits": len(own), "reason": health.error},
            )
        )
    return evaluation
