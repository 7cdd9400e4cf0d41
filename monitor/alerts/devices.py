"""A device that does not answer: one alert, however many circuits it carries."""

from collections.abc import Mapping, Sequence
from datetime import datetime

from monitor.alerts.alert import SETTLED, Alert, AlertState, Evaluation, labels_of
from monitor.i18n import Text, bilingual
from monitor.live.status import SILENT, CircuitStatus, device_name
from probes.circuit import Circuit
from probes.facts import Link


def check_device(
    circuits: Sequence[Circuit],
    statuses: Mapping[str, CircuitStatus],
    state: AlertState,
    now: datetime,
) -> Evaluation:
    """Fires when the device of these circuits is silent, and resolves when it answers."""
    evaluation, name = Evaluation(state, now), device_name(circuits[0])
    known = [statuses[circuit.name] for circuit in circuits if circuit.name in statuses]
    silent = [status for status in known if status.link in SILENT]
    answers = any(_answers(status, now) for status in known)
    if firing := evaluation.firing("device_unreachable", name):
        if answers and not silent:
            evaluation.resolve(firing, Text("answers again.", "応答が回復しました。"))
    elif not answers and not all(map(_is_explained, silent)):
        summary = bilingual(
            "{device}: does not answer SNMP. Circuits on it: {n}.",
            "{device}: SNMPに応答しません（対象は{n}回線）。",
            device=name,
            n=len(circuits),
        )
        evaluation.fire(
            Alert(
                kind="device_unreachable",
                about=name,
                started_at=min(status.link_since or now for status in silent),
                summary=summary,
                device=circuits[0].device,
                labels=labels_of(circuits),
                details={"circuits": len(circuits), "reason": silent[0].link_detail},
            )
        )
    return evaluation


def _is_explained(status: CircuitStatus) -> bool:
    """Whether the silence is expected, or has an alert of its own."""
    return status.in_planned_maintenance or status.behind_hub or status.cut_off_since is not None


def _answers(status: CircuitStatus, now: datetime) -> bool:
    if status.link is Link.UNKNOWN:
        # Either an answer that names no such interface, or a reload before its first poll.
        return status.link_since is not None and now - status.link_since >= SETTLED
    return status.link is not None and status.link not in SILENT
