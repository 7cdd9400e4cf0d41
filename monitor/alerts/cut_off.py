"""A poller that nothing answers: one alert, in place of one for each device and circuit."""

from collections.abc import Mapping, Sequence
from datetime import datetime

from monitor.alerts.alert import Alert, AlertState, Evaluation, labels_of
from monitor.i18n import Text, bilingual
from monitor.live.status import CircuitStatus
from probes.circuit import LOCAL, Circuit
from probes.facts import Link


def check_cut_off(
    circuits: Sequence[Circuit],
    statuses: Mapping[str, CircuitStatus],
    state: AlertState,
    now: datetime,
) -> Evaluation:
    """Fires when the poller of these circuits is cut off, and resolves once it has an answer."""
    evaluation, name = Evaluation(state, now), circuits[0].poller
    known = [statuses[circuit.name] for circuit in circuits if circuit.name in statuses]
    since = min((each.cut_off_since for each in known if each.cut_off_since), default=None)
    if firing := evaluation.firing("monitor_cut_off", name):
        # Just after a restart nothing says that it is cut off, and nothing has answered either.
        if since is None and any(map(_answers, known)):
            why = Text("the monitor is no longer cut off.", "監視の通信が回復しました。")
            evaluation.resolve(firing, why)
    elif since:
        summary = bilingual(
            "{who} is cut off: none of its devices and targets answers. Check its own network. "
            "Circuits whose state is unknown: {n:,}.",
            "{who}から、すべての機器と監視先に到達できません。監視側のネットワークを確認してください"
            "（{n:,}回線の状態が不明です）。",
            who=Text("The monitor", "監視サーバー")
            if name == LOCAL
            else bilingual("The remote probe {name}", "リモートプローブ{name}", name=name),
            n=len(circuits),
        )
        evaluation.fire(
            Alert(
                kind="monitor_cut_off",
                about=name,
                started_at=since,
                summary=summary,
                labels=labels_of(circuits),
                details={"circuits": len(circuits)},
            )
        )
    return evaluation


def _answers(status: CircuitStatus) -> bool:
    return status.link in (Link.UP, Link.DOWN, Link.SHUT) or status.probe_answered
