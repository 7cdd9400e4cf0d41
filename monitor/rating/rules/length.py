"""Rules that look a length of time up in a table: each outage's, or the period's total."""

from collections.abc import Iterator, Sequence
from datetime import timedelta
from fractions import Fraction

from monitor.i18n import Text, bilingual, duration, format_decimal, percent
from monitor.rating.counting import Continuous, Counted, continuous, counted, explained
from monitor.rating.period import DAY, Account
from monitor.rating.worksheet import AvailabilityTarget, Worksheet
from monitor.tariffs.bands import band_for, next_edge, share_for
from monitor.tariffs.quantities import Quantity
from monitor.tariffs.rules import LengthRule, TableRule
from monitor.timeline.outage import Outage
from monitor.timeline.spans import Span, clip, length_of, seconds, total

NONE_COUNTED = Text("no counted downtime on record", "対象となる故障の記録なし")


def _timed(rule: LengthRule, outages: Sequence[Outage], account: Account) -> Iterator[Counted]:
    yield from counted(rule, outages, account)
    for outage in continuous(outages, rule.whole_day_causes, rule.section):
        start = outage.span.start
        yield Counted(
            outage, outage.span, [Span(start, start + DAY * len(outage.whole_days(account)))]
        )


def _rounded(rule: TableRule[Quantity], length: timedelta) -> Fraction:
    return rule.rounded(seconds(length))


def _share(rule: LengthRule, length: timedelta) -> Fraction:
    return share_for(rule.bands, _rounded(rule, length))


def earning_outages(rule: LengthRule, sheet: Worksheet) -> Iterator[Continuous]:
    """The outages, of any period, that reach a band that pays."""
    voiding = [outage.span for outage in sheet.outages if outage.cause in rule.voided_by]
    for each in _timed(rule, sheet.outages, sheet.account):
        period = sheet.account.period(sheet.account.month_at(each.span.start))
        if _share(rule, each.length) and not clip(voiding, period.span):
            yield each.outage


def price_outages(name: str, rule: LengthRule, sheet: Worksheet) -> None:
    void = sheet.voided(rule.voided_by)
    for each in sorted(_timed(rule, sheet.outages, sheet.account), key=lambda timed: timed.span):
        outage, span, length = each.outage, each.span, each.length
        if not outage.span.overlaps(sheet.bill.span):
            continue
        starts_here = sheet.bill.span.holds(span.start)
        if_cut = _share(rule, _in_period(rule, sheet, each))
        if not void and if_cut != (_share(rule, length) if starts_here else 0):
            sheet.situations.add("crosses_period")
        if not starts_here:
            month = sheet.account.month_at(span.start)
            sheet.remark(
                rule,
                outage,
                bilingual(
                    "priced in {m}, when its clock started", "起算時刻の属する{m}分で計算", m=month
                ),
            )
            continue
        sheet.counted_by[name].append(outage)
        figure = _rounded(rule, length)
        finding = _length_of_outage(rule, outage, as_counted(rule, length)) + explained([each])
        _look_ahead(rule, sheet, outage, length)
        band = band_for(rule.bands, figure)
        if void:
            sheet.remark(rule, outage, void)
        elif band is None:
            sheet.remark(rule, outage, finding + short_of(rule))
        else:
            finding = sheet.between(span) + Text(": ", "、") + finding
            sheet.pay(name, finding, band, figure, [outage], span)


def price_downtime(name: str, rule: LengthRule, sheet: Worksheet) -> None:
    outages, length, uncut = sheet.counted_by[name], timedelta(), timedelta()
    touching = []
    for each in _timed(rule, sheet.outages, sheet.account):
        if sheet.bill.span.holds(each.span.start):
            uncut += each.length
        if each.span.overlaps(sheet.bill.span):
            touching.append(each)
            outages.append(each.outage)
            length += _in_period(rule, sheet, each)
    figure = _rounded(rule, length)
    finding = bilingual("{t} of downtime", "累計{t}", t=as_counted(rule, length))
    finding += explained(touching)
    if uncut != length and _share(rule, uncut) != _share(rule, length):
        sheet.situations.add("crosses_period")
    if outages:
        _look_ahead(rule, sheet, max(outages, key=lambda outage: outage.span), length)

    met = False
    if threshold := rule.only_below_availability:
        whole = seconds(total([sheet.bill.period.span]))
        published = sheet.figures.published_availability(sheet.bill.period.month)
        achieved = 1 - figure / whole if published is None else published
        budget = (1 - threshold.value) * whole - seconds(length)
        sheet.target = AvailabilityTarget(achieved, threshold.value, budget, published is not None)
        met = achieved >= threshold.value
        if sheet.has_data or published is not None:
            finding += bilingual(
                " (availability {a}%, {how} {target})",
                "、稼働率{a}%（{target}{how}）",
                a=format_decimal(percent(achieved)),
                how=Text("not below", "以上") if met else Text("below", "未満"),
                target=threshold.text,
            )
        if met and budget > 0 and any(outage.parts[-1].open for outage in outages):
            step = rule.round_down_to.value if rule.round_down_to else 0
            sheet.steps_ahead.append(budget + (-(budget + seconds(length)) % step if step else 0))

    band = band_for(rule.bands, figure)
    if void := sheet.voided(rule.voided_by):
        sheet.nothing(name, void, outages)
    elif not outages:
        sheet.nothing(name, NONE_COUNTED)
    elif met:
        sheet.nothing(name, finding, outages)
    elif band is None:
        sheet.nothing(name, finding + short_of(rule), outages)
    else:
        sheet.pay(name, finding, band, figure, outages)


def _in_period(rule: LengthRule, sheet: Worksheet, timed: Counted) -> timedelta:
    if timed.outage.parts[0].cause not in rule.whole_day_causes:
        return total(timed.during(sheet.bill.span))
    days = timed.outage.whole_days(sheet.account)
    return DAY * sum(sheet.bill.first_day <= day <= sheet.bill.last_day for day in days)


def as_counted(rule: TableRule[Quantity], length: timedelta) -> Text:
    """Words a length, in minutes too if the table uses them, to spare the reader converting."""
    figure = _rounded(rule, length)
    text = duration(length_of(figure))
    if rule.round_down_to and rule.round_down_to.value == 60 and figure >= 3600:
        text += bilingual(" = {n} min", "＝{n}分", n=figure // 60)
    if not rule.round_down_to and figure != seconds(length):
        text += bilingual(" (rounded from {t})", "（端数処理前{t}）", t=duration(length))
    return text


def _length_of_outage(rule: LengthRule, outage: Continuous, length: Text) -> Text:
    if outage.parts[0].cause in rule.whole_day_causes:
        return bilingual("{t} in whole days", "日単位で{t}", t=length)
    if rule.clock == "known":
        return bilingual("{t} from when the carrier knew", "事業者が知った時刻から{t}", t=length)
    return length


def short_of(rule: TableRule[Quantity]) -> Text:
    first = rule.bands[0].describe()
    return bilingual(", short of the first band ({b})", "で、最初の区分「{b}」に達しない", b=first)


def _look_ahead(rule: LengthRule, sheet: Worksheet, outage: Continuous, length: timedelta) -> None:
    last = outage.parts[-1]
    if not last.open or last.cause not in rule.causes:
        return
    edge = next_edge(rule.bands, _rounded(rule, length))
    if edge is not None:
        if rule.round_down_to:
            edge += -edge % rule.round_down_to.value
        elif step := rule.round_up_to or rule.round_to:
            edge += -edge % step.value - (step.value if rule.round_up_to else step.value / 2)
            # An edge that the band leaves out is passed only one step later.
            sheet.steps_ahead.append(max(edge + step.value - seconds(length), Fraction()))
        sheet.steps_ahead.append(max(edge - seconds(length), Fraction()))
