"""How the rules of one tariff limit themselves and one another, before the cap."""

from collections.abc import Callable
from fractions import Fraction

from monitor.i18n import Text, bilingual, untranslated
from monitor.rating.period import Month
from monitor.rating.worksheet import Worksheet
from monitor.tariffs.quantities import Money, Quantity
from monitor.tariffs.rules import LengthRule, MeasuredRule, NoticeRule, TableRule


def combine(sheet: Worksheet, earned_in: Callable[[str, Month], bool]) -> None:
    """Strikes out what may not be paid. `earned_in` says whether a rule earned in a month."""
    tables = sheet.terms.tables
    for name, rule in tables.items():
        if rule.months_running > 1 and not isinstance(rule, MeasuredRule) and sheet.total_of(name):
            months = (sheet.bill.period.month.plus(-n) for n in range(1, rule.months_running))
            if met := next((month for month in months if not earned_in(name, month)), None):
                why = bilingual("{m} did not miss the target too", "{m}が基準未達でない", m=met)
                sheet.strike(sheet.paying_lines(name), why)
        if isinstance(rule, LengthRule | NoticeRule) and (most := rule.most_per_period):
            best = sorted(sheet.paying_lines(name), key=lambda n: -sheet.lines[n].amount)
            why = bilingual("a period pays for {n} at most", "1料金月に{n}件までの", n=most)
            sheet.strike(best[most:], why)
        if rule.at_most:
            _hold(name, rule, rule.at_most, sheet)
        if rule.only_above and sheet.total_of(name) <= rule.only_above.value:
            why = bilingual("it is not above {n}", "{n}を超えない", n=rule.only_above.text)
            sheet.strike(sheet.paying_lines(name), why)
    if not any(rule.barred_by or rule.only_greatest_of for rule in tables.values()):
        return
    for name in sheet.terms.in_order_of_bars():
        if bar := next((other for other in tables[name].barred_by if sheet.total_of(other)), None):
            sheet.strike(sheet.paying_lines(name), _due(tables[bar].title, greater=False))
    # The greatest goes first, so that no rule gives way to one that is not paid itself.
    rivals = [{name, *rule.only_greatest_of} for name, rule in tables.items()]
    for name in sorted(tables, key=lambda name: -sheet.total_of(name)):
        if sheet.total_of(name):
            for other in {other for some in rivals if name in some for other in some} - {name}:
                sheet.strike(sheet.paying_lines(other), _due(tables[name].title, greater=True))


def _due(title: Text, greater: bool) -> Text:
    if greater:
        return bilingual(
            "only the greatest is due, which is {t}", "最も大きい「{t}」のみを返還する", t=title
        )
    return bilingual("{t} is due in its place", "「{t}」の返還がある", t=title)


def _hold(name: str, rule: TableRule[Quantity], most: Quantity, sheet: Worksheet) -> None:
    limit, working = sheet.account.money(most.value), most.text
    if not isinstance(most, Money):
        base, text = sheet.base_of(rule, sheet.bill.last_day)
        limit, result = sheet.result(
            Fraction(base) * most.value, rule.round_amount, rule.round_amount_to
        )
        working = text + untranslated(" × ") + most.text + result
    if (wanted := sheet.total_of(name)) > limit:
        held = bilingual(
            "its refunds come to {wanted:,} and are held to {limit}",
            "この項目の合計{wanted:,}のうち、上限（{limit}）を超える分を減額",
            wanted=wanted,
            limit=working,
        )
        sheet.add(name, limit - wanted, held)
