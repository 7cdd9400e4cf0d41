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
from monitor.rating.statement import Line
from monitor.tariffs.bands import Band, Quantity
from monitor.tariffs.terms import Base, Rule, Situation, TableRule, Terms
from monitor.timeline.outage import Outage
from monitor.timeline.spans import Span
from monitor.timeline.windows import Window
from probes.facts import Cause

BASES = {
    "line_rate": Text("line rate", "回線使用料（月額）"),
    "addon_rate": Text("add-on rate", "加算額（月額）"),
    "billed_line": Text("billed line", "当月の回線使用料"),
    "billed_addon": Text("billed add-ons", "当月の加算額"),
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

    lines: list[Line] = field(default_factory=list)
    waived: dict[str, Decimal] = field(default_factory=lambda: defaultdict(Decimal))
    situations: set[Situation] = field(default_factory=set)
    target: AvailabilityTarget | None = None
    # In the next two, an outage is identified by its start.
    remarks: dict[datetime, list[Remark]] = field(default_factory=lambda: defaultdict(list))
    earning: set[datetime] = field(default_factory=set)
    counted_by: dict[str, list[Continuous]] = field(default_factory=lambda: defaultdict(list))
    # Seconds that the open outage must go on for a rule to pay more.
    steps_ahead: list[Fraction] = field(default_factory=list)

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
        self, parts: Base, day: date, before_discount: bool, bracketed: bool = False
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
        text = listed(named, " + ", " + ")
        if bracketed and len(named) > 1:
            text = bilingual("({t})", "（{t}）", t=text)
        return sum((values[part] for part in parts), Decimal()), text

    def result(self, exact: Fraction) -> tuple[Decimal, Text]:
        """Rounds an exact amount down, and returns it with the "= ..." that ends its working."""
        amount = self.account.money(exact)
        text = untranslated(f" = {amount:,}")
        return amount, text if amount == exact else text + Text(", rounded down", "（端数切捨て）")

    def pay(
        self,
        name: str,
        finding: Text,
        band: Band[Quantity],
        figure: Fraction,
        outages: Iterable[Continuous] = (),
        span: Span | None = None,
    ) -> None:
        """Adds a line for a band's share: at the rate when `span` began, else on the last day."""
        rule = self.terms.rules[name]
        assert isinstance(rule, TableRule)
        day = self.account.date_of(span.start) if span else self.bill.last_day
        base, base_text = self.base(rule.base, day, rule.before_discount, bracketed=True)
        first, last = map(self.account.date_of, span or self.bill.span)
        changes = [c.effective for c in self.account.contract.charges if first < c.effective]
        others = [first, *(each for each in changes if each <= (last if span else day))]
        if changes and any(
            self.base(rule.base, other, rule.before_discount)[0] != base for other in others
        ):
            self.situations.add("crosses_period" if span else "rate_on_last_day")
        share = band.share_at(figure)
        amount, result = self.result(Fraction(base) * share.value)
        working = bilingual(
            "{finding}, which is {band}{steps}: {base} × {share}{result}",
            "{finding}。区分「{band}」{steps}：{base} × {share}{result}",
            finding=finding,
            band=band.describe(),
            steps=bilingual(" ({s})", "（{s}）", s=band.describe_steps()) if band.plus else "",
            share=share.text,
            base=base_text,
            result=result,
        )
        details = {"band": band.describe(), "base": base, "share": share.text.en}
        self.add(name, amount, working, outages, span, **details)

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
        for outage in outages:
            self.remark(rule, outage, Text("counted", "算入") if amount else working)
            if amount:
                self.earning.update(part.start for part in outage.parts)

    def nothing(self, name: str, why: Text, outages: Iterable[Continuous] = ()) -> None:
        self.add(name, self.account.money(Fraction()), why, outages)

    def remark(self, rule: Rule, outage: Continuous, text: Text) -> None:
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
