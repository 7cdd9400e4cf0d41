"""Alerts for evidence that is not being gathered, since unknown time earns no refund."""

from collections.abc import Sequence
from datetime import datetime

from monitor.alerts.alert import SETTLED, Alert, AlertState, Evaluation, labels_of
from monitor.alerts.context import CircuitContext
from monitor.i18n import Text, bilingual
from monitor.live.status import SILENT
from monitor.timeline.probe_days import PROBE_GAP
from probes.circuit import Circuit
from probes.facts import Link

_TELLING = (Link.UP, Link.DOWN, Link.SHUT)


def check_unwatched(context: CircuitContext, evaluation: Evaluation) -> None:
    """Fires when a circuit's polls or probes bring no result.

    A silent device, hub or poller is left out: it has one alert for all its circuits.
    """
    _check_blocked_probe(context, evaluation)
    circuit, status = context.circuit, context.status
    polled = not circuit.has_link or status.link in _TELLING
    probed = circuit.probe in (None, "bgp") or status.probing
    firing = evaluation.firing("circuit_unwatched", circuit.name)
    if polled and probed:
        if firing:
            evaluation.resolve(firing, Text("watched again.", "監視を再開しました。"))
        return
    if firing or status.link in SILENT or status.in_planned_maintenance:
        return
    if status.cut_off_since or status.behind_hub:
        return
    evaluation.recheck = True
    if context.expected_since is None:
        return
    if not polled and status.link_since:
        since, patience, reason = status.link_since, SETTLED, status.link_detail
        what = bilingual(
            "its interface cannot be read: {reason}",
            "インターフェースの状態を取得できません：{reason}",
            reason=reason,
        )
    elif not polled:
        since, patience, reason = context.expected_since, PROBE_GAP, "its poller has not polled it"
        what = Text(
            "its poller has not polled it. Check the poller's files, and reload it.",
            "ポーリングされていません。ポーラーの設定を確認し、再読み込みしてください。",
        )
    else:
        since, patience, reason = context.expected_since, PROBE_GAP, "no result from its probe"
        what = bilingual(
            "its {probe} probe gives no result. See the poller's log.",
            "{probe}の測定結果がありません。ポーラーのログを確認してください。",
            probe=circuit.probe,
        )
    if evaluation.now - since >= patience:
        details = {"reason": reason}
        evaluation.fire(
            context.alert("circuit_unwatched", circuit.name, since, what, details=details)
        )


def _check_blocked_probe(context: CircuitContext, evaluation: Evaluation) -> None:
    """Fires when probes are lost while polls cross the circuit, which shows that it works."""
    circuit, status = context.circuit, context.status
    if firing := evaluation.firing("probe_blocked", circuit.name):
        if status.probe_answered:
            why = Text("its probe is answered again.", "疎通監視の応答が回復しました。")
            evaluation.resolve(firing, why)
        elif not circuit.probe and not status.probing:
            evaluation.resolve(firing, Text("no longer probed.", "疎通監視の対象から外れました。"))
    elif (since := status.probe_blocked_since) and not status.in_planned_maintenance:
        what = bilingual(
            "its probe seems to be blocked. Probes have been lost since {at}, but polls over the "
            "circuit are answered, so this is no outage. Check the target and any filters.",
            "疎通監視が遮断されている可能性があります。{at}から応答がありませんが、"
            "同じ回線を通るSNMP監視には応答があるため、故障としては扱いません。"
            "監視先とフィルタの設定を確認してください。",
            at=context.local_time(since),
        )
        details = {"target": circuit.target}
        evaluation.fire(context.alert("probe_blocked", circuit.name, since, what, details=details))


def check_poller(
    circuits: Sequence[Circuit], silent_since: datetime | None, state: AlertState, now: datetime
) -> Evaluation:
    """Fires when a remote probe has been silent for some minutes."""
    evaluation, name = Evaluation(state, now), circuits[0].poller
    if silent_since is None:
        if firing := evaluation.firing("poller_silent", name):
            evaluation.resolve(firing, Text("heard from again.", "通信が回復しました。"))
    elif now - silent_since >= SETTLED:
        summary = bilingual(
            "{name}: nothing is heard from this remote probe. Circuits on it: {n}.",
            "{name}: リモートプローブからの通信が途絶えています（対象は{n}回線）。",
            name=name,
            n=len(circuits),
        )
        evaluation.fire(
            Alert(
                kind="poller_silent",
                about=name,
                started_at=silent_since,
                summary=summary,
                labels=labels_of(circuits),
                details={"circuits": len(circuits)},
            )
        )
    return evaluation
