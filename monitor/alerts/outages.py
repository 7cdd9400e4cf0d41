"""Down, restored and flapping. Only the telling is damped: the evidence keeps every drop."""

from datetime import timedelta

from monitor.alerts.alert import SETTLED, Alert, Verdict
from monitor.alerts.past import HORIZON, PastOutage
from monitor.alerts.scene import Scene, roughly
from monitor.live.status import CircuitStatus
from monitor.rating.words import CAUSES, Text, say
from monitor.timeline.spans import Span, total
from probes.facts import Cause


def silenced(status: CircuitStatus) -> bool:
    planned = status.outage is not None and status.outage.cause is Cause.MAINTENANCE
    return planned or status.in_planned_maintenance


def judge_flapping(scene: Scene, verdict: Verdict) -> None:
    name, settings = scene.circuit.name, scene.settings
    drops = [
        at
        for at in scene.status.drops
        if at > verdict.now - settings.flap_window
        and not any(window.holds(at) for window in scene.past.windows)
    ]
    if firing := verdict.firing("flapping", name):
        if not drops:
            verdict.resolve(firing, Text("no longer flapping.", "フラッピングが収まりました。"))
    elif len(drops) >= settings.flap_drops and not silenced(scene.status):
        what = say(
            "flapping: {n} drops since {at}. Short outages are recorded, but not told one by one.",
            "フラッピング中（{at}以降{n}回）。短い故障は記録のみで、個別には通知しません。",
            n=len(drops),
            at=scene.clock(drops[0]),
        )
        verdict.fire(scene.alert("flapping", name, drops[0], what, details={"drops": len(drops)}))
    verdict.restless |= verdict.firing("flapping", name) is not None


def judge_restoration(scene: Scene, verdict: Verdict) -> None:
    """Resolves the firing outage once it is known to be over. Unknown time resolves nothing."""
    name, status = scene.circuit.name, scene.status
    down = verdict.firing("circuit_down", name)
    if down is None:
        return
    own = [o for o in _untold(scene, verdict) if o.span.end > down.started_at]
    over = [outage for outage in own if outage.restored and _had_ended(outage, status)]
    if not own and not status.outage:
        why = Text(
            "the outage was dismissed or withdrawn, or nothing is known of it for a week.",
            "故障は取り消されたか、1週間状態が不明です。",
        )
        verdict.resolve(down, why)
    elif own and own[-1].polled and not own[-1].restored and _given_up(scene):
        verdict.told += [outage.span for outage in own]
        verdict.resolve(down, Text("no longer polled.", "監視対象から外れました。"))
    elif over and not verdict.firing("flapping", name):
        _restore(scene, verdict, down, Span(own[0].span.start, over[0].span.end))
    elif over and over[-1] is own[-1] and not status.outage:
        verdict.told += [outage.span for outage in over[:-1]]
        if verdict.now - over[-1].span.end >= SETTLED:
            _restore(scene, verdict, down, over[-1].span)
    else:
        verdict.told += [outage.span for outage in over]


def _given_up(scene: Scene) -> bool:
    """Its contract keeps it on the books, but nothing is left to see it come back."""
    watched = scene.circuit.interface or scene.circuit.probe or scene.status.probing
    return not watched and scene.status.state == "unknown"


def _restore(scene: Scene, verdict: Verdict, down: Alert, last: Span) -> None:
    verdict.told.append(Span(min(down.started_at, last.start), last.end))
    why = say(
        "restored at {end}, down since {start}.",
        "{end}に復旧しました（{start}発生）。",
        start=scene.clock(last.start),
        end=scene.clock(last.end),
    )
    verdict.resolve(down, why, last.end)


def judge_missed(scene: Scene, verdict: Verdict) -> None:
    """Outages that were over before they could be told: brief ones, or a remote probe's."""
    name, now = scene.circuit.name, verdict.now
    down = verdict.firing("circuit_down", name)
    verdict.told = [span for span in verdict.told if span.end > now - 2 * HORIZON]
    missed = []
    for outage in _untold(scene, verdict):
        span = outage.span
        # Of an outage that only a ticket speaks of, people know already.
        news = outage.measured and not outage.planned and span.end > scene.alerting_since
        if not news or not _had_ended(outage, scene.status) or span.end <= now - HORIZON:
            continue
        if down and span.end > down.started_at:
            continue
        if not outage.restored and now - span.end < SETTLED:
            verdict.restless = True  # after a restart, the next poll may show that it goes on
            continue
        verdict.told.append(span)
        if span.end - span.start >= SETTLED or not verdict.firing("flapping", name):
            missed.append(span)
    if not missed:
        return
    start, end, length = missed[0].start, missed[-1].end, total(missed)
    en, ja = "was down from {start} to {end} ({length}).", "{start}から{end}まで故障（{length}）。"
    if len(missed) > 1:
        en = "was down {n} times between {start} and {end} ({length} in all)."
        ja = "{start}から{end}の間に{n}回故障（合計{length}）。"
    what = say(
        en,
        ja,
        n=len(missed),
        start=scene.clock(start),
        end=scene.clock(end),
        length=roughly(length),
    )
    details = {"outages": len(missed), "seconds": length // timedelta(seconds=1)}
    about = f"{name}/{start:%Y-%m-%dT%H%M%S}"
    verdict.notice(scene.alert("circuit_down", about, start, what, details=details), end)


def judge_down(scene: Scene, verdict: Verdict) -> None:
    name, outage = scene.circuit.name, scene.status.outage
    if outage is None or silenced(scene.status) or verdict.firing("circuit_down", name):
        return
    if verdict.firing("flapping", name) and verdict.now - outage.start < SETTLED:
        return
    # A reopened ticket can bring back an outage that was told to be over.
    verdict.told = [span for span in verdict.told if span.end <= outage.start]
    what = say("down since {at}", "{at}から故障中", at=scene.clock(outage.start))
    if outage.cause is not Cause.CARRIER:  # which is only assumed until somebody states one
        what += say(" ({cause})", "（{cause}）", cause=CAUSES[outage.cause])
    details = {"cause": outage.cause.value, "reported": outage.known_at is not None}
    what += Text(".", "。")
    verdict.fire(scene.alert("circuit_down", name, outage.start, what, details=details))


def _untold(scene: Scene, verdict: Verdict) -> list[PastOutage]:
    return [o for o in scene.past.outages if not any(map(o.span.overlaps, verdict.told))]


def _had_ended(outage: PastOutage, status: CircuitStatus) -> bool:
    """The past is read after the status, so it may know more. Its turn comes with the next one."""
    return status.restored_at is not None and outage.span.end <= status.restored_at
