"""The rule on a period's availability."""

from fractions import Fraction

from monitor.i18n import Text, bilingual, duration, format_decimal, percent
from monitor.rating.counting import counted
from monitor.rating.worksheet import AvailabilityTarget, Worksheet
from monitor.tariffs.bands import band_for, share_for
from monitor.tariffs.terms import AvailabilityRule
from monitor.timeline.spans import clip, seconds, subtract, total


def price_availability(name: str, rule: AvailabilityRule, sheet: Worksheet) -> None:
    period = sheet.bill.span
    found = [(o, span) for o, span in counted(rule, sheet.outages) if span.overlaps(period)]
    outages = sheet.counted_by[name] = [outage for outage, _ in found]
    down = clip((span for _, span in found), period)
    left_out = [
        thing.span
        for things in (sheet.outages, sheet.windows)
        for thing in things
        if thing.cause in rule.not_in_denominator
    ]
    # Downtime that counts stays in the denominator, or availability could fall below zero.
    whole = total([period]) - total(subtract(clip(left_out, period), down))
    downtime = seconds(total(down))
    achieved = 1 - downtime / seconds(whole) if whole else Fraction(1)
    finding = bilingual(
        "{down} of counted downtime in {whole} gives {a}%",
        "{whole}のうち算入対象の故障{down}、稼働率{a}%",
        down=duration(total(down)),
        whole=duration(whole),
        a=format_decimal(percent(achieved)),
    )
    published = sheet.figures.published_availability(sheet.bill.period.month)
    uncut = total(span for _, span in found if period.holds(span.start))
    if published is None and whole and uncut != total(down):
        otherwise = max(1 - seconds(uncut) / seconds(whole), Fraction())
        if share_for(rule.bands, otherwise) != share_for(rule.bands, achieved):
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

    edges = [band.high for band in rule.bands if band.high and (band.share.value or band.plus)]
    if edges:
        budget = (1 - edges[-1].value) * seconds(whole) - downtime
        sheet.target = AvailabilityTarget(achieved, edges[-1].value, budget, published is not None)
    if outages and outages[-1].parts[-1].open:
        allowed = [(1 - edge.value) * seconds(whole) for edge in edges]
        sheet.steps_ahead += [limit - downtime for limit in allowed if limit >= downtime]

    band = band_for(rule.bands, achieved)
    if void := sheet.voided(rule.voided_by):
        sheet.nothing(name, void, outages)
    elif not sheet.has_data and published is None:
        sheet.nothing(name, Text("no data", "データなし"))
    elif band is None:
        target = rule.bands[-1].high
        assert target is not None  # or the top band would have held it
        met = bilingual(", not below {t}", "（{t}以上）", t=target.text)
        sheet.nothing(name, finding + met, outages)
    else:
        sheet.pay(name, finding, band, achieved, outages)
