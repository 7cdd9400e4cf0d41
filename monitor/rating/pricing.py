"""A month's total: every rule, then the cap."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from fractions import Fraction

from monitor.i18n import Text, bilingual, untranslated
from monitor.rating.combining import combine
from monitor.rating.figures import Figures
from monitor.rating.period import Account, Bill, Month
from monitor.rating.rules.availability import price_availability
from monitor.rating.rules.days import price_days
from monitor.rating.rules.incidents import price_count, price_mean_repair, price_notices
from monitor.rating.rules.length import price_downtime, price_outages
from monitor.rating.rules.measured import price_measured
from monitor.rating.rules.waiver import price_waivers
from monitor.rating.statement import CapEntry, Line
from monitor.rating.terms_for_month import has_terms_for, terms_for
from monitor.rating.worksheet import Worksheet
from monitor.tariffs import rules
from monitor.tariffs.tariff import Tariff
from monitor.tariffs.terms import Cap, Terms
from monitor.timeline.outage import Outage
from monitor.timeline.spans import clip
from monitor.timeline.timeline import Timeline


@dataclass(frozen=True, slots=True)
class Priced:
    """A month after every rule and the cap have been applied."""

    sheet: Worksheet
    cap: CapEntry | None = None
    leans_on_next_month: bool = False  # it draws on a cap that next month's waivers can lower

    @property
    def total(self) -> Decimal:
        return sum((line.amount for line in self.sheet.lines), Decimal())


@dataclass(frozen=True, slots=True)
class Pricer:
    """Prices any month of one contract. `replace` a field to ask "what if"."""

    tariff: Tariff
    account: Account
    timeline: Timeline
    figures: Figures
    readings: tuple[str, ...]
    outages: Sequence[Outage]  # trimmed to the service days

    @classmethod
    def of(cls, tariff: Tariff, account: Account, timeline: Timeline, figures: Figures) -> "Pricer":
        trimmed = [
            replace(outage.over(span), open=outage.open and span.end == outage.end)
            for outage in timeline.outages
            for span in clip([outage.span], account.service)
        ]
        return cls(tariff, account, timeline, figures, account.contract.readings, trimmed)

    def told_at_once(self) -> "Pricer":
        """Returns a pricer for which the carrier knew of every outage from its start."""
        return replace(self, outages=[_told_at_once(outage) for outage in self.outages])

    def earned_in(self, name: str, month: Month) -> bool:
        """Whether a rule earned in a month by itself, before any other rule or cap limited it."""
        priced = self.account.serves(month) and has_terms_for(self.tariff, self.account, month)
        return priced and self._each_rule(month).total_of(name) > 0

    def price(self, month: Month) -> Priced:
        sheet = self._worksheet(month)
        cap = sheet.terms.cap
        if cap is None:
            return Priced(sheet)
        own, working = _own_cap(sheet, cap)
        limit, wanted = own, _under_cap(sheet, cap)
        partner = sharing_month(self.account, sheet.terms, month)
        if partner:
            limit, shared = self._shared(own, cap, month, partner)
            working += shared
        # It matters too where the cap would bite if all the waivers lowered it.
        spared = sum(w for part, w in sheet.waived.items() if part not in cap.less_waivers)
        if wanted > limit - (spared if cap.less_waivers else 0) and wanted:
            sheet.situations.add("capped")
        if wanted > limit:
            held = bilingual(
                "the refunds come to {wanted:,} and are held to the cap of {limit:,}",
                "返還額の合計{wanted:,}のうち、上限額{limit:,}を超える分を減額",
                wanted=wanted,
                limit=limit,
            )
            title = Text("Cap", "返還上限")
            cut = limit - wanted
            sheet.lines.append(
                Line(
                    rule="cap", kind="cap", title=title, amount=cut, working=held, clause=cap.clause
                )
            )
        entry = CapEntry(amount=limit, working=working, clause=cap.clause)
        return Priced(sheet, entry, partner is not None and partner > month and wanted > own)

    def _shared(self, own: Decimal, cap: Cap, month: Month, partner: Month) -> tuple[Decimal, Text]:
        other = self._worksheet(partner)
        theirs, _ = _own_cap(other, other.terms.cap or cap)
        text = bilingual(
            ", plus {c:,} shared with {m}", "、{m}分の{c:,}と合算", c=theirs, m=partner
        )
        if partner > month:
            return own + theirs, text
        drawn = min(_under_cap(other, other.terms.cap or cap), own + theirs)
        text += bilingual(", less {d:,} drawn then", "、同月の返還額{d:,}を控除", d=drawn)
        return own + theirs - drawn, text

    def _worksheet(self, month: Month) -> Worksheet:
        sheet = self._each_rule(month)
        combine(sheet, self.earned_in)
        return sheet

    def _each_rule(self, month: Month) -> Worksheet:
        bill = Bill(self.account, month)
        terms = terms_for(self.tariff, self.account, month, self.readings)
        seen = (*self.timeline.measured, *(outage.span for outage in self.outages))
        has_data = any(span.overlaps(bill.span) for span in seen)
        unseen = [outage.span for outage in self.timeline.dismissed]
        unseen += self.timeline.seen.blind if self.timeline.seen else ()
        sheet = Worksheet(
            bill,
            terms,
            self.outages,
            self.timeline.windows,
            self.figures,
            has_data,
            unseen,
        )
        for name, rule in terms.rules.items():
            match rule:
                case rules.LengthRule(kind="outage"):
                    price_outages(name, rule, sheet)
                case rules.LengthRule():
                    price_downtime(name, rule, sheet)
                case rules.AvailabilityRule():
                    price_availability(name, rule, sheet)
                case rules.DaysRule():
                    price_days(name, rule, sheet)
                case rules.MeanRepairRule():
                    price_mean_repair(name, rule, sheet)
                case rules.CountRule():
                    price_count(name, rule, sheet)
                case rules.NoticeRule():
                    price_notices(name, rule, sheet)
                case rules.LatencyRule() | rules.LossRule() | rules.JitterRule():
                    price_measured(name, rule, sheet)
                case rules.WaiverRule():
                    price_waivers(name, rule, sheet)
                case _:
                    sheet.nothing(name, rule.reason)
        return sheet


def _told_at_once(outage: Outage) -> Outage:
    # The carrier's own notice moves too: a prompt report would not have made that any later.
    sooner = (outage.known_at or outage.start) - outage.start
    tickets = (
        replace(each, notified_at=each.notified_at - sooner) if each.notified_at else each
        for each in outage.tickets
    )
    return replace(outage, told_at=outage.start, tickets=tuple(tickets))


def sharing_month(account: Account, terms: Terms, month: Month) -> Month | None:
    """The other month that shares this one's cap, if there is one."""
    if terms.cap is None or not terms.cap.shared_after_part_first_month:
        return None
    first = account.month_at(account.service.start)
    second = first.plus(1)
    if account.period(first).first == account.contract.start or not account.serves(second):
        return None
    if month == first:
        return second
    return first if month == second else None


def _own_cap(sheet: Worksheet, cap: Cap) -> tuple[Decimal, Text]:
    limit, working = sheet.base(
        cap.base, sheet.bill.last_day, cap.before_discount, bool(cap.share), cap.greater_base
    )
    if cap.share:
        limit, result = sheet.result(Fraction(limit) * cap.share.value)
        working += untranslated(" × ") + cap.share.text + result
    if cap.amount and (not cap.base or cap.amount.value < limit):
        limit, working = sheet.account.money(cap.amount.value), cap.amount.text
    if waived := sum(sheet.waived[part] for part in set(cap.less_waivers)):
        working += bilingual(", less {w:,} waived", "、支払免除額{w:,}を控除", w=waived)
    zero = Decimal(0).quantize(limit)  # written with as many decimal places as the limit
    return max(limit - waived, zero), working


def _under_cap(sheet: Worksheet, cap: Cap) -> Decimal:
    lines = (line for line in sheet.lines if cap.covers_waivers or line.kind != "waiver")
    capped = (
        line for line in lines if not cap.rules or line.rule in cap.rules or line.kind == "waiver"
    )
    return sum((line.amount for line in capped), Decimal())
