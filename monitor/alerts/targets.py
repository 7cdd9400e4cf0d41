"""A month that is about to miss its availability or latency target, or has missed it."""

from datetime import timedelta
from decimal import Decimal

from monitor.alerts.alert import Details, Evaluation
from monitor.alerts.context import CircuitContext, roughly
from monitor.i18n import Text, bilingual, format_decimal
from monitor.live.status import MonthSoFar
from monitor.site.alert_settings import AlertKind

# Each alert clears further from the target than it fires, so that it cannot flicker.
_BUDGET_LEFT_FIRES, _BUDGET_LEFT_CLEARS = Decimal("0.25"), Decimal("0.5")
_LATENCY_FIRES, _LATENCY_CLEARS = Decimal("0.9"), Decimal("0.85")
_ENOUGH_PROBES = 100  # or a month's first few would speak for all of it

_AVAILABILITY_CLEAR = Text(
    "the availability warning for that month is over.", "稼働率の警告を解除しました。"
)
_LATENCY_CLEAR = Text("the latency warning for that month is over.", "遅延の警告を解除しました。")


def check_targets(context: CircuitContext, evaluation: Evaluation) -> None:
    months = {_about(month): month for month in context.months}
    at_risk = [about for about, m in months.items() if _availability(context, evaluation, about, m)]
    evaluation.resolve_rest("availability_at_risk", _AVAILABILITY_CLEAR, at_risk)
    at_risk = [about for about, m in months.items() if _latency(context, evaluation, about, m)]
    evaluation.resolve_rest("latency_at_risk", _LATENCY_CLEAR, at_risk)


def _availability(
    context: CircuitContext, evaluation: Evaluation, about: str, month: MonthSoFar
) -> bool:
    achieved, target, budget = month.sla_percent, month.target_percent, month.budget_seconds
    if achieved is None or target is None or budget is None:
        return False
    old, missed = evaluation.firing("availability_at_risk", about), achieved < target
    # Both are shares of the same month: the target's shortfall from 100% is the whole budget.
    left = _BUDGET_LEFT_CLEARS if old else _BUDGET_LEFT_FIRES
    if not missed and (achieved == 100 or achieved - target > left * (100 - target)):
        return False
    if missed:
        en = "availability for {month} has missed the target of {target}%."
        ja = "{month}の稼働率が基準値の{target}%を下回りました。"
    else:
        en = "{left} more downtime will miss the availability target of {target}% for {month}."
        ja = "故障時間があと{left}増えると、{month}の稼働率が基準値の{target}%を下回ります。"
    remaining = roughly(timedelta(seconds=int(budget)))
    what = bilingual(en, ja, month=month.month, target=format_decimal(target), left=remaining)
    details: Details = {
        "target_percent": format_decimal(target),
        "budget_seconds": 0 if missed else int(budget),
    }
    _fire(context, evaluation, "availability_at_risk", month, what, missed, details)
    return True


def _latency(
    context: CircuitContext, evaluation: Evaluation, about: str, month: MonthSoFar
) -> bool:
    mean, threshold = month.latency_ms, month.latency_threshold_ms
    # A mean with no probes behind it is the carrier's own figure.
    if mean is None or threshold is None or 0 < month.probes_received < _ENOUGH_PROBES:
        return False
    old, missed = evaluation.firing("latency_at_risk", about), mean > threshold
    if mean <= threshold * (_LATENCY_CLEARS if old else _LATENCY_FIRES):
        return False
    what = bilingual(
        "mean latency for {month} is {mean} ms so far, {how} the threshold of {threshold} ms.",
        "{month}の平均遅延は現在{mean} msで、基準値の{threshold} ms{how}。",
        month=month.month,
        mean=format_decimal(mean),
        threshold=format_decimal(threshold),
        how=Text("above", "を超えています") if missed else Text("near", "に近づいています"),
    )
    details: Details = {
        "mean_ms": format_decimal(mean),
        "threshold_ms": format_decimal(threshold),
    }
    _fire(context, evaluation, "latency_at_risk", month, what, missed, details)
    return True


def _about(month: MonthSoFar) -> str:
    return f"{month.contract}/{month.month}"


def _fire(
    context: CircuitContext,
    evaluation: Evaluation,
    kind: AlertKind,
    month: MonthSoFar,
    what: Text,
    missed: bool,
    figures: Details,
) -> None:
    about = _about(month)
    old = evaluation.firing(kind, about)
    if old and old.stage == "missed":  # a figure that hovers at the target is told once
        return
    details = {"month": month.month, "missed": missed, **figures}
    stage = "missed" if missed else "near"
    evaluation.fire(
        context.alert(
            kind, about, evaluation.now, what, month.contract, details=details, stage=stage
        )
    )
