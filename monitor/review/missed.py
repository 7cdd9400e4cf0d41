"""Refunds that may be missing: faults in unknown time, and outages that were never reported."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from decimal import Decimal

from monitor.i18n import Text, bilingual, duration, format_time
from monitor.rating.doubt_texts import sentence_of
from monitor.rating.outage_entries import outage_id
from monitor.review.finding import Finding, MonthUnderReview
from monitor.timeline.likely_faults import likely_faults
from monitor.timeline.outage import Outage, stretches
from monitor.timeline.spans import total

# Each costs one more pricing, so past this many the shorter ones are priced together.
_PRICED_SINGLY = 20

_SIGNS = {
    "between_outages": Text("It lies between two outages.", "前後はどちらも故障でした。"),
    "after_outage": Text("The line was down just before.", "直前まで故障していました。"),
    "before_outage": Text("The line was down just after.", "直後には故障していました。"),
    "device_silent": Text("The device did not answer.", "機器の応答がありませんでした。"),
}
_ASK_IF_DOWN = Text(
    "Ask the carrier. If the line was down, record its times with `ticket`.",
    "事業者に確認し、故障していた場合は ticket で日時を記録してください。",
)
_ASK_IF_KNOWN = Text(
    "If the carrier was told, or found the fault itself, record when with `ticket --reported` "
    "or `correct --known`.",
    "申告済みの場合や事業者が検知していた場合は、その日時を ticket --reported 又は "
    "correct --known で記録してください。",
)


def likely_faults_in(month: MonthUnderReview) -> Iterator[Finding]:
    """Unknown time in which the circuit was probably down, priced as if the carrier had known."""
    found = likely_faults(month.timeline, month.rated.basis.evidence)
    signs = {replace(each, told_at=each.told_at or each.start): sign for each, sign in found}

    def outages_with(faults: Sequence[Outage]) -> list[Outage]:
        return stretches([*month.timeline.outages, *faults])

    for faults, gain in gains(month, "likely_fault", list(signs), outages_with):
        text = bilingual(
            "A fault is likely in unknown time: {when}. ",
            "状態が不明の時間に、故障していた可能性があります：{when}。",
            when=when(month, faults),
        )
        yield Finding(
            kind="missed",
            code="likely_fault",
            spans=[each.span for each in faults],
            amount=gain,
            text=text + _SIGNS[signs[faults[0]]],
            advice=_ASK_IF_DOWN,
            evidence=month.facts_behind(faults[0]),
        )


def unreported_outages_in(month: MonthUnderReview) -> Iterator[Finding]:
    """Outages that would earn, had the carrier known of them while they lasted."""
    statement, outages = month.rated.statement, month.timeline.outages
    unreported = [each for each in outages if each.known_at is None or each.known_at >= each.end]

    def outages_with(reported: Sequence[Outage]) -> list[Outage]:
        starts = {each.start for each in reported}
        return [replace(o, told_at=o.start) if o.start in starts else o for o in outages]

    for some, gain in gains(month, "unreported", unreported, outages_with):
        text = bilingual(
            "The line was down and the carrier had no report, so the refund clock did not run: "
            "{when}.",
            "故障中に事業者への申告がなく、返還の対象となる時間がありません：{when}。",
            when=when(month, some),
        )
        for doubt in some[0].doubts:
            text += Text(" ", "") + sentence_of(doubt, month.rated.tariff.heading.timezone)
        yield Finding(
            kind="missed",
            code="unreported",
            spans=[each.span for each in some],
            amount=gain,
            text=text,
            advice=_ASK_IF_KNOWN,
            outage=outage_id(statement.circuit, some[0].start),
            evidence=month.facts_behind(some[0]),
        )


def gains(
    month: MonthUnderReview,
    code: str,
    candidates: Sequence[Outage],
    outages_with: Callable[[Sequence[Outage]], list[Outage]],
) -> Iterator[tuple[list[Outage], Decimal]]:
    """Yields each candidate that would raise the refund, then the rest if together they would."""
    if not candidates:
        return
    span = month.rated.bill.span
    open_ = [c for c in candidates if c.span.overlaps(span) and not month.acceptance(code, c.span)]
    if not open_:
        return
    as_it_is, singly = month.total_with(month.timeline.outages), []
    for each in sorted(open_, key=lambda each: each.start - each.end)[:_PRICED_SINGLY]:
        if (gain := month.total_with(outages_with([each])) - as_it_is) > 0:
            singly.append(each)
            yield [each], gain
    rest = [each for each in open_ if each not in singly]
    if rest and len(open_) > 1:
        gain = month.total_with(outages_with(open_)) - month.total_with(outages_with(singly))
        if gain > 0:
            yield rest, gain


def when(month: MonthUnderReview, outages: Sequence[Outage]) -> Text:
    zone = month.rated.tariff.heading.timezone
    en, ja = "{start} to {end} ({length})", "{start}～{end}（{length}）"
    if len(outages) > 1:
        en = "{n} times from {start} to {end} ({length} in all)"
        ja = "{start}～{end}の間に{n}回（合計{length}）"
    return bilingual(
        en,
        ja,
        n=len(outages),
        start=format_time(outages[0].start, zone),
        end=format_time(outages[-1].end, zone),
        length=duration(total(each.span for each in outages)),
    )
