"""What a reader of a statement should know beside its lines."""

from collections.abc import Iterator
from decimal import Decimal

from monitor.i18n import Text, bilingual, format_decimal, format_time, listed, untranslated
from monitor.rating.basis import Basis
from monitor.rating.counting import counted
from monitor.rating.period import Bill
from monitor.rating.pricing import Priced, Pricer
from monitor.rating.worksheet import BASES, Worksheet
from monitor.tariffs.rules import LengthRule
from monitor.tariffs.tariff import Tariff
from monitor.timeline.spans import to_micros
from monitor.timeline.timeline import Timeline
from probes.facts import LinkEvent, Published

PAST_THE_END = Text(
    "The line was still down when the service ended. The outage is shown as ending then, "
    "and any deadline is counted from then.",
    "提供終了の時点で故障は復旧していません。故障の終了と請求期限の起算は、その時点としています。",
)


def notes_on(pricer: Pricer, priced: Priced, basis: Basis) -> Iterator[Text]:
    bill = priced.sheet.bill
    if priced.total:
        yield from notes_on_charges(bill)
    yield from _change_of_terms(pricer.tariff, bill)
    yield from _known_next_period(priced.sheet)
    if (members := basis.contract.members) and (pricer.outages or pricer.timeline.members_down):
        yield bilingual(
            "{group} is down only while all of {members} are down.",
            "{group}は、{members}のすべてが故障している間に限り故障とします。",
            group=basis.contract.circuit,
            members=listed(map(untranslated, members)),
        )
    if basis.contract.tax_rate and not pricer.tariff.heading.taxable:
        yield Text(
            "These charges bear no tax, so the contract's tax rate is not applied.",
            "この料金には消費税相当額が加算されないため、契約の税率は適用していません。",
        )
    yield from _evidence(priced.sheet, basis, pricer.timeline)


def notes_on_charges(bill: Bill) -> list[Text]:
    """How the rates and billed amounts in the working come from the contract's charges."""
    return [*_discounts(bill), *_prorating(bill)]


def _discounts(bill: Bill) -> Iterator[Text]:
    account = bill.account
    found = ((account.contract.charges_on(day), account.line_rate(day)) for day, _ in bill.runs)
    for charge, discount, rate in dict.fromkeys((c.line, c.discount, rate) for c, rate in found):
        if discount:
            yield bilingual(
                "The line rate of {rate:,} is {charge:,} less the {share}% discount of {off:,}.",
                "回線使用料（月額）{rate:,}は、{charge:,}から{share}%の割引額{off:,}を引いた額です。",
                rate=rate,
                charge=charge,
                share=format_decimal(discount * 100),
                off=charge - rate,
            )


def _prorating(bill: Bill) -> Iterator[Text]:
    for name, billed, rate_on in (
        ("billed_line", bill.line, bill.account.line_rate),
        ("billed_addon", bill.addon, bill.account.addon_rate),
    ):
        days_at: dict[Decimal, int] = {}
        for day, days in bill.runs:
            days_at[rate_on(day)] = days_at.get(rate_on(day), 0) + days
        if billed and days_at != {billed: bill.period.days}:
            terms = (
                bilingual("{r:,} × {n}", "{r:,} × {n}日", r=r, n=n) for r, n in days_at.items()
            )
            yield bilingual(
                "The {name}, prorated by days: ({terms}) ÷ {days} = {billed:,}.",
                "{name}は日割で（{terms}）÷ {days}日 = {billed:,}です。",
                name=BASES[name],
                terms=listed(terms, " + ", " + "),
                days=bill.period.days,
                billed=billed,
            )


def _known_next_period(sheet: Worksheet) -> Iterator[Text]:
    """Notes each outage that the carrier learned of only after the period ended.

    Its refund shows as lost to late notice here, though it has only moved to a later statement.
    """
    rules = (r for r in sheet.terms.rules.values() if isinstance(r, LengthRule))
    moved = {
        outage.span.start
        for rule in rules
        if rule.kind == "outage" and not rule.after_working_days
        for outage, span, *_ in counted(rule, sheet.outages, sheet.account)
        if sheet.bill.span.holds(outage.span.start) and not sheet.bill.span.holds(span.start)
    }
    for start in sorted(moved):
        yield bilingual(
            "The carrier learnt of the outage of {at} after this period ended. "
            "Any refund for its length is on a later statement, and that much is not lost.",
            "{at}の故障は、料金月の終了後に事業者が知ったため、"
            "故障回復時間の返還は翌料金月以降の計算書に計上します。",
            at=format_time(start, sheet.account.zone),
        )


def _change_of_terms(tariff: Tariff, bill: Bill) -> Iterator[Text]:
    for dates, _ in tariff.versions:
        if dates.covers(bill.first_day) and dates.last < bill.last_day:
            yield bilingual(
                "These terms end on {end}. The whole period is priced under them, "
                "as they were in force on its first service day.",
                "適用した約款の有効期間は{end}までです。料金月の最初の利用日に有効であったため、"
                "料金月全体に適用しています。",
                end=dates.last,
            )


def _evidence(sheet: Worksheet, basis: Basis, timeline: Timeline) -> Iterator[Text]:
    span, zone = sheet.bill.span, sheet.account.zone
    stop = sheet.account.service.end
    if span.end == stop and any(o.start < stop < o.end for o in timeline.outages):
        yield PAST_THE_END
    bounces = [
        event
        for event in basis.evidence.of(LinkEvent)
        if event.event == "bounce" and span.holds(event.at)
    ]
    if bounces:
        yield bilingual(
            "Bounces between polls: {n}, the first at {at}. They have no measured length.",
            "ポーリング間の瞬断{n}回（最初は{at}）。継続時間は不明のため算入していません。",
            n=len(bounces),
            at=format_time(min(event.at for event in bounces), zone),
        )
    for ticket, fault in timeline.unusable_tickets:
        times = [t for t in (ticket.started_at, ticket.reported_at, ticket.restored_at) if t]
        if any(map(span.holds, times)):
            yield bilingual(
                "The latest version of ticket {t} is not counted: {fault}.",
                "チケット{t}の最新の内容は、日時が不足又は矛盾しているため算入していません。",
                t=ticket.ticket,
                fault=fault,
            )
    published = {p.tariff: p for p in basis.evidence.of(Published) if p.month == str(basis.month)}
    if not published.keys() & {"", basis.contract.tariff} and any(
        not each.withdrawn for each in published.values()
    ):
        yield Text(
            "A published figure for this month is not used: it was recorded for another tariff.",
            "当月の公表値は、別の料金表について登録されたため使用していません。",
        )
    days = sheet.figures.probe_days(basis.month)
    if days and days[-1][1] > to_micros(span.end):
        yield Text(
            "The last day's latency runs past the period's end: it was summed in another zone.",
            "最終日の遅延は別のタイムゾーンで集計されたため、料金月の末尾を越えています。",
        )
