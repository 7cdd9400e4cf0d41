"""The rule on a period's mean round trip."""

from fractions import Fraction

from monitor.i18n import CAUSES, Text, bilingual, format_decimal, listed
from monitor.rating.figures import milliseconds
from monitor.rating.worksheet import Worksheet
from monitor.tariffs.bands import band_for, share_for
from monitor.tariffs.terms import LatencyRule
from monitor.timeline.spans import subtract


def threshold_of(rule: LatencyRule) -> Fraction | None:
    paying = (band.low for band in rule.bands if band.share.value or band.plus)
    return next((edge.value for edge in paying if edge), None)


def price_latency(name: str, rule: LatencyRule, sheet: Worksheet) -> None:
    mean = sheet.figures.latency(sheet.bill.period.month)
    if mean.ms is None:
        sheet.nothing(name, Text("not measured", "未測定"))
        return
    finding = bilingual(
        "mean {ms} ms {whose}",
        "{whose}の平均遅延{ms}ミリ秒",
        ms=format_decimal(milliseconds(mean.ms)),
        whose=Text("as published by the carrier", "事業者公表")
        if mean.published
        else Text("by the operator's own measurement", "自社測定"),
    )
    band = band_for(rule.bands, mean.ms)
    if band is None:
        first = rule.bands[0].describe()
        sheet.nothing(name, finding + bilingual(", not {b}", "（{b}に該当しない）", b=first))
    elif why := _voided(rule, sheet) or _not_running(rule, sheet):
        sheet.nothing(name, finding + Text("; ", "。") + why)
    else:
        if rule.months_running > 1:
            finding += bilingual(", for {n} months running", "、{n}か月連続", n=rule.months_running)
        sheet.pay(name, finding, band, mean.ms)


def _voided(rule: LatencyRule, sheet: Worksheet) -> Text | None:
    if void := sheet.voided(rule.voided_by):
        sheet.situations.add("latency_voided")
        return void
    causes = rule.voided_if_throughout
    if subtract([sheet.bill.span], (o.span for o in sheet.outages if o.cause in causes)):
        return None
    return bilingual(
        "not due, as {causes} covered the whole period",
        "料金月の全期間が{causes}のため対象外",
        causes=listed((CAUSES[cause] for cause in causes), " or ", "又は"),
    )


def _not_running(rule: LatencyRule, sheet: Worksheet) -> Text | None:
    for back in range(1, rule.months_running):
        month = sheet.bill.period.month.plus(-back)
        mean = sheet.figures.latency(month).ms
        if not sheet.account.serves(month):
            return bilingual("{m} was before the service began", "{m}は提供開始前", m=month)
        if mean is None:
            return bilingual("{m} was not measured", "{m}は未測定", m=month)
        if not share_for(rule.bands, mean):
            return bilingual("{m} was within the limit", "{m}は基準内", m=month)
    return None
