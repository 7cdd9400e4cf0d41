"""The statement for one contract and month."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from decimal import Decimal
from fractions import Fraction

from monitor.rating.basis import Adjustment, Basis
from monitor.rating.deadlines import deadlines
from monitor.rating.figures import Figures
from monitor.rating.outage_entries import priced_outage
from monitor.rating.period import Account, Month
from monitor.rating.pricing import Priced, Pricer
from monitor.rating.service_level import latency_level, service_level
from monitor.rating.statement import Line, ReadingEntry, Statement
from monitor.rating.tariff import Tariff
from monitor.rating.words import Text, clock, plain, same, say
from monitor.rating.worksheet import Worksheet
from monitor.timeline.outage import Outage
from monitor.timeline.spans import clip, union
from monitor.timeline.timeline import Timeline, build_timeline
from probes.facts import Cause, LinkEvent


@dataclass(frozen=True, slots=True)
class Rated:
    """A statement with all that it was made from."""

    statement: Statement
    basis: Basis
    tariff: Tariff


def pricer_for(tariff: Tariff, basis: Basis, timeline: Timeline | None = None) -> Pricer:
    """`timeline` spares building the basis's timeline again."""
    account = Account(basis.contract, tariff.heading)
    timeline = timeline or build_timeline(basis.evidence, basis.policy, basis.now)
    return Pricer.of(tariff, account, timeline, Figures(account, basis.evidence))


def rate(tariff: Tariff, basis: Basis, timeline: Timeline | None = None) -> Statement:
    """The contract must have a service day in the month."""
    contract, month, heading = basis.contract, basis.month, tariff.heading
    pricer = pricer_for(tariff, basis, timeline)
    account, timeline = pricer.account, pricer.timeline
    priced = pricer.price(month)
    sheet, bill = priced.sheet, priced.sheet.bill

    outages = [outage for outage in pricer.outages if outage.span.overlaps(bill.span)]
    dismissed = [outage for outage in timeline.dismissed if outage.span.overlaps(bill.span)]
    claim_by, outage_deadlines = deadlines(sheet, basis.closed_days)
    availability, picture = service_level(sheet, timeline)
    adjusted = sum(adjustment.amount for adjustment in basis.adjustments)
    total = account.money(Fraction(priced.total + adjusted))
    late = any(outage.known_at != outage.start for outage in pricer.outages)
    lost = pricer.told_at_once().price(month).total - priced.total if late else Decimal()
    tax_rate = contract.tax_rate if heading.taxable else None
    reasons = list(_provisional(pricer, priced))

    return Statement(
        contract=contract.name,
        circuit=contract.circuit,
        carrier_id=contract.carrier_id,
        month=str(month),
        tariff=tariff.id,
        tariff_name=heading.name,
        carrier=heading.carrier,
        timezone=heading.timezone.key,
        currency=heading.currency,
        total=total,
        claim_by=claim_by,
        provisional=bool(reasons),
        provisional_reasons=reasons,
        tax_rate_percent=None if tax_rate is None else Decimal(plain(tax_rate * 100)),
        tax=None if tax_rate is None else account.money(Fraction(total) * Fraction(tax_rate)),
        period_start=sheet.local(bill.period.span.start),
        period_end=sheet.local(bill.period.span.end),
        period_days=bill.period.days,
        service_days=bill.service_days,
        billed_line=bill.line,
        billed_addon=bill.addon,
        lines=[*sheet.lines, *(_adjustment_line(a, account) for a in basis.adjustments)],
        cap=priced.cap,
        claim_clause=sheet.terms.claim and sheet.terms.claim.clause,
        outage_deadlines=outage_deadlines,
        lost_to_late_notice=account.money(Fraction(max(lost, Decimal()))),
        readings=list(_readings(pricer, priced, month, outages)),
        availability=availability,
        latency=latency_level(sheet),
        outages=[
            priced_outage(outage, sheet)
            for outage in sorted(outages + dismissed, key=lambda outage: outage.start)
        ],
        picture=picture,
        notes=list(_notes(sheet, basis, timeline)),
    )


def _adjustment_line(adjustment: Adjustment, account: Account) -> Line:
    return Line(
        rule="adjustment",
        kind="adjustment",
        title=Text("Manual adjustment", "手動調整"),
        amount=account.money(Fraction(adjustment.amount)),
        working=same(adjustment.reason),
    )


def _provisional(pricer: Pricer, priced: Priced) -> Iterator[Text]:
    bill, now = priced.sheet.bill, pricer.timeline.now
    if now < bill.span.end:
        yield Text("The period has not ended.", "料金月が終了していません。")
    # An open outage of any cause can still lengthen one that it touches.
    ends = [outage.end for outage in pricer.outages if outage.open]
    spans = union(outage.span for outage in pricer.outages) if ends else []
    if clip((span for span in spans if span.end in ends), bill.span):
        yield Text("An outage is still open.", "復旧していない故障があります。")
    following = pricer.account.period(bill.period.month.plus(1))
    if priced.leans_on_next_month and now < following.span.end:
        yield Text(
            "It draws on a cap shared with the next period, which has not ended.",
            "翌料金月と合算する上限額が確定していません。",
        )


def _readings(
    pricer: Pricer, priced: Priced, month: Month, outages: list[Outage]
) -> Iterator[ReadingEntry]:
    situations = set(priced.sheet.situations)
    if any(outage.by_window for outage in outages):
        situations.add("maintenance_window")
    if any(outage.cause in (Cause.RELOCATION, Cause.RECONNECTION) for outage in outages):
        situations.add("ordered_works")
    for name, reading in priced.sheet.terms.readings.items():
        switched = name in pricer.readings
        applied, other, other_total = reading.default, reading.alternative, None
        if other and switched:
            applied, other = other, applied
        # With no outage and nothing due, there is nothing for a reading to turn on.
        if other and (pricer.outages or priced.total):
            toggled = replace(pricer, readings=tuple({*pricer.readings} ^ {name}))
            found = toggled.price(month).total
            other_total = pricer.account.money(Fraction(found)) if found != priced.total else None
        if other_total is not None or reading.when in situations:
            yield ReadingEntry(
                id=name,
                applied=applied,
                switched=switched,
                other=None if other_total is None else other,
                other_total=other_total,
            )


def _notes(sheet: Worksheet, basis: Basis, timeline: Timeline) -> Iterator[Text]:
    span, zone = sheet.bill.span, sheet.account.zone
    bounces = [
        event
        for event in basis.evidence.of(LinkEvent)
        if event.event == "bounce" and span.holds(event.at)
    ]
    if bounces:
        yield say(
            "Bounces between polls: {n}, the first at {at}. They have no measured length.",
            "ポーリング間の瞬断{n}回（最初は{at}）。継続時間は不明のため算入していません。",
            n=len(bounces),
            at=clock(min(event.at for event in bounces), zone),
        )
    for ticket, fault in timeline.unusable_tickets:
        times = [t for t in (ticket.started_at, ticket.reported_at, ticket.restored_at) if t]
        if any(map(span.holds, times)):
            yield say(
                "Ticket {t} is not counted: {fault}.",
                "チケット{t}は日時が不足又は矛盾しているため算入していません。",
                t=ticket.ticket,
                fault=fault,
            )
    days = sheet.figures.probe_days(basis.month)
    if days and days[-1].end > span.end:
        yield Text(
            "The last day's latency runs past the period's end: it was summed in another zone.",
            "最終日の遅延は別のタイムゾーンで集計されたため、料金月の末尾を越えています。",
        )
