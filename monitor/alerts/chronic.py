"""The right to end a contract, which chronic outages give for a limited time."""

from monitor.alerts.alert import Evaluation
from monitor.alerts.context import CircuitContext
from monitor.i18n import Text
from monitor.rating.chronic import sentence_of_right

_OVER = Text("the right to terminate no longer stands.", "解約権の通知を解除しました。")


def check_chronic(context: CircuitContext, evaluation: Evaluation) -> None:
    """Fires while a right stands: when it arises, when its end is near, and on its last day."""
    standing = []
    for month in context.months:
        today = evaluation.now.astimezone(month.period_start.tzinfo).date()
        for right in month.termination_rights:
            left = right.notice_by - today if right.notice_by else None
            near = left is not None and left <= context.settings.claim_warning
            standing.append(about := f"{month.contract}/{right.rule}")
            details = {
                "rule": right.rule,
                "arose_on": str(right.arose_on),
                "notice_by": right.notice_by and str(right.notice_by),
            }
            evaluation.fire(
                context.alert(
                    "chronic_outages",
                    about,
                    evaluation.now,
                    sentence_of_right(right),
                    month.contract,
                    details=details,
                    stage=f"{right.arose_on} {near} {right.notice_by == today}",
                )
            )
    evaluation.resolve_rest("chronic_outages", _OVER, standing)
