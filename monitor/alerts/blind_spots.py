"""Evidence that is not being gathered. Nothing else tells of it, and unknown time earns nothing."""

from collections.abc import Sequence
from datetime import datetime

from monitor.alerts.alert import SETTLED, Alert, Memory, Verdict, labels_of
from monitor.alerts.devices import SILENT
from monitor.alerts.scene import Scene
from monitor.rating.words import Text, say
from monitor.timeline.probe_days import PROBE_GAP
from probes.circuit import Circuit
from probes.facts import Link

_TELLING = (Link.UP, Link.DOWN, Link.SHUT)


def judge_unwatched(scene: Scene, verdict: Verdict) -> None:
    """A silent device or poller has an alert of its own, for all its circuits."""
    circuit, status = scene.circuit, scene.status
    polled = not circuit.interface or status.link in _TELLING
    probed = not circuit.probe or status.probing
    firing = verdict.firing("circuit_unwatched", circuit.name)
    if polled and probed:
        if firing:
            verdict.resolve(firing, Text("watched again.", "監視が再開しました。"))
        return
    if firing or status.link in SILENT or status.in_planned_maintenance:
        return
    verdict.restless = True
    if scene.expected_since is None:
        return
    if not polled and status.link_since:
        since, patience, reason = status.link_since, SETTLED, status.link_detail
        what = say(
            "its interface cannot be read: {reason}",
            "インターフェースの状態を取得できません：{reason}",
            reason=reason,
        )
    elif not polled:
        since, patience, reason = scene.expected_since, PROBE_GAP, "its poller has not polled it"
        what = Text(
            "its poller has not polled it. Check the poller's files, and reload it.",
            "ポーリングされていません。ポーラーの設定を確認し、再読み込みしてください。",
        )
    else:
        since, patience, reason = scene.expected_since, PROBE_GAP, "no result from its probe"
        what = say(
            "its {probe} probe gives no result. See the poller's log.",
            "{probe}の測定結果がありません。ログを確認してください。",
            probe=circuit.probe,
        )
    if verdict.now - since >= patience:
        details = {"reason": reason}
        verdict.fire(scene.alert("circuit_unwatched", circuit.name, since, what, details=details))


def judge_poller(
    circuits: Sequence[Circuit], silent_since: datetime | None, memory: Memory, now: datetime
) -> Verdict:
    verdict, name = Verdict(memory, now), circuits[0].poller
    if silent_since is None:
        if firing := verdict.firing("poller_silent", name):
            verdict.resolve(firing, Text("heard from again.", "通信が回復しました。"))
    elif now - silent_since >= SETTLED:
        summary = say(
            "{name}: nothing is heard from this remote probe. Circuits on it: {n}.",
            "{name}: このリモートプローブから通信がありません（回線数{n}）。",
            name=name,
            n=len(circuits),
        )
        verdict.fire(
            Alert(
                kind="poller_silent",
                about=name,
                started_at=silent_since,
                summary=summary,
                labels=labels_of(circuits),
                details={"circuits": len(circuits)},
            )
        )
    return verdict
