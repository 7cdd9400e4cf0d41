"""Statements on a terminal."""

from collections.abc import Iterator, Sequence

from rich.console import Console
from rich.padding import Padding

from monitor.cli.output import cell, console, table
from monitor.i18n import CAUSES, Language, Text, bilingual, listed, untranslated
from monitor.rating.statement import Statement
from monitor.reports import display
from monitor.reports.beside_the_total import members_down_in, rights_in
from monitor.reports.report import Total, is_eventful, totals_by_currency

_INDENT = (0, 0, 0, 2)
_HEADERS = (
    Text("Contract", "契約"),
    Text("Tariff", "約款"),
    Text("Availability", "稼働率"),
    Text("Coverage", "監視率"),
    Text("Refund", "返還額"),
    Text("Claim by", "請求期限"),
    untranslated(""),
)


def print_statements(
    month: str,
    statements: Sequence[Statement],
    language: Language = "en",
) -> None:
    out = console(piped_width=120)
    if not statements:
        none = bilingual(
            "No contract has a service day in {m}.", "{m}に利用日のある契約はありません。", m=month
        )
        out.print(none[language])
        return
    for statement in statements:
        if len(statements) == 1 or is_eventful(statement):
            _print_working(out, statement, language)
            for note in (*_notes(statement), *_what_if(statement)):
                out.print(Padding(cell(note[language]), _INDENT, expand=False))
            out.print()
    rows = [
        (
            each.contract,
            each.tariff,
            display.availability(each.availability.percent, each.availability.coverage_percent)[
                language
            ],
            display.percentage(each.availability.coverage_percent)[language],
            display.money(each.total, each.currency)[language],
            each.claim_by,
            listed(_marks(each), "; ")[language],
        )
        for each in statements
    ]
    headers = [header[language] for header in _HEADERS]
    out.print(table(headers, rows, numbers=headers[2:5]))
    sums = listed(map(_sum, totals_by_currency(statements)), " and ")
    due = bilingual(
        "Due for {m}, before tax: {sums}", "{m}の返還額（税抜）：{sums}", m=month, sums=sums
    )
    out.print(f"\n{due[language]}", style="bold")


def _marks(statement: Statement) -> Iterator[Text]:
    if statement.revision or statement.provisional:
        yield display.standing(statement)
    if statement.in_doubt:
        yield display.in_doubt(statement.in_doubt)


def _sum(total: Total) -> Text:
    text = display.money(total.refund, total.currency)
    doubted = bilingual(" ({d})", "（{d}）", d=display.in_doubt(total.in_doubt))
    return text + doubted if total.in_doubt else text


def _print_working(out: Console, statement: Statement, language: Language) -> None:
    heading = bilingual(
        "{contract}: {carrier}, {first} to {last}",
        "{contract}：{carrier}、{first}～{last}",
        contract=statement.contract,
        carrier=statement.carrier,
        first=statement.period_start.date(),
        last=display.last_day(statement),
    )
    out.print(cell(heading[language]), style="bold")
    rows = [
        (line.title, line.working + bilingual(" [{c}]", "［{c}］", c=line.clause), line.amount)
        if line.clause
        else (line.title, line.working, line.amount)
        for line in statement.lines
    ]
    rows.append((Text("Total", "合計"), Text("before tax", "税抜"), statement.total))
    if statement.tax is not None:
        rows.append(
            (Text("Tax", "消費税"), untranslated(f"{statement.tax_rate_percent}%"), statement.tax)
        )
    lines = table(
        (Text("Rule", "項目")[language], Text("Working", "計算根拠")[language], statement.currency),
        ((title[language], working[language], f"{amount:,}") for title, working, amount in rows),
        numbers=[statement.currency],
    )
    out.print(Padding(lines, _INDENT, expand=False))


def _notes(statement: Statement) -> Iterator[Text]:
    for outage in statement.outages:
        length = display.length(outage.seconds)
        words = [length if outage.end else length + Text(" so far", "（継続中）")]
        words.append(CAUSES[outage.cause])
        words += [] if outage.confirmed else [Text("unconfirmed", "監視で未確認")]
        start = f"{outage.start:%Y-%m-%d %H:%M:%S}"
        yield bilingual("Outage at {t}: {w}.", "故障 {t}：{w}。", t=start, w=listed(words))
        if not outage.earns:
            why = listed(outage.remarks, ". ", "。")
            yield bilingual("  It earns nothing. {why}.", "  返還なし。{why}。", why=why)
    for doubt in statement.doubts:
        at = f"{doubt.start:%Y-%m-%d %H:%M:%S}" if doubt.outage else statement.month
        yield bilingual(
            "In doubt, {n:,} ({at}): {text}",
            "要確認額 {n:,}（{at}）：{text}",
            n=doubt.amount,
            at=at,
            text=Text(doubt.en, doubt.ja),
        )
    yield from members_down_in(statement)
    yield from rights_in(statement)
    for reading in statement.readings:
        yield bilingual("{id}: {text}", "{id}：{text}", id=reading.id, text=reading.applied)
    yield from statement.provisional_reasons
    yield from statement.notes
    if (revision := statement.revision) and revision.changes:
        changes = listed(revision.changes, "; ", "。")
        yield bilingual("Revision {n}. {c}.", "第{n}版。{c}。", n=revision.number, c=changes)


def _what_if(statement: Statement) -> Iterator[Text]:
    if statement.lost_to_late_notice:
        yield bilingual(
            "Lost because the carrier was told late or never: {n:,}.",
            "申告の遅れ・未申告による逸失額：{n:,}。",
            n=statement.lost_to_late_notice,
        )
    for reading in statement.readings:
        if reading.other_total is not None:
            yield bilingual(
                "With {id} read the other way: {n:,}.",
                "{id}を別の解釈とした場合：{n:,}。",
                id=reading.id,
                n=reading.other_total,
            )
