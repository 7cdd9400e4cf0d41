"""Down, restored and flapping. Only the telling is damped: the evidence keeps every drop."""

from datetime import timedelta

from monitor.alerts.alert import SETTLED, Alert, Evaluation
from monitor.alerts.context import CircuitContext, roughly
from monitor.alerts.recent_outages import HORIZON, PastOutage
from monitor.i18n import CAUSES, Text, bilingual
from monitor.live.status import CircuitStatus
from monitor.timeline.spans import Span, total
from probes.facts import Cause


def silenced(status: CircuitStatus) -> bool:
    planned = status.outage is not None and status.outage.cause is Cause.MAINTENANCE
    return planned or status.in_planned_maintenance


def check_flapping(context: CircuitContext, evaluation: Evaluation) -> None:
    name, settings = context.circuit.name, context.settings
    drops = [
        at
        for at in context.status.drops
        if at > evaluation.now - settings.flap_window
        and not any(window.holds(at) for window in context.past.windows)
    ]
    if firing := evaluation.firing("flapping", name):
        if not drops:
            evaluation.resolve(firing, Text("no longer flapping.", "フラッピングが収まりました。"))
    elif len(drops) >= settings.flap_drops and not silenced(context.status):
        what = bilingual(
            "flapping: {n} drops since {at}. Short outages are recorded, but not told one by one.",
            "フラッピング中（{at}以降{n}回）。短い故障は記録のみで、個別には通知しません。",
            n=len(drops),
            at=context.clock(drops[0]),
        )
        evaluation.fire(
            context.alert("flapping", name, drops[0], what, details={"drops": len(drops)})
        )
    evaluation.recheck |= evaluation.firing("flapping", name) is not None


def check_restoration(context: CircuitContext, evaluation: Evaluation) -> None:
    """Resolves the firing outage once it is known to be over. Unknown time resolves nothing."""
    name, status = context.circuit.name, context.status
    down = evaluation.firing("circuit_down", name)
    if down is None:
        return
    own = [o for o in _untold(context, evaluation) if o.span.end > down.started_at]
    over = [outage for outage in own if outage.restored and _had_ended(outage, status)]
    if not own and not status.outage:
        why = Text(
            "the outage was dismissed or withdrawn, or nothing is known of it for a week.",
            "故障は取り消されたか、1週間状態が不明です。",
        )
        evaluation.resolve(down, why)
    elif own and own[-1].polled and not own[-1].restored and _given_up(context):
        evaluation.told += [outage.span for outage in own]
        evaluation.resolve(down, Text("no longer polled.", "監視対象から外れました。"))
    elif over and not evaluation.firing("flapping", name):
        _restore(context, evaluation, down, Span(own[0].span.start, over[0].span.end))
    elif over and over[-1] is own[-1] and not status.outage:
        evaluation.told += [outage.span for outage in over[:-1]]
        if evaluation.now - over[-1].span.end >= SETTLED:
            _restore(context, evaluation, down, over[-1].span)
    else:
        evaluation.told += [outage.span for outage in over]


def _given_up(context: CircuitContext) -> bool:
    """Its contract keeps it on the books, but nothing is left to see it come back."""
    watched = context.circuit.interface or context.circuit.probe or context.status.probing
    return not watched and context.status.state == "unknown"


def _restore(context: CircuitContext, evaluation: Evaluation, down: Alert, last: Span) -> None:
    evaluation.told.append(Span(min(down.started_at, last.start), last.end))
    why = bilingual(
        "restored at {end}, down since {start}.",
        "{end}に復旧しました（{start}発生）。",
        start=context.clock(last.start),
        end=context.clock(last.end),
    )
    evaluation.resolve(down, why, last.end)


def check_missed(context: CircuitContext, evaluation: Evaluation) -> None:
    """Outages that were over before they could be told: brief ones, or a remote probe's."""
    name, now = context.circuit.name, evaluation.now
    down = evaluation.firing("circuit_down", name)
    evaluation.told = [span for span in evaluation.told if span.end > now - 2 * HORIZON]
    missed = []
    for outage in _untold(context, evaluation):
        span = outage.span
        # Of an outage that only a ticket speaks of, people know already.
        news = outage.measured and not outage.planned and span.end > context.alerting_since
        if not news or not _had_ended(outage, context.status) or span.end <= now - HORIZON:
            continue
        if down and span.end > down.started_at:
            continue
        if not outage.restored and now - span.end < SETTLED:
            evaluation.recheck = True  # after a restart, the next poll may show that it goes on
            continue
        evaluation.told.append(span)
        if span.end - span.start >= SETTLED or not evaluation.firing("flapping", name):
            missed.append(span)
    if not missed:
        return
    start, end, length = missed[0].start, missed[-1].end, total(missed)
    en, ja = "was down from {start} to {end} ({length}).", "{start}から{end}まで故障（{length}）。"
    if len(missed) > 1:
        en = "was down {n} times between {start} and {end} ({length} in all)."
        ja = "{start}から{end}の間に{n}回故障（合計{length}）。"
    what = bilingual(
        en,
        ja,
        n=len(missed),
        start=context.clock(start),
        end=context.clock(end),
        length=roughly(length),
    )
    details = {"outages": len(missed), "seconds": length // timedelta(seconds=1)}
    about = f"{name}/{start:%Y-%m-%dT%H%M%S}"
    evaluation.notice(context.alert("circuit_down", about, start, what, details=details), end)


def check_down(context: CircuitContext, evaluation: Evaluation) -> None:
    name, outage = context.circuit.name, context.status.outage
    if outage is None or silenced(context.status) or evaluation.firing("circuit_down", name):
        return
    if evaluation.firing("flapping", name) and evaluation.now - outage.start < SETTLED:
        return
    # A reopened ticket can bring back an outage that was told to be over.
    evaluation.told = [span for span in evaluation.told if span.end <= outage.start]
    what = bilingual("down since {at}", "{at}から故障中", at=context.clock(outage.start))
    if outage.cause is not Cause.CARRIER:  # which is only assumed until somebody states one
        what += bilingual(" ({cause})", "（{cause}）", cause=CAUSES[outage.cause])
    details = {"cause": outage.cause.value, "reported": outage.known_at is not None}
    what += Text(".", "。")
    evaluation.fire(context.alert("circuit_down", name, outage.start, what, details=details))


def _untold(context: CircuitContext, evaluation: Evaluation) -> list[PastOutage]:
    return [o for o in context.past.outages if not any(map(o.span.overlaps, evaluation.told))]


def _had_ended(outage: PastOutage, status: CircuitStatus) -> bool:
    """The past is read after the status, so it may know more. Its turn comes with the next one."""
    return status.restored_at is not None and outage.span.end <= status.restored_at
