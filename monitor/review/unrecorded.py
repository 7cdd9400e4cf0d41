"""What a tariff's rules need and nobody has recorded: a notice's time, or a published figure."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import timedelta
from fractions import Fraction

from monitor.i18n import Text, bilingual, listed
from monitor.rating.outage_entries import outage_id
from monitor.rating.rules.measured import NOT_PUBLISHED
from monitor.review.finding import Finding, MonthUnderReview
from monitor.review.missed import gains, when
from monitor.tariffs.rules import NoticeRule
from monitor.timeline.outage import Outage
from monitor.timeline.spans import length_of
from probes.facts import Ticket

_ASK_WHEN = Text(
    "Record when the carrier told you with `ticket --notified`. If it never did, give the time "
    "at which you first heard from it.",
    "事業者から通知を受けた日時を ticket --notified で記録してください。通知がなかった場合は、"
    "事業者から最初に連絡があった日時を記録します。",
)
_LOOK_IT_UP = Text(
    "Look the figure up, and record it with `published`.",
    "事業者の公表値を確認し、published で記録してください。",
)


def missing_notices_in(month: MonthUnderReview) -> Iterator[Finding]:
    """Outages with no time of notice, priced as if the notice had been just too late."""
    statement = month.rated.statement
    ids = {outage.id for outage in statement.outages if outage.awaits_notice}
    if not ids:
        return
    outages = month.timeline.outages
    waiting = [each for each in outages if outage_id(statement.circuit, each.start) in ids]
    rules = (rule for rule in month.rated.terms.rules.values() if isinstance(rule, NoticeRule))
    delay = max(map(_too_late, rules))

    def told_late(outage: Outage) -> Outage:
        at = (outage.known_at or outage.start) + delay
        ticket = Ticket(circuit=statement.circuit, ticket="", notified_at=at)
        return replace(outage, tickets=(*outage.tickets, ticket))

    def outages_with(some: Sequence[Outage]) -> list[Outage]:
        starts = {each.start for each in some}
        return [told_late(each) if each.start in starts else each for each in outages]

    for some, gain in gains(month, "notice_unknown", waiting, outages_with):
        yield Finding(
            kind="missed",
            code="notice_unknown",
            spans=[each.span for each in some],
            amount=gain,
            text=bilingual(
                "A late notice earns a refund, and no ticket has the time of the carrier's notice "
                "(notified_at): {when}.",
                "通知の遅れは返還の対象ですが、事業者からの通知日時（notified_at）の記録が"
                "ありません：{when}。",
                when=when(month, some),
            ),
            advice=_ASK_WHEN,
            outage=outage_id(statement.circuit, some[0].start),
            evidence=month.facts_behind(some[0]),
        )


def _too_late(rule: NoticeRule) -> timedelta:
    if rule.service_hours or rule.less_holds:  # its clock may stand still for days
        return timedelta(days=30)
    edge = next((band.low.value for band in rule.bands if band.pays and band.low), Fraction())
    step = rule.round_down_to or rule.round_to
    return length_of(edge + (step.value if step else 1))


def missing_figures_in(month: MonthUnderReview) -> Iterator[Finding]:
    """An ended month with a rule that goes by the carrier's figure alone, and no such figure."""
    statement, span = month.rated.statement, month.rated.bill.span
    titles = [line.title for line in statement.lines if line.working == NOT_PUBLISHED]
    if titles and month.timeline.now >= span.end and not month.acceptance("unpublished", span):
        yield Finding(
            kind="missed",
            code="unpublished",
            spans=[span],
            amount=month.rated.bill.account.money(Fraction()),
            text=bilingual(
                "{rules}: {why}.", "{rules}：{why}。", rules=listed(titles), why=NOT_PUBLISHED
            ),
            advice=_LOOK_IT_UP,
            of_whole_month=True,
        )
