"""Charges that need not be paid for time without service."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from datetime import date, datetime, timedelta
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from monitor.i18n import CAUSES, Text, bilingual, duration, listed, untranslated
from monitor.rating.counting import Continuous, continuous
from monitor.rating.period import DAY, Account, Period
from monitor.rating.rules.length import earning_outages
from monitor.rating.worksheet import Worksheet
from monitor.tariffs.rules import LengthRule, WaiverRule
from monitor.timeline.outage import Outage
from monitor.timeline.probe_days import midnight
from monitor.timeline.spans import TICK, Span, clip, length_of, seconds, total

_PARTS = {"line": Text("line charge", "回線使用料"), "addon": Text("add-ons", "加算額")}


class Waived(NamedTuple):
    """The time of one continuous outage for which charges are waived."""

    outage: Continuous
    span: Span
    pieces: list[tuple[date, timedelta]]  # of at most 24 h, each with the day that prices it


def price_waivers(name: str, rule: WaiverRule, sheet: Worksheet) -> None:
    replaced: set[datetime] = set()
    for other in (sheet.terms.rules[other] for other in rule.line_yields_to):
        assert isinstance(other, LengthRule)
        for outage in earning_outages(other, sheet):
            replaced.update(part.start for part in outage.parts)
            if any(waived.pieces for waived in _waived(rule, sheet, outage.parts)):
                instead = bilingual(
                    "for the line, the refund under {r} takes its place",
                    "回線使用料は「{r}」の返還をもって代える",
                    r=other.title,
                )
                sheet.remark(rule, outage, instead)
    for_line = [outage for outage in sheet.outages if outage.start not in replaced]
    for part, outages in (("line", for_line), ("addon", sheet.outages)):
        for waived in sorted(_waived(rule, sheet, outages), key=lambda waived: waived.span):
            if waived.outage.span.overlaps(sheet.bill.span):
                _price(name, rule, sheet, part, waived)
        _hold_to_bill(name, sheet, part)


def _waived(rule: WaiverRule, sheet: Worksheet, outages: Sequence[Outage]) -> Iterator[Waived]:
    step = rule.block.value if rule.block else None
    for causes, block in ((rule.block_causes, step), (rule.all_time_causes, None)):
        for outage in continuous(outages, causes):
            span = outage.clock("known")
            if span is None:
                continue
            odd = seconds(span.end - span.start) % block if block else Fraction()
            if block and outage.parts[-1].open:
                sheet.steps_ahead.append(block - odd)
            span = Span(span.start, span.end - length_of(odd))
            yield Waived(outage, span, pieces_of(span, sheet.account))
    for outage in continuous(outages, rule.whole_day_causes):
        yield Waived(outage, outage.span, [(day, DAY) for day in outage.whole_days(sheet.account)])


def pieces_of(span: Span, account: Account) -> list[tuple[date, timedelta]]:
    """Cuts a span into pieces of at most 24 hours, each with the day on which it starts."""
    starts = (span.start + DAY * n for n in range(-((span.start - span.end) // DAY)))
    return [(account.date_of(at), min(DAY, span.end - at)) for at in starts]


def charge_for(time_at: Counter[Decimal], part: str, sheet: Worksheet) -> tuple[Decimal, Text]:
    """Prices microseconds at each monthly rate, and returns the amount with its working."""
    days = sheet.bill.period.days
    lengths = {rate: timedelta(microseconds=count) for rate, count in time_at.items()}
    exact = sum(Fraction(rate) * seconds(length) for rate, length in lengths.items())
    amount, result = sheet.result(exact / seconds(DAY * days))
    terms = listed(
        (untranslated(f"{rate:,} × ") + duration(t) for rate, t in lengths.items()), " + ", " + "
    )
    return amount, bilingual(
        "{part} {terms} ÷ ({days} days × 24 h){result}",
        "{part} {terms} ÷（{days}日 × 24時間）{result}",
        part=_PARTS[part],
        terms=bilingual("({t})", "（{t}）", t=terms) if len(lengths) > 1 else terms,
        days=days,
        result=result,
    )


def time_at_rates(
    pieces: list[tuple[date, timedelta]], part: str, sheet: Worksheet
) -> Counter[Decimal]:
    """Adds up the microseconds of this period's pieces at each rate of the line or the add-ons."""
    account, period = sheet.account, sheet.bill.period
    rate_on = account.line_rate if part == "line" else account.addon_rate
    time_at: Counter[Decimal] = Counter()
    for day, length in pieces:
        if period.first <= day < period.stop:
            time_at[rate_on(day)] += length // TICK
    return time_at


def _price(name: str, rule: WaiverRule, sheet: Worksheet, part: str, waived: Waived) -> None:
    account, period = sheet.account, sheet.bill.period
    rate_on = account.line_rate if part == "line" else account.addon_rate
    time_at = time_at_rates(waived.pieces, part, sheet)
    if waived.outage.parts[0].cause not in rule.whole_day_causes:
        by_pieces = {rate: count for rate, count in time_at.items() if rate}
        if by_pieces != _by_the_clock(sheet, waived.span, rate_on):
            sheet.situations.add("waiver_pieces")
    if not time_at:
        if part == "line":
            sheet.remark(rule, waived.outage, _nothing_waived(rule, waived))
        return
    if not any(time_at):
        return  # there is no such charge
    amount, charge = charge_for(time_at, part, sheet)
    working = bilingual(
        "{when}, {how}: {charge}",
        "{when}、{how}：{charge}",
        when=sheet.between(waived.span),
        how=_how_counted(rule, waived, period),
        charge=charge,
    )
    sheet.waived[part] += amount
    sheet.counted_by[name].append(waived.outage)
    base = next(iter(time_at)) if len(time_at) == 1 else None
    sheet.add(name, amount, working, [waived.outage], waived.span, base=base)


def _by_the_clock(
    sheet: Worksheet, span: Span, rate_on: Callable[[date], Decimal]
) -> dict[Decimal, int]:
    """The time at each rate had it been cut at midnight, and not into 24-hour pieces."""
    time_at: Counter[Decimal] = Counter()
    zone = sheet.account.zone
    for day, days in sheet.bill.runs:
        run = Span(midnight(day, zone), midnight(day + DAY * days, zone))
        time_at[rate_on(day)] += total(clip([span], run)) // TICK
    return {rate: count for rate, count in time_at.items() if rate and count}


def _how_counted(rule: WaiverRule, waived: Waived, period: Period) -> Text:
    cause = waived.outage.parts[0].cause
    if rule.block and cause in rule.block_causes:
        text = bilingual("in whole blocks of {b}", "{b}の倍数部分", b=rule.block.text)
    elif cause in rule.all_time_causes:
        text = bilingual("{c}, all the time", "{c}による全時間", c=CAUSES[cause])
    else:
        text = Text("in whole days", "復旧日の前日までの日数")
    if not all(period.first <= day < period.stop for day, _ in waived.pieces):
        text += Text(", this period's part", "のうち当月分")
    return text


def _nothing_waived(rule: WaiverRule, waived: Waived) -> Text:
    if waived.pieces:
        return Text("its waived time belongs to another period", "他の料金月に算入")
    if rule.block is None or waived.outage.parts[0].cause in rule.whole_day_causes:
        return Text("it ended on the day it began", "当日中に復旧")
    return bilingual(
        "less than {block} from when the carrier knew",
        "事業者が知った時刻から{block}に満たない",
        block=rule.block.text,
    )


def _hold_to_bill(name: str, sheet: Worksheet, part: str) -> None:
    billed = sheet.bill.line if part == "line" else sheet.bill.addon
    if sheet.waived[part] > billed:
        working = bilingual(
            "{waived:,} waived on the {part} is held to the {billed:,} billed",
            "{part}の免除額{waived:,}を請求額{billed:,}までとする",
            waived=sheet.waived[part],
            part=_PARTS[part],
            billed=billed,
        )
        sheet.add(name, billed - sheet.waived[part], working)
        sheet.waived[part] = billed
