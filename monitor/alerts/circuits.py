"""All of one circuit's alerts, in the order in which people should hear of them."""

from datetime import datetime

from monitor.alerts.alert import Memory, Verdict
from monitor.alerts.blind_spots import judge_unwatched
from monitor.alerts.outages import judge_down, judge_flapping, judge_missed, judge_restoration
from monitor.alerts.refunds import end_refund_alerts, judge_refunds
from monitor.alerts.scene import Scene
from monitor.alerts.targets import judge_targets


def judge_circuit(scene: Scene, memory: Memory, now: datetime) -> Verdict:
    verdict, name = Verdict(memory, now), scene.circuit.name
    was_down = verdict.firing("circuit_down", name)
    judge_flapping(scene, verdict)
    judge_restoration(scene, verdict)
    if was_down and not verdict.firing("circuit_down", name):
        end_refund_alerts(scene, verdict)
    judge_missed(scene, verdict)
    judge_down(scene, verdict)
    if scene.status.outage and verdict.firing("circuit_down", name):
        judge_refunds(scene, verdict, scene.status.outage)
    judge_targets(scene, verdict)
    judge_unwatched(scene, verdict)
    return verdict
