"""Rules on a monthly figure that probes measure: latency, packet loss and jitter."""

from collections.abc import Callable
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from monitor.i18n import CAUSES, Text, bilingual, format_decimal, listed
from monitor.rating.counting import counted
from monitor.rating.figures import Mean, milliseconds
from monitor.rating.period import Month
from monitor.rating.worksheet import Worksheet
from monitor.tariffs.bands import band_for, share_for
from monitor.tariffs.counting import Counting
from monitor.tariffs.rules import JitterRule, LatencyRule, LossRule
from monitor.timeline.spans import Span, subtract
from probes.facts import Cause

AnyMeasured = LatencyRule | LossRule | JitterRule

NOT_PUBLISHED = Text(
    "only the carrier's published figure counts, and none is on record",
    "事業者の公表値のみを用いる（公表値の登録なし）",
)
_NOT_MEASURED = Text("not measured", "未測定")
_FAULTS = (Cause.CARRIER, Cause.GROSS_NEGLIGENCE, Cause.THIRD_PARTY, Cause.EMERGENCY_MAINTENANCE)


class Finding(NamedTuple):
    """A month's figure in words and, if there is one, as it is looked up in the bands."""

    text: Text
    figure: Fraction | None = None
    published: bool = False


def threshold_of(rule: LatencyRule, baseline: Decimal | None) -> Fraction | None:
    """The monthly mean above which the rule pays, if it judges by one."""
    if rule.lasting or (rule.over_baseline and baseline is None):
        return None
    over = Fraction(baseline or 0) if rule.over_baseline else 0
    return next((band.low.value + over for band in rule.bands if band.pays and band.low), None)


def price_measured(name: str, rule: AnyMeasured, sheet: Worksheet) -> None:
    finding, exact, published = _find(rule, sheet, sheet.bill.period.month)
    if exact is None:
        sheet.nothing(name, finding)
        return
    is_loss = isinstance(rule, LossRule)
    show: Callable[[Fraction], Decimal] = _percent if is_loss else milliseconds
    if not isinstance(rule, LatencyRule):
        sheet.note_figure(name, show(exact), published)
    if (figure := rule.rounded(exact)) != exact:
        unit = Text("%", "%") if is_loss else Text(" ms", "ミリ秒")
        shown = format_decimal(show(figure))
        finding += bilingual(", rounded to {n}{u}", "、端数処理後{n}{u}", n=shown, u=unit)
    band = band_for(rule.bands, figure)
    if band is None:
        first = rule.bands[0].describe()
        sheet.nothing(name, finding + bilingual(", not {b}", "（{b}に該当しない）", b=first))
    elif why := _voided(rule, sheet) or _not_running(rule, sheet):
        sheet.nothing(name, finding + Text("; ", "。") + why)
    else:
        if rule.months_running > 1:
            finding += bilingual(", for {n} months running", "、{n}か月連続", n=rule.months_running)
        sheet.pay(name, finding, band, figure)


def _find(rule: AnyMeasured, sheet: Worksheet, month: Month) -> Finding:
    match rule:
        case LatencyRule():
            found = _latency(rule, sheet, month)
        case LossRule():
            found = _loss(rule, sheet, month)
        case JitterRule(measure="peak"):
            found = _in_ms(Text("peak jitter", "最大ジッタ"), sheet.figures.peak_jitter(month))
        case JitterRule():
            found = _in_ms(Text("mean jitter", "平均ジッタ"), sheet.figures.jitter(month))
    return Finding(NOT_PUBLISHED) if rule.published_only and not found.published else found


def _whose(published: bool) -> Text:
    if published:
        return Text("as published by the carrier", "事業者公表")
    return Text("by the operator's own measurement", "自社測定")


def _in_ms(what: Text, mean: Mean) -> Finding:
    if mean.ms is None:
        return Finding(_NOT_MEASURED)
    text = bilingual(
        "{what} {ms} ms {whose}",
        "{whose}の{what}{ms}ミリ秒",
        what=what,
        ms=format_decimal(milliseconds(mean.ms)),
        whose=_whose(mean.published),
    )
    return Finding(text, mean.ms, mean.published)


def _latency(rule: LatencyRule, sheet: Worksheet, month: Month) -> Finding:
    baseline = sheet.account.contract.baseline_ms if rule.over_baseline else Decimal()
    if baseline is None:
        return Finding(Text("the contract has no baseline_ms", "契約に基準遅延の登録なし"))
    found = _in_ms(Text("mean", "平均遅延"), sheet.figures.latency(month))
    if rule.lasting:
        spell = sheet.figures.spell(
            month,
            int(rule.lasting.value // 3600),
            lambda ms: bool(share_for(rule.bands, rule.rounded(ms - Fraction(baseline)))),
        )
        if spell is None:
            return Finding(
                bilingual(
                    "not measured for {t} on end", "{t}連続した測定値なし", t=rule.lasting.text
                )
            )
        text = bilingual(
            "each hour's mean was at least {ms} ms for {t} on end ({when}), {whose}",
            "{whose}で{t}連続（{when}）して1時間平均の遅延が{ms}ミリ秒以上",
            ms=format_decimal(milliseconds(spell.ms)),
            t=rule.lasting.text,
            when=sheet.between(spell.span),
            whose=_whose(published=False),
        )
        found = Finding(text, spell.ms)
    if found.figure is None or not rule.over_baseline:
        return found
    over = found.figure - Fraction(baseline)
    text = bilingual(
        ", {ms} ms over the baseline of {b} ms",
        "、基準遅延{b}ミリ秒との差は{ms}ミリ秒",
        ms=format_decimal(milliseconds(over)),
        b=format_decimal(baseline),
    )
    return Finding(found.text + text, over, found.published)


def _percent(share: Fraction) -> Decimal:
    """Rounds up, so that a loss just over a threshold never seems to meet it."""
    return Decimal(-(-share.numerator * 10**8 // share.denominator)).scaleb(-6)


def _loss(rule: LossRule, sheet: Worksheet, month: Month) -> Finding:
    share = sheet.figures.published_loss(month)
    published, counts = share is not None, Text("", "")
    if share is None:
        daily = sheet.figures.daily(month)
        left_out = sheet.figures.lost_during(month, _not_loss(rule, sheet))
        sent = sum(daily.sent) - left_out
        if sent <= 0:
            return Finding(_NOT_MEASURED)
        lost = sent - sum(daily.received)
        share = Fraction(lost, sent)
        counts = bilingual(
            " ({lost:,} of {sent:,} probes{more})",
            "（{sent:,}回中{lost:,}回{more}）",
            lost=lost,
            sent=sent,
            more=bilingual(
                ", leaving out {n:,} lost in outages", "、故障中の損失{n:,}回を除く", n=left_out
            )
            if left_out
            else "",
        )
    text = bilingual(
        "packet loss of {p}% {whose}",
        "{whose}のパケット損失率{p}%",
        p=format_decimal(_percent(share)),
        whose=_whose(published),
    )
    return Finding(text + counts, share, published)


def _not_loss(rule: LossRule, sheet: Worksheet) -> list[Span]:
    """The time in which a lost probe is paid for as an outage, or is not the carrier's doing."""
    others = [each for each in sheet.terms.rules.values() if isinstance(each, Counting)]
    causes = rule.causes or [cause for each in others for cause in each.causes] or _FAULTS
    spans = [each.span for each in sheet.outages if each.cause not in causes]
    works = (window.span for window in sheet.windows if window.cause not in causes)
    # A long run of lost rounds that is no outage was the fault of the probe, not of the circuit.
    doubtful = [*works, *sheet.unseen, *sheet.figures.long_losses()]
    spans += subtract(doubtful, (each.span for each in sheet.outages))
    for other in () if rule.during_outages else others:
        if other.kind != "notice":  # it pays for the carrier's silence, and not for the outage
            found = counted(other, sheet.outages, sheet.account)
            spans += (part.span for each in found for part in each.outage.parts)
    return spans


def _voided(rule: AnyMeasured, sheet: Worksheet) -> Text | None:
    if void := sheet.voided(rule.voided_by):
        if isinstance(rule, LatencyRule):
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


def _not_running(rule: AnyMeasured, sheet: Worksheet) -> Text | None:
    for back in range(1, rule.months_running):
        month = sheet.bill.period.month.plus(-back)
        if not sheet.account.serves(month):
            return bilingual("{m} was before the service began", "{m}は提供開始前", m=month)
        figure = _find(rule, sheet, month).figure
        if figure is None:
            return bilingual("{m} was not measured", "{m}は未測定", m=month)
        if not share_for(rule.bands, rule.rounded(figure)):
            return bilingual("{m} was within the limit", "{m}は基準内", m=month)
    return None
