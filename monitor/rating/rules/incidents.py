"""Rules on the outages that began in a period: their mean length, number and notice."""

from datetime import timedelta
from decimal import Decimal
from fractions import Fraction

from monitor.i18n import Text, bilingual, duration, floored, format_decimal, format_time
from monitor.rating.calendars import in_service_hours
from monitor.rating.counting import Counted, counted, explained
from monitor.rating.rules.length import NONE_COUNTED, as_counted, short_of
from monitor.rating.worksheet import Worksheet
from monitor.tariffs.bands import band_for, next_edge
from monitor.tariffs.rules import CountRule, MeanRepairRule, NoticeRule
from monitor.timeline.spans import Span, length_of, seconds, subtract, total

_NO_NOTICE = Text(
    "the time of the carrier's notice (notified_at) is not on record",
    "事業者からの通知日時（notified_at）の記録なし",
)


def _begun(
    name: str, rule: MeanRepairRule | CountRule | NoticeRule, sheet: Worksheet
) -> list[Counted]:
    """The outages whose clocks started in the period, each taken whole."""
    found = counted(rule, sheet.outages, sheet.account)
    found = [each for each in found if sheet.bill.span.holds(each.span.start)]
    sheet.counted_by[name] = [each.outage for each in found]
    return found


def _shown(length: Fraction) -> Decimal:
    return Decimal(format_decimal(floored(length, 3)))


def price_mean_repair(name: str, rule: MeanRepairRule, sheet: Worksheet) -> None:
    found = _begun(name, rule, sheet)
    if not found:
        sheet.nothing(name, NONE_COUNTED)
        return
    in_all = sum((each.length for each in found), timedelta())
    mean = seconds(in_all) / len(found)
    sheet.note_figure(name, _shown(mean))
    finding = bilingual(
        "{all}{how} ÷ {n} gives a mean time to repair of {mean}",
        "故障時間の合計{all}{how} ÷ {n}件で、平均故障回復時間は{mean}",
        all=duration(in_all),
        how=explained(found),
        n=len(found),
        mean=as_counted(rule, length_of(mean)),
    )
    if found[-1].outage.parts[-1].open and (edge := next_edge(rule.bands, mean)) is not None:
        sheet.steps_ahead.append((edge - mean) * len(found))
    _look_up(name, rule, sheet, finding, rule.rounded(mean))


def price_count(name: str, rule: CountRule, sheet: Worksheet) -> None:
    found = _begun(name, rule, sheet)
    sheet.note_figure(name, len(found))
    if found:
        finding = bilingual("counted outages: {n}", "対象となる故障{n}件", n=len(found))
        _look_up(name, rule, sheet, finding + explained(found), rule.rounded(Fraction(len(found))))
    else:
        sheet.nothing(name, NONE_COUNTED)


def _look_up(
    name: str, rule: MeanRepairRule | CountRule, sheet: Worksheet, finding: Text, figure: Fraction
) -> None:
    outages = sheet.counted_by[name]
    if void := sheet.voided(rule.voided_by):
        sheet.nothing(name, void, outages)
    elif band := band_for(rule.bands, figure):
        sheet.pay(name, finding, band, figure, outages)
    else:
        sheet.nothing(name, finding + short_of(rule), outages)


def price_notices(name: str, rule: NoticeRule, sheet: Worksheet) -> None:
    void, delays = sheet.voided(rule.voided_by), []
    for outage, span, *_ in _begun(name, rule, sheet):
        notified = outage.notified_at
        if void:
            sheet.remark(rule, outage, void)
        elif notified is None:
            sheet.awaiting_notice.add(outage.span.start)
            sheet.nothing(name, sheet.between(span) + Text(": ", "、") + _NO_NOTICE)
            sheet.remark(rule, outage, _NO_NOTICE)
        else:
            waited = Span(span.start, max(span.start, notified))
            hours = in_service_hours(rule, waited, sheet.account.zone)
            delays.append(total(subtract(hours, outage.holds if rule.less_holds else ())))
            finding = bilingual(
                "the carrier gave notice at {at}, {t} after {since}",
                "事業者からの通知は{at}で、{since}から{t}",
                at=format_time(notified, sheet.account.zone),
                t=as_counted(rule, delays[-1]),
                since=Text("it knew", "事業者が知った時刻")
                if rule.clock == "known"
                else Text("the outage began", "故障の発生"),
            )
            figure = rule.rounded(seconds(delays[-1]))
            if band := band_for(rule.bands, figure):
                finding = sheet.between(span) + Text(": ", "、") + finding
                sheet.pay(name, finding, band, figure, [outage], span)
            else:
                sheet.remark(rule, outage, finding + short_of(rule))
    if delays:
        sheet.note_figure(name, _shown(seconds(max(delays))))
