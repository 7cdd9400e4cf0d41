"""The statement for one contract and month."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from fractions import Fraction

from monitor.i18n import Text, bilingual, format_decimal, untranslated
from monitor.rating.basis import Adjustment, Basis
from monitor.rating.chronic import termination_rights
from monitor.rating.damages import damages_in
from monitor.rating.deadlines import deadlines
from monitor.rating.doubts import Weighed, supposing, weigh_doubts
from monitor.rating.figures import Figures
from monitor.rating.notes import notes_on
from monitor.rating.outage_entries import priced_outage
from monitor.rating.period import Account, Bill
from monitor.rating.pricing import Priced, Pricer
from monitor.rating.readings import readings_that_matter
from monitor.rating.service_level import latency_level, members_down, service_level
from monitor.rating.statement import Line, Statement
from monitor.rating.terms_for_month import terms_for
from monitor.tariffs.tariff import Tariff
from monitor.tariffs.terms import Terms
from monitor.timeline.spans import clip, union
from monitor.timeline.timeline import Timeline, build_timeline


@dataclass(frozen=True, slots=True)
class Rated:
    """A statement with all that it was made from."""

    statement: Statement
    basis: Basis
    tariff: Tariff

    @property
    def bill(self) -> Bill:
        """The period and charges that it was made with, whatever the files say now."""
        return Bill(Account(self.basis.contract, self.tariff.heading), self.basis.month)

    @property
    def terms(self) -> Terms:
        """The terms that priced it, whatever the files say now."""
        return terms_for(
            self.tariff, Account(self.basis.contract, self.tariff.heading), self.basis.month
        )


def pricer_for(tariff: Tariff, basis: Basis, timeline: Timeline | None = None) -> Pricer:
    """Returns a pricer for the basis. Pass `timeline` if it is already built."""
    account = Account(basis.contract, tariff.heading)
    timeline = timeline or build_timeline(basis.evidence, basis.policy, basis.now)
    return Pricer.of(tariff, account, timeline, Figures(account, basis.evidence, basis.policy))


def rate(tariff: Tariff, basis: Basis, timeline: Timeline | None = None) -> Statement:
    """Prices one contract's month and returns its statement. The month must have a service day."""
    contract, month, heading = basis.contract, basis.month, tariff.heading
    pricer = pricer_for(tariff, basis, timeline)
    account, timeline = pricer.account, pricer.timeline
    priced = pricer.price(month)
    sheet, bill = priced.sheet, priced.sheet.bill

    outages = [outage for outage in pricer.outages if outage.span.overlaps(bill.span)]
    dismissed = [outage for outage in timeline.dismissed if outage.span.overlaps(bill.span)]
    claim_by, outage_deadlines = deadlines(sheet, basis.closed_days)
    availability, picture = service_level(sheet, timeline)
    adjustments = list(_adjustment_lines(basis.adjustments, priced.total, account))
    total = account.money(Fraction(priced.total + sum(line.amount for line in adjustments)))
    late = any(outage.known_at != outage.start for outage in pricer.outages)
    lost = pricer.told_at_once().price(month).total - priced.total if late else Decimal()
    tax_rate = contract.tax_rate if heading.taxable else None
    reasons = list(_provisional(pricer, priced))
    weighed = _weigh(pricer, priced, basis)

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
        tax_rate_percent=None if tax_rate is None else Decimal(format_decimal(tax_rate * 100)),
        tax=None if tax_rate is None else account.money(Fraction(total) * Fraction(tax_rate)),
        period_start=sheet.local(bill.period.span.start),
        period_end=sheet.local(bill.period.span.end),
        period_days=bill.period.days,
        service_days=bill.service_days,
        billed_line=bill.line,
        billed_addon=bill.addon,
        lines=[*sheet.lines, *adjustments],
        cap=priced.cap,
        claim_clause=sheet.terms.claim and sheet.terms.claim.clause,
        outage_deadlines=outage_deadlines,
        lost_to_late_notice=account.money(Fraction(max(lost, Decimal()))),
        readings=list(readings_that_matter(pricer, priced, basis, total)),
        availability=availability,
        latency=latency_level(sheet),
        outages=[
            priced_outage(outage, sheet)
            for outage in sorted(outages + dismissed, key=lambda outage: outage.start)
        ],
        picture=picture,
        figures=sheet.measured,
        members_down=members_down(sheet, timeline),
        damages=list(damages_in(sheet)),
        termination_rights=list(termination_rights(pricer, sheet)),
        notes=list(notes_on(pricer, priced, basis)),
        in_doubt=min(weighed.in_doubt, total),
        doubts=weighed.entries,
    )


def rate_free_of_doubts(tariff: Tariff, basis: Basis) -> Statement:
    """Prices the month without whatever is in doubt. Its total is `total` less `in_doubt`."""
    pricer = pricer_for(tariff, basis)
    worst = _weigh(pricer, pricer.price(basis.month), basis).worst
    basis, timeline = supposing(worst, basis, pricer.timeline)
    outages = [replace(outage, doubts=()) for outage in timeline.outages]
    statement = rate(tariff, basis, replace(timeline, outages=outages))
    return statement.model_copy(update={"in_doubt": statement.total * 0, "doubts": []})


def _weigh(pricer: Pricer, priced: Priced, basis: Basis) -> Weighed:
    def price(supposed: Basis, timeline: Timeline) -> Decimal:
        return pricer_for(pricer.tariff, supposed, timeline).price(basis.month).total

    return weigh_doubts(pricer, priced, basis, price)


def _adjustment_lines(
    adjustments: Sequence[Adjustment], total: Decimal, account: Account
) -> Iterator[Line]:
    """Yields a line for each manual adjustment, and one more if the total would fall below zero.

    After a revision, the currency may have changed, or the refund that an adjustment cancelled may
    be gone.
    """

    def line(amount: Decimal, working: Text) -> Line:
        title, exact = Text("Manual adjustment", "手動調整"), account.money(Fraction(amount))
        return Line(
            rule="adjustment", kind="adjustment", title=title, amount=exact, working=working
        )

    for each in adjustments:
        if each.currency in ("", account.heading.currency):
            total += each.amount
            yield line(each.amount, untranslated(each.reason))
        else:
            foreign = bilingual(
                " ({a:,} {c}: not counted, as the statement is in another currency)",
                "（{a:,} {c}：通貨が異なるため算入しません）",
                a=each.amount,
                c=each.currency,
            )
            yield line(Decimal(), untranslated(each.reason) + foreign)
    if total < 0:
        yield line(
            -total, Text("no more is taken away than is due", "返還額を超える減額は行いません")
        )


def _provisional(pricer: Pricer, priced: Priced) -> Iterator[Text]:
    """Yields each reason why the amount may still change."""
    bill, now = priced.sheet.bill, pricer.timeline.now
    if now < bill.span.end:
        yield Text("The period has not ended.", "料金月が終了していません。")
    # An open outage of any cause can still lengthen one that it touches.
    ends = [outage.end for outage in pricer.outages if outage.open]
    spans = union(outage.span for outage in pricer.outages)
    still_open = [span for span in spans if span.end in ends]
    if clip(still_open, bill.span):
        yield Text("An outage is still open.", "復旧していない故障があります。")
    if any(span.holds(now) and span.start < bill.span.end <= now for span in spans):
        yield Text("An outage is said to end in the future.", "復旧日時が未来の故障があります。")
    following = pricer.account.period(bill.period.month.plus(1))
    if priced.leans_on_next_month and (
        now < min(following.span.end, pricer.account.service.end)
        or clip(still_open, following.span)
    ):
        yield Text(
            "It draws on a cap shared with the next period, which is not yet settled.",
            "翌料金月と合算する上限額が確定していません。",
        )
