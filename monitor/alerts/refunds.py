"""What an open outage is worth: a clock that is not running, and the refund table's bands."""

from datetime import datetime, timedelta

from monitor.alerts.alert import Band, Verdict, money
from monitor.alerts.outages import silenced
from monitor.alerts.refund_clock import awaits_report
from monitor.alerts.scene import Scene
from monitor.live.status import MonthSoFar, OutageNow
from monitor.rating.words import Text, say

_REMIND_AFTER = timedelta(minutes=15)
_SAME_EDGE = timedelta(seconds=2)  # an edge is worked out afresh with each status

_OVER = Text("the outage is over.", "故障は終了しました。")
_REPORTED = Text(
    "the refund clock no longer waits for a report.", "返還対象時間は申告待ちではなくなりました。"
)
_NOT_NEAR = Text("no refund band is near now.", "間近な返還区分はなくなりました。")


def end_refund_alerts(scene: Scene, verdict: Verdict) -> None:
    """For when the outage is over. It may have reached one more band since the last look."""
    ended = scene.status.restored_at
    for month in scene.months:
        band = verdict.bands.get(month.contract)
        if band and band.next_at and ended and band.next_at <= ended and month.total > band.total:
            _tell_reached(scene, verdict, month)
    verdict.bands = {}
    verdict.resolve_rest("outage_unreported", _OVER)
    verdict.resolve_rest("band_near", _OVER)


def judge_refunds(scene: Scene, verdict: Verdict, outage: OutageNow) -> None:
    waiting = [month for month in scene.months if awaits_report(outage, month, scene.leases)]
    verdict.resolve_rest("outage_unreported", _REPORTED, [month.contract for month in waiting])
    verdict.restless = True
    if silenced(scene.status):
        return
    for month in waiting:
        _tell_unreported(scene, verdict, outage, month)
    near = []
    for month in scene.months:
        band = _follow_band(scene, verdict, outage, month)
        if band.next_at and band.next_at - verdict.now <= scene.settings.band_warning:
            near.append((month, band.next_at, f"{month.contract}/{band.next_at:%Y-%m-%dT%H%M%S}"))
    verdict.resolve_rest("band_near", _NOT_NEAR, [about for *_, about in near])
    for month, at, about in near:
        _tell_near(scene, verdict, month, at, about)


def _tell_unreported(scene: Scene, verdict: Verdict, outage: OutageNow, month: MonthSoFar) -> None:
    old = verdict.firing("outage_unreported", month.contract)
    if old and old.told_at and verdict.now - old.told_at < _REMIND_AFTER:
        return
    lost = month.lost_to_late_notice
    what = say(
        "down since {at} and not reported to {carrier}, so the refund clock is not running.",
        "{at}から故障中ですが{carrier}へ未申告のため、返還対象時間が進んでいません。",
        at=scene.clock(outage.start),
        carrier=scene.leases[month.contract].tariff.heading.carrier,
    )
    if lost:
        what += say(
            " Late reports have cost {lost} this month.",
            "申告の遅れによる今月の逸失額は{lost}です。",
            lost=money(lost, month.currency),
        )
    details = {"month": month.month, "currency": month.currency, "forgone": f"{lost:f}"}
    verdict.fire(
        scene.alert(
            "outage_unreported",
            month.contract,
            outage.start,
            what,
            month.contract,
            details=details,
            stage=f"{lost:f}",
        )
    )


def _follow_band(scene: Scene, verdict: Verdict, outage: OutageNow, month: MonthSoFar) -> Band:
    """A band is reached when the next edge has moved on and the refund has risen."""
    as_of, before = scene.status.as_of, verdict.bands.get(month.contract)
    band = Band(as_of + month.next_band.after if month.next_band else None, month.total)
    if before and _same_edge(before.next_at, band.next_at):
        return before
    verdict.bands[month.contract] = band
    if before and band.total > before.total:
        _tell_reached(scene, verdict, month)
    elif before and before.next_at and before.next_at < as_of and outage.start < month.period_start:
        what = Text(
            "the outage has reached another refund band, credited to the month in which it began.",
            "故障が次の返還区分に達しました（発生した料金月に計上）。",
        )
        about = f"{month.contract}/{as_of:%Y-%m-%dT%H%M%S}"
        verdict.notice(scene.alert("band_reached", about, as_of, what, month.contract))
    return band


def _same_edge(one: datetime | None, other: datetime | None) -> bool:
    return abs(one - other) <= _SAME_EDGE if one and other else one is other


def _tell_reached(scene: Scene, verdict: Verdict, month: MonthSoFar) -> None:
    what = say(
        "the outage has reached a refund band. The refund for {month} is {total} so far.",
        "故障が返還区分に達しました。{month}の返還額は現在{total}です。",
        month=month.month,
        total=money(month.total, month.currency),
    )
    details = {"month": month.month, "currency": month.currency, "total": f"{month.total:f}"}
    as_of = scene.status.as_of
    about = f"{month.contract}/{as_of:%Y-%m-%dT%H%M%S}"
    verdict.notice(scene.alert("band_reached", about, as_of, what, month.contract, details=details))


def _tell_near(scene: Scene, verdict: Verdict, month: MonthSoFar, at: datetime, about: str) -> None:
    assert month.next_band is not None
    gain = month.next_band.gain
    what = say(
        "if the outage lasts until {at}, the refund rises by {gain}.",
        "故障が{at}まで続くと、返還額が{gain}増えます。",
        at=scene.clock(at),
        gain=money(gain, month.currency),
    )
    details = {"at": at.isoformat(), "currency": month.currency, "gain": f"{gain:f}"}
    verdict.fire(
        scene.alert("band_near", about, verdict.now, what, month.contract, details=details)
    )
