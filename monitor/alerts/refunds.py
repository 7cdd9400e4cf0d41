"""What an open outage is worth: a clock that is not running, and the refund table's bands."""

from datetime import datetime, timedelta

from monitor.alerts.alert import BandPosition, Evaluation, money
from monitor.alerts.context import CircuitContext
from monitor.alerts.outages import silenced
from monitor.i18n import Text, bilingual
from monitor.live.refund_clock import awaits_report
from monitor.live.status import MonthSoFar, OutageNow

_REMIND_AFTER = timedelta(minutes=15)
_SAME_EDGE = timedelta(seconds=2)  # an edge is worked out afresh with each status

_OVER = Text("the outage is over.", "故障は解消しました。")
_REPORTED = Text("the report to the carrier is recorded.", "事業者への申告を記録しました。")
_NO_REPORT_NEEDED = Text(
    "the refund clock no longer waits for a report.", "事業者への申告は不要になりました。"
)
_NOT_NEAR = Text("no refund band is near now.", "次の返還区分についての予告を解除しました。")


def end_refund_alerts(context: CircuitContext, evaluation: Evaluation) -> None:
    """Resolves the refund alerts of an outage that is over, and tells of any last band reached."""
    ended = context.status.restored_at
    for month in context.months:
        band = evaluation.bands.get(month.contract)
        if band and band.next_at and ended and band.next_at <= ended and month.total > band.total:
            _tell_reached(context, evaluation, month)
    evaluation.bands = {}
    evaluation.resolve_rest("outage_unreported", _OVER)
    evaluation.resolve_rest("band_near", _OVER)


def check_refunds(context: CircuitContext, evaluation: Evaluation, outage: OutageNow) -> None:
    waiting = [month for month in context.months if awaits_report(outage, month, context.leases)]
    why = _REPORTED if outage.known_at else _NO_REPORT_NEEDED
    evaluation.resolve_rest("outage_unreported", why, [month.contract for month in waiting])
    evaluation.recheck = True
    if silenced(context.status):
        return
    for month in waiting:
        _tell_unreported(context, evaluation, outage, month)
    near = []
    for month in context.months:
        band = _follow_band(context, evaluation, outage, month)
        if band.next_at and band.next_at - evaluation.now <= context.settings.band_warning:
            near.append((month, band.next_at, f"{month.contract}/{band.next_at:%Y-%m-%dT%H%M%S}"))
    evaluation.resolve_rest("band_near", _NOT_NEAR, [about for *_, about in near])
    for month, at, about in near:
        _tell_near(context, evaluation, month, at, about)


def _tell_unreported(
    context: CircuitContext, evaluation: Evaluation, outage: OutageNow, month: MonthSoFar
) -> None:
    old = evaluation.firing("outage_unreported", month.contract)
    if old and old.told_at and evaluation.now - old.told_at < _REMIND_AFTER:
        return
    lost = month.lost_to_late_notice
    what = bilingual(
        "down since {at} and not reported to {carrier}, so the refund clock is not running.",
        "{at}から故障中ですが、{carrier}へ未申告です。申告するまでの時間は返還の対象になりません。",
        at=context.local_time(outage.start),
        carrier=context.leases[month.contract].tariff.heading.carrier,
    )
    if lost:
        what += bilingual(
            " Late reports have cost {lost} this month.",
            "申告の遅れによる当月の逸失額は{lost}です。",
            lost=money(lost, month.currency),
        )
    details = {"month": month.month, "currency": month.currency, "forgone": f"{lost:f}"}
    evaluation.fire(
        context.alert(
            "outage_unreported",
            month.contract,
            outage.start,
            what,
            month.contract,
            details=details,
            stage=f"{lost:f}",
        )
    )


def _follow_band(
    context: CircuitContext, evaluation: Evaluation, outage: OutageNow, month: MonthSoFar
) -> BandPosition:
    """Updates the outage's place in the refund table, and tells of a band that it has reached.

    A band is reached when the next edge has moved on and the refund has risen.
    """
    as_of, before = context.status.as_of, evaluation.bands.get(month.contract)
    band = BandPosition(as_of + month.next_band.after if month.next_band else None, month.total)
    if before and _same_edge(before.next_at, band.next_at):
        return before
    evaluation.bands[month.contract] = band
    if before and band.total > before.total:
        _tell_reached(context, evaluation, month)
    elif before and before.next_at and before.next_at < as_of and outage.start < month.period_start:
        what = Text(
            "the outage has reached another refund band, credited to the month in which it began.",
            "故障時間が次の返還区分に達しました。返還額は、故障が発生した料金月に計上します。",
        )
        about = f"{month.contract}/{as_of:%Y-%m-%dT%H%M%S}"
        evaluation.notice(context.alert("band_reached", about, as_of, what, month.contract))
    return band


def _same_edge(one: datetime | None, other: datetime | None) -> bool:
    return abs(one - other) <= _SAME_EDGE if one and other else one is other


def _tell_reached(context: CircuitContext, evaluation: Evaluation, month: MonthSoFar) -> None:
    what = bilingual(
        "the outage has reached a refund band. The refund for {month} is {total} so far.",
        "故障時間が返還区分に達しました。{month}の返還額は現在{total}です。",
        month=month.month,
        total=money(month.total, month.currency),
    )
    details = {"month": month.month, "currency": month.currency, "total": f"{month.total:f}"}
    as_of = context.status.as_of
    about = f"{month.contract}/{as_of:%Y-%m-%dT%H%M%S}"
    evaluation.notice(
        context.alert("band_reached", about, as_of, what, month.contract, details=details)
    )


def _tell_near(
    context: CircuitContext, evaluation: Evaluation, month: MonthSoFar, at: datetime, about: str
) -> None:
    assert month.next_band is not None
    gain = month.next_band.gain
    what = bilingual(
        "if the outage lasts until {at}, the refund rises by {gain}.",
        "故障が{at}まで続くと、返還額が{gain}増えます。",
        at=context.local_time(at),
        gain=money(gain, month.currency),
    )
    details = {"at": at.isoformat(), "currency": month.currency, "gain": f"{gain:f}"}
    evaluation.fire(
        context.alert("band_near", about, evaluation.now, what, month.contract, details=details)
    )
