"""The kinds of entry. To add one, write a function like these and list it in KINDS."""

from collections.abc import Callable, Iterator
from datetime import UTC

from monitor.closing.differences import differences
from monitor.evidence.history import fact_entry
from monitor.i18n import Text, bilingual
from monitor.review.finding import Finding, MonthUnderReview
from monitor.review.missed import likely_faults_in, unreported_outages_in
from monitor.review.unrecorded import missing_figures_in, missing_notices_in
from monitor.timeline.spans import Span

_RULE_ON_IT = Text(
    "State the outage's cause or times with `correct` or `ticket`.",
    "correct 又は ticket で、故障の原因や日時を記録してください。",
)
_GET_THE_FIGURE = Text(
    "Record the carrier's own figure with `published`, or import the missing samples.",
    "事業者の公表値を published で記録するか、不足している測定値を取り込んでください。",
)


def doubts_in(month: MonthUnderReview) -> Iterator[Finding]:
    """The statement's doubts. One that may have cost us money counts as a missed refund."""
    statement = month.rated.statement
    for doubt in statement.doubts:
        span = Span(doubt.start.astimezone(UTC), doubt.end.astimezone(UTC))
        if doubt.outage:
            outages = [o for o in month.timeline.outages if o.start <= span.end <= o.end]
            evidence = month.facts_behind(outages[0]) if outages else []
        else:
            days = [str(n) for n, count in enumerate(statement.latency.daily_received, 1) if count]
            said = bilingual(
                "{n:,} answered, on days {days}",
                "応答{n:,}回（料金月の{days}日目）",
                n=statement.latency.received,
                days=", ".join(days),
            )
            evidence = [fact_entry("probes", said)]
        yield Finding(
            kind="missed" if doubt.gain > doubt.amount else "doubt",
            code=doubt.code,
            spans=[span],
            amount=max(doubt.amount, doubt.gain),
            text=Text(doubt.en, doubt.ja),
            advice=_RULE_ON_IT if doubt.outage else _GET_THE_FIGURE,
            outage=doubt.outage,
            evidence=evidence,
            of_whole_month=doubt.outage is None,
        )


def repricing_of(month: MonthUnderReview) -> Iterator[Finding]:
    """A month that an earlier release closed, and that the corrected rules price differently."""
    old, new, span = month.rated.statement, month.corrected, month.rated.bill.span
    if new is None or new.total == old.total or month.acceptance("repriced", span):
        return
    command = f"close --month {old.month} --contract {old.contract} --reprice"
    yield Finding(
        kind="repriced",
        code="repriced",
        spans=[span],
        amount=abs(new.total - old.total),
        text=bilingual(
            "An earlier release closed this month at {old:,}. The corrected rules give {new:,}.",
            "以前のリリースで{old:,}として締めた料金月です。修正後の判定では{new:,}になります。",
            old=old.total,
            new=new.total,
        ),
        advice=bilingual("To apply them, run `{c}`.", "適用するには {c} を実行します。", c=command),
        evidence=[fact_entry("difference", each) for each in differences(old, new)],
        of_whole_month=True,
    )


KINDS: tuple[Callable[[MonthUnderReview], Iterator[Finding]], ...] = (
    doubts_in,
    likely_faults_in,
    unreported_outages_in,
    missing_notices_in,
    missing_figures_in,
    repricing_of,
)
