"""One month being priced: what the rules read, and where they write their findings."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from monitor.i18n import CAUSES, Text, bilingual, format_time, listed, untranslated
from monitor.rating.counting import Continuous
from monitor.rating.figures import Figures
from monitor.rating.period import Account, Bill
from monitor.rating.statement import Line, RuleFigure
from monitor.tariffs.bands import Band
from monitor.tariffs.quantities import Money, Quantity, Way, rounded
from monitor.tariffs.rules import Base, Clause, TableRule
from monitor.tariffs.terms import Situation, Terms
from monitor.timeline.outage import Outage
from monitor.timeline.spans import Span, seconds, total
from monitor.timeline.windows import Window
from probes.facts import Cause

BASES = {
    "line_rate": Text("line rate", "回線使用料（月額）"),
    "addon_rate": Text("add-on rate", "加算額（月額）"),
    "billed_line": Text("billed line", "当月の回線使用料"),
    "billed_addon": Text("billed add-ons", "当月の加算額"),
}
_COUNTED = Text("counted", "算入")
_ROUNDED = {
    "down": Text(", rounded down", "（端数切捨て）"),
    "up": Text(", rounded up", "（端数切上げ）"),
    "nearest": Text(", rounded", "（四捨五入）"),
}


class Remark(NamedTuple):
    """What a rule made of an outage."""

    title: Text
    text: Text


@dataclass(frozen=True, slots=True)
class AvailabilityTarget:
    """Where the month stands against an availability threshold."""

    achieved: Fraction
    target: Fraction
    budget: Fraction  # seconds of counted downtime left
    published: bool = False


@dataclass
class Worksheet:
    """One month being priced: the rules read its inputs, and add their lines and remarks."""

    bill: Bill
    terms: Terms
    outages: Sequence[Outage]  # trimmed to the service days, of any period
    windows: Sequence[Window]
    figures: Figures
    has_data: bool
    unseen: Sequence[Span] = ()  # dismissed outages, and time in which the monitor was blind

    lines: list[Line] = field(default_factory=list)
    measured: list[RuleFigure] = field(default_factory=list)
    waived: dict[str, Decimal] = field(default_factory=lambda: defaultdict(Decimal))
    situations: set[Situation] = field(default_factory=set)
    target: AvailabilityTarget | None = None
    # In the next two, an outage is identified by its start.
    remarks: dict[datetime, list[Remark]] = field(default_factory=lambda: defaultdict(list))
    earning: set[datetime] = field(default_factory=set)
    awaiting_notice: set[datetime] = field(default_factory=set)
    counted_by: dict[str, list[Continuous]] = field(default_factory=lambda: defaultdict(list))
    # Seconds that the open outage must go on for a rule to pay more.
    steps_ahead: list[Fraction] = field(default_factory=list)
    _outages_of_line: dict[int, list[Continuous]] = field(default_factory=dict)

    @property
    def account(self) -> Account:
        return self.bill.account

    def local(self, instant: datetime) -> datetime:
        return instant.astimezone(self.account.zone)

    def between(self, span: Span) -> Text:
        start, end = (format_time(instant, self.account.zone) for instant in span)
        end = end.removeprefix(start[:11])
        return Text(f"{start} to {end}", f"{start}～{end}")

    def base(
        self,
        parts: Base,
        day: date,
        before_discount: bool,
        bracketed: bool = False,
        greater: bool = False,
    ) -> tuple[Decimal, Text]:
        """Returns the sum of the charges that a share is taken of, and its working."""
        values = {
            "line_rate": self.account.line_rate(day, before_discount),
            "addon_rate": self.account.addon_rate(day),
            "billed_line": self.bill.billed_line(True) if before_discount else self.bill.line,
            "billed_addon": self.bill.addon,
        }
        named = []
        for part in [part for part in parts if values[part]] or parts[:1]:
            gross = before_discount and "line" in part
            name = BASES[part] + Text(" before discount", "（割引前）") if gross else BASES[part]
            named.append(name + untranslated(f" {values[part]:,}"))
        if greater and len(named) > 1:
            text = bilingual("the greater of {t}", "{t}の大きい方", t=listed(named, " and ", "と"))
            return max(values[part] for part in parts), bilingual("({t})", "（{t}）", t=text)
        text = listed(named, " + ", " + ")
        if bracketed and len(named) > 1:
            text = bilingual("({t})", "（{t}）", t=text)
        return sum((values[part] for part in parts), Decimal()), text

    def result(
        self, exact: Fraction, way: Way = "down", step: Quantity | None = None
    ) -> tuple[Decimal, Text]:
        """Rounds an exact amount, and returns it with the "= ..." that ends its working."""
        unit = step.value if step else Fraction(1, 10**self.account.heading.decimals)
        amount = self.account.money(rounded(exact, unit, way))
        text = untranslated(f" = {amount:,}")
        return amount, text if amount == exact else text + _ROUNDED[way]

    def base_of(self, rule: TableRule[Quantity], day: date) -> tuple[Decimal, Text]:
        return self.base(rule.base, day, rule.before_discount, True, rule.greater_base)

    def share_at(self, band: Band[Quantity], figure: Fraction) -> Quantity:
        return band.share_at(figure, seconds(total([self.bill.period.span])))

    def pay(
        self,
        name: str,
        finding: Text,
        band: Band[Quantity],
        figure: Fraction,
        outages: Iterable[Continuous] = (),
        span: Span | None = None,
        days: int = 1,
    ) -> None:
        """Adds a line for what a band pays, once or for each of several days."""
        rule, share = self.terms.tables[name], self.share_at(band, figure)
        exact, product = share.value * days, share.text
        details: dict[str, object] = {"band": band.describe()}
        if not isinstance(share, Money):
            base, base_text = self._base_for(rule, span)
            exact, product = exact * Fraction(base), base_text + untranslated(" × ") + product
            details |= {"base": base, "share": share.text.en + f" × {days}" * (days > 1)}
        if days > 1:
            product += bilingual(" × {n} days", " × {n}日", n=days)
        amount, result = self.result(exact, rule.round_amount, rule.round_amount_to)
        plain = isinstance(share, Money) and share in (band.amount, band.at_most) and days == 1
        if plain and amount == exact:  # there is nothing to work out
            product, result = untranslated(f"{amount:,}"), untranslated("")
        steps = band.describe_steps()
        working = bilingual(
            "{finding}, which is {band}{steps}: {product}{result}",
            "{finding}。区分「{band}」{steps}：{product}{result}",
            finding=finding,
            band=band.describe(),
            steps=bilingual(" ({s})", "（{s}）", s=steps) if steps.en else "",
            product=product,
            result=result,
        )
        self.add(name, amount, working, outages, span, **details)

    def _base_for(self, rule: TableRule[Quantity], span: Span | None) -> tuple[Decimal, Text]:
        """The rule's base at the rates when `span` began, or else on the last service day."""
        day = self.account.date_of(span.start) if span else self.bill.last_day
        base, text = self.base_of(rule, day)
        first, last = map(self.account.date_of, span or self.bill.span)
        changes = [c.effective for c in self.account.contract.charges if first < c.effective]
        others = [first, *(each for each in changes if each <= (last if span else day))]
        if changes and any(self.base_of(rule, other)[0] != base for other in others):
            self.situations.add("crosses_period" if span else "rate_on_last_day")
        return base, text

    def add(
        self,
        name: str,
        amount: Decimal,
        working: Text,
        outages: Iterable[Continuous] = (),
        span: Span | None = None,
        **details: object,
    ) -> None:
        rule = self.terms.rules[name]
        if span:
            details |= {"start": self.local(span.start), "end": self.local(span.end)}
        heading = {"rule": name, "kind": rule.kind, "title": rule.title, "clause": rule.clause}
        self.lines.append(
            Line.model_validate({**heading, "amount": amount, "working": working, **details})
        )
        self._outages_of_line[len(self.lines) - 1] = outages = list(outages)
        for outage in outages:
            self.remark(rule, outage, _COUNTED if amount else working)
            if amount:
                self.earning.update(part.start for part in outage.parts)

    def nothing(self, name: str, why: Text, outages: Iterable[Continuous] = ()) -> None:
        self.add(name, self.account.money(Fraction()), why, outages)

    def total_of(self, name: str) -> Decimal:
        return sum((line.amount for line in self.lines if line.rule == name), Decimal())

    def paying_lines(self, name: str) -> list[int]:
        return [n for n, line in enumerate(self.lines) if line.rule == name and line.amount]

    def strike(self, numbers: Iterable[int], why: Text) -> None:
        """Takes back what these lines pay, and leaves their working with the reason."""
        why = bilingual("not paid, as {why}", "{why}ため返還なし", why=why)
        for number in numbers:
            line = self.lines[number]
            working = line.working + Text("; ", "。") + why
            changes = {"amount": self.account.money(Fraction()), "working": working}
            self.lines[number] = line.model_copy(update=changes)
            for part in (p for outage in self._outages_of_line[number] for p in outage.parts):
                remarks, old = self.remarks[part.start], Remark(line.title, _COUNTED)
                if old in remarks:
                    remarks[remarks.index(old)] = Remark(line.title, why)
        self.earning = {
            part.start
            for number, outages in self._outages_of_line.items()
            if self.lines[number].amount
            for outage in outages
            for part in outage.parts
        }

    def note_figure(self, name: str, value: Decimal | int, published: bool = False) -> None:
        source = "carrier" if published else "operator"
        stated = {"rule": name, "kind": self.terms.rules[name].kind, "source": source}
        self.measured.append(RuleFigure.model_validate({**stated, "value": value}))

    def remark(self, rule: Clause, outage: Continuous, text: Text) -> None:
        for part in outage.parts:
            self.remarks[part.start].append(Remark(rule.title, text))

    def voided(self, causes: Sequence[Cause]) -> Text | None:
        """Why a rule does not apply this period, if an outage of one of the causes touched it."""
        for outage in self.outages:
            if outage.cause in causes and outage.span.overlaps(self.bill.span):
                return bilingual(
                    "not due in a period with {cause} ({when})",
                    "{cause}（{when}）があった料金月のため対象外",
                    cause=CAUSES[outage.cause],
                    when=self.between(outage.span),
                )
        return None
