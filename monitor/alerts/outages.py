"""Alerts for down, restored and flapping. Only alerts are damped: evidence keeps every drop."""

from datetime import timedelta

from monitor.alerts.alert import SETTLED, Alert, Evaluation
from monitor.alerts.context import CircuitContext, roughly
from monitor.alerts.recent_outages import HORIZON, RecentOutage
from monitor.i18n import CAUSES, Text, bilingual
from monitor.live.conditions import recent_drops
from monitor.live.status import CircuitStatus
from monitor.timeline.spans import Span, total
from probes.facts import Cause, Link


def silenced(status: CircuitStatus) -> bool:
    """Whether planned maintenance holds back the circuit's alerts."""
    planned = status.outage is not None and status.outage.cause is Cause.MAINTENANCE
    return planned or status.in_planned_maintenance


def check_flapping(context: CircuitContext, evaluation: Evaluation) -> None:
    name, settings = context.circuit.name, context.settings
    drops = recent_drops(context.status, settings, evaluation.now)
    if firing := evaluation.firing("flapping", name):
        if not drops:
            evaluation.resolve(
                firing, Text("no longer flapping.", "故障と復旧の繰り返しが収まりました。")
            )
    elif len(drops) >= settings.flap_drops and not silenced(context.status):
        what = bilingual(
            "flapping: {n} drops since {at}. Short outages are recorded, but not told one by one.",
            "故障と復旧を繰り返しています（{at}以降{n}回）。短い故障は記録だけ行い、個別には通知しません。",
            n=len(drops),
            at=context.local_time(drops[0]),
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
            "故障の記録が取り消されたか、状態が1週間不明のため、アラートを解除しました。",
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
    """Whether nothing watches the circuit any more, so that nothing can see it come back."""
    watched = context.circuit.interface or context.circuit.probe or context.status.probing
    return not watched and context.status.state == "unknown"


def _restore(context: CircuitContext, evaluation: Evaluation, down: Alert, last: Span) -> None:
    evaluation.told.append(Span(min(down.started_at, last.start), last.end))
    why = bilingual(
        "restored at {end}, down since {start}.",
        "{end}に復旧しました（故障発生は{start}）。",
        start=context.local_time(last.start),
        end=context.local_time(last.end),
    )
    evaluation.resolve(down, why, last.end)


def check_missed(context: CircuitContext, evaluation: Evaluation) -> None:
    """Sends a notice of outages that ended before they could fire, such as very short ones."""
    name, now = context.circuit.name, evaluation.now
    down = evaluation.firing("circuit_down", name)
    evaluation.told = [span for span in evaluation.told if span.end > now - 2 * HORIZON]
    missed = []
    for outage in _untold(context, evaluation):
        span = outage.span
        # People already know of an outage that comes only from a ticket.
        if not outage.measured or outage.planned or not _had_ended(outage, context.status):
            continue
        if span.end <= max(context.alerting_since, now - HORIZON):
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
    en, ja = (
        "was down from {start} to {end} ({length}).",
        "{start}から{end}まで故障していました（{length}）。",
    )
    if len(missed) > 1:
        en = "was down {n} times between {start} and {end} ({length} in all)."
        ja = "{start}から{end}までの間に{n}回故障しました（合計{length}）。"
    what = bilingual(
        en,
        ja,
        n=len(missed),
        start=context.local_time(start),
        end=context.local_time(end),
        length=roughly(length),
    )
    details = {"outages": len(missed), "seconds": length // timedelta(seconds=1)}
    about = f"{name}/{start:%Y-%m-%dT%H%M%S}"
    evaluation.notice(context.alert("circuit_down", about, start, what, details=details), end)


def check_down(context: CircuitContext, evaluation: Evaluation) -> None:
    name, outage = context.circuit.name, context.status.outage
    if outage is None or silenced(context.status) or evaluation.firing("circuit_down", name):
        return
    only_silent = not outage.tickets and context.status.link not in (Link.DOWN, Link.SHUT)
    if context.status.behind_hub and only_silent:
        return
    if evaluation.firing("flapping", name) and evaluation.now - outage.start < SETTLED:
        return
    # A reopened ticket can bring back an outage that was told to be over.
    evaluation.told = [span for span in evaluation.told if span.end <= outage.start]
    what = bilingual("down since {at}", "{at}から故障中です", at=context.local_time(outage.start))
    if outage.cause is not Cause.CARRIER:  # which is only assumed until somebody states one
        what += bilingual(" ({cause})", "（原因：{cause}）", cause=CAUSES[outage.cause])
    details = {"cause": outage.cause.value, "reported": outage.known_at is not None}
    what += Text(".", "。")
    evaluation.fire(context.alert("circuit_down", name, outage.start, what, details=details))


def _untold(context: CircuitContext, evaluation: Evaluation) -> list[RecentOutage]:
    return [o for o in context.recent.outages if not any(map(o.span.overlaps, evaluation.told))]


def _had_ended(outage: RecentOutage, status: CircuitStatus) -> bool:
    """Whether the status, too, shows this outage as over.

    Recent outages are loaded after the status, so they may be ahead of it. Such an outage is dealt
    with when the next status comes.
    """
    return status.restored_at is not None and outage.span.end <= status.restored_at
