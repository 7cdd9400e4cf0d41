"""All of one circuit's alerts, in the order in which people should hear of them."""

from datetime import datetime

from monitor.alerts.alert import AlertState, Evaluation
from monitor.alerts.chronic import check_chronic
from monitor.alerts.context import CircuitContext
from monitor.alerts.outages import check_down, check_flapping, check_missed, check_restoration
from monitor.alerts.refunds import check_refunds, end_refund_alerts
from monitor.alerts.targets import check_targets
from monitor.alerts.unwatched import check_unwatched


def check_circuit(context: CircuitContext, state: AlertState, now: datetime) -> Evaluation:
    """Applies every rule to one circuit."""
    evaluation, name = Evaluation(state, now), context.circuit.name
    was_down = evaluation.firing("circuit_down", name)
    check_flapping(context, evaluation)
    check_restoration(context, evaluation)
    if was_down and not evaluation.firing("circuit_down", name):
        end_refund_alerts(context, evaluation)
    check_missed(context, evaluation)
    check_down(context, evaluation)
    if context.status.outage and evaluation.firing("circuit_down", name):
        check_refunds(context, evaluation, context.status.outage)
    check_targets(context, evaluation)
    check_chronic(context, evaluation)
    check_unwatched(context, evaluation)
    return evaluation
