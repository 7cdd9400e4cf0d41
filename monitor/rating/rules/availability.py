"""The rule on a period's availability."""

from fractions import Fraction

from monitor.i18n import Text, bilingual, duration, format_decimal, percent
from monitor.rating.calendars import in_service_hours
from monitor.rating.counting import counted, explained
from monitor.rating.rules.measured import NOT_PUBLISHED
from monitor.rating.worksheet import AvailabilityTarget, Worksheet
from monitor.tariffs.bands import band_for, share_for
from monitor.tariffs.rules import AvailabilityRule
from monitor.timeline.spans import length_of, seconds, subtract, total


def price_availability(name: str, rule: AvailabilityRule, sheet: Worksheet) -> None:
    period = sheet.bill.span
    found = [c for c in counted(rule, sheet.outages, sheet.account) if c.span.overlaps(period)]
    outages = sheet.counted_by[name] = [each.outage for each in found]
    down = [piece for each in found for piece in each.during(period)]
    left_out = [
        thing.span
        for things in (sheet.outages, sheet.windows)
        for thing in things
        if thing.cause in rule.not_in_denominator
    ]
    # Downtime that counts stays in the denominator, or availability could fall below zero.
    served = in_service_hours(rule, period, sheet.account.zone)
    spared = total(served) - total(subtract(served, subtract(left_out, down)))
    whole = length_of(rule.denominator.value) if rule.denominator else total(served)
    whole = max(whole - spared, total(down))
    downtime = seconds(total(down))
    achieved = 1 - downtime / seconds(whole) if whole else Fraction(1)
    finding = bilingual(
        "{down} of counted downtime in {whole} gives {a}%",
        "{whole}のうち算入対象の故障{down}、稼働率{a}%",
        down=duration(total(down)),
        whole=duration(whole),
        a=format_decimal(percent(achieved)),
    )
    finding += explained(found)
    published = sheet.figures.published_availability(sheet.bill.period.month)
    uncut = total(piece for each in found if period.holds(each.span.start) for piece in each.pieces)
    if published is None and whole and uncut != total(down):
        otherwise = max(1 - seconds(uncut) / seconds(whole), Fraction())
        if len({share_for(rule.bands, rule.rounded(each)) for each in (otherwise, achieved)}) > 1:
            sheet.situations.add("crosses_period")
    if published is not None:
        achieved = published
        for outage in outages:
            sheet.remark(rule, outage, Text("the carrier's figure is used", "事業者の公表値による"))
        outages = []
        finding = bilingual(
            "{a}% as published by the carrier",
            "事業者公表の稼働率{a}%",
            a=format_decimal(percent(achieved)),
        )

    edges = [band.high for band in rule.bands if band.high and band.pays]
    if edges and (published is not None or not rule.published_only):
        budget = (1 - edges[-1].value) * seconds(whole) - downtime
        sheet.target = AvailabilityTarget(achieved, edges[-1].value, budget, published is not None)
    if outages and outages[-1].parts[-1].open:
        allowed = [(1 - edge.value) * seconds(whole) for edge in edges]
        sheet.steps_ahead += [limit - downtime for limit in allowed if limit >= downtime]

    if (figure := rule.rounded(achieved)) != achieved:
        shown = format_decimal(percent(figure))
        finding += bilingual(", rounded to {a}%", "、端数処理後{a}%", a=shown)
    band = band_for(rule.bands, figure)
    if void := sheet.voided(rule.voided_by):
        sheet.nothing(name, void, outages)
    elif rule.published_only and published is None:
        sheet.nothing(name, NOT_PUBLISHED, outages)
    elif not sheet.has_data and published is None:
        sheet.nothing(name, Text("no data", "データなし"))
    elif band is None:
        target = rule.bands[-1].high
        assert target is not None  # or the top band would have held it
        met = bilingual(", not below {t}", "（{t}以上）", t=target.text)
        sheet.nothing(name, finding + met, outages)
    elif rule.only_if_down and not found:
        sheet.nothing(name, finding + Text("; this circuit had no outage", "。この回線に故障なし"))
    else:
        sheet.pay(name, finding, band, figure, outages)
