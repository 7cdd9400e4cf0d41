"""What changed between two statements of one contract and month."""

from collections.abc import Iterator

from monitor.i18n import CAUSES, Text, bilingual, format_decimal
from monitor.rating.statement import PricedOutage, Statement

_NONE = Text("none", "なし")


def money_differences(old: Statement, new: Statement) -> Iterator[Text]:
    titles = {line.rule: line.title for line in (*old.lines, *new.lines)}
    before, after = old.by_rule(), new.by_rule()
    for rule, title in titles.items():
        yield from _changed(title, *(f"{each.get(rule) or 0:,}" for each in (before, after)))
    yield from _changed(Text("Total", "合計"), f"{old.total:,}", f"{new.total:,}")
    yield from _changed(
        Text("Tax", "消費税"), *(each.tax and f"{each.tax:,}" for each in (old, new))
    )
    yield from _changed(Text("Claim by", "請求期限"), old.claim_by, new.claim_by)


def differences(old: Statement, new: Statement) -> Iterator[Text]:
    """Every figure that differs. Wording is left out, as a later release may improve it."""
    yield from _changed(Text("Circuit", "回線"), old.circuit, new.circuit)
    yield from money_differences(old, new)
    before, after = ([_describe(o) for o in each.outages] for each in (old, new))
    yield from (Text("Was: ", "変更前：") + text for text in before if text not in after)
    yield from (Text("Now: ", "変更後：") + text for text in after if text not in before)
    figures = (
        (Text("In doubt", "要確認額"), old.in_doubt, new.in_doubt),
        (Text("Billed line", "当月の回線使用料"), old.billed_line, new.billed_line),
        (Text("Billed add-ons", "当月の加算額"), old.billed_addon, new.billed_addon),
        (Text("Mean latency (ms)", "平均遅延（ms）"), old.latency.mean_ms, new.latency.mean_ms),
        (
            Text("Availability by the tariff (%)", "約款上の稼働率（%）"),
            old.availability.sla_percent,
            new.availability.sla_percent,
        ),
        (
            Text("Coverage (%)", "監視率（%）"),
            old.availability.coverage_percent,
            new.availability.coverage_percent,
        ),
    )
    for name, was, now in figures:
        yield from _changed(
            name, *(None if each is None else format_decimal(each) for each in (was, now))
        )
    if old.provisional != new.provisional:
        yield (
            Text("Now provisional", "暫定に変更") if new.provisional else Text("Now final", "確定")
        )


def _changed(name: Text, was: object, now: object) -> Iterator[Text]:
    if was != now:
        values = {"was": _NONE if was is None else was, "now": _NONE if now is None else now}
        yield bilingual("{name}: {was} → {now}", "{name}：{was} → {now}", name=name, **values)


def _describe(outage: PricedOutage) -> Text:
    form = "%Y-%m-%d %H:%M:%S"
    return bilingual(
        "outage {start} to {end}, {cause}, carrier knew: {known}{dismissed}",
        "故障 {start}～{end}、{cause}、事業者が知った時刻：{known}{dismissed}",
        start=f"{outage.start:{form}}",
        end=f"{outage.end:{form}}" if outage.end else Text("(open)", "（未復旧）"),
        cause=CAUSES[outage.cause],
        known=f"{outage.known_at:{form}}" if outage.known_at else Text("never", "なし"),
        dismissed=Text(", dismissed", "、対象外") if outage.dismissed else "",
    )
