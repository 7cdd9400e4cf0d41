"""A report as rows and columns, for the workbook and the CSV file."""

from collections.abc import Callable, Iterable, Sequence
from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple

from monitor.i18n import CAUSES, Language, Text, listed
from monitor.reports import display
from monitor.reports.beside_the_total import rights_in
from monitor.reports.display import NO_DATA, NOT_MEASURED
from monitor.reports.report import Report, totals_by_carrier

Cell = str | int | Decimal | date | None


class Sheet(NamedTuple):
    """One table of a report, ready to write as a worksheet or as CSV."""

    name: str
    headers: list[str]
    widths: list[int]
    rows: list[list[Cell]]


class SheetColumn(NamedTuple):
    """A column's heading in both languages, its width, and how to get its value."""

    en: str
    ja: str
    width: int
    value: Callable[..., Cell | Text]
    for_carrier: bool = True


def sheet_of(
    name: Text, columns: Sequence[SheetColumn], items: Iterable[tuple[Any, ...]], language: Language
) -> Sheet:
    """Builds a sheet with a row for each item. An item is the arguments of the columns' `value`."""

    def said(value: Cell | Text) -> Cell:
        return value[language] if isinstance(value, Text) else value

    return Sheet(
        name[language],
        [Text(column.en, column.ja)[language] for column in columns],
        [column.width for column in columns],
        [[said(column.value(*item)) for column in columns] for item in items],
    )


def _sheet(
    report: Report, name: Text, columns: Sequence[SheetColumn], items: Iterable[tuple[Any, ...]]
) -> Sheet:
    shown = [column for column in columns if column.for_carrier or not report.addressee]
    return sheet_of(name, shown, items, report.language)


def percent_cell(value: Decimal | None) -> Decimal | Text:
    return NO_DATA if value is None else display.rounded_down(value)


def availability_cell(percent: Decimal | None, coverage_percent: Decimal | None) -> Decimal | Text:
    unseen = percent == 100 and display.is_upper_bound(coverage_percent or Decimal())
    return display.NONE_SEEN if unseen else percent_cell(percent)


def _yes(condition: bool) -> Text:
    return Text("yes", "はい") if condition else Text("no", "いいえ")


_CARRIER = SheetColumn("Carrier", "事業者", 34, lambda item, *_: item.carrier)
_CURRENCY = SheetColumn("Currency", "通貨", 10, lambda item, *_: item.currency)
_CONTRACT = SheetColumn("Contract", "契約", 20, lambda item, *_: item.contract)
_CIRCUIT_ID = SheetColumn("Carrier's circuit id", "回線番号", 16, lambda item, *_: item.carrier_id)
_TAX = SheetColumn("Tax", "消費税", 12, lambda item: item.tax)
_CLAIM_BY = SheetColumn("Claim by", "請求期限", 12, lambda item: item.claim_by)
_PROVISIONAL = SheetColumn("Provisional", "暫定", 12, lambda item: _yes(item.provisional))
_IN_DOUBT = SheetColumn("In doubt", "うち要確認額", 14, lambda item: item.in_doubt, False)

_TOTALS = (
    _CARRIER,
    SheetColumn("Contracts", "契約数", 11, lambda total: total.contracts),
    _CURRENCY,
    SheetColumn("Refund before tax", "返還額（税抜）", 18, lambda total: total.refund),
    _TAX,
    SheetColumn("Refund with tax", "返還額（税込）", 18, lambda total: total.with_tax),
    _CLAIM_BY,
    _PROVISIONAL,
    _IN_DOUBT,
)
# The month is given as its first and last days: a spreadsheet would turn "2026-11" into "Nov-26".
_STATEMENTS = (
    _CONTRACT,
    _CARRIER,
    SheetColumn("Circuit", "回線", 20, lambda s: s.circuit),
    _CIRCUIT_ID,
    SheetColumn("Tariff", "約款", 24, lambda s: s.tariff),
    SheetColumn("First day", "期間初日", 12, lambda s: s.period_start.date()),
    SheetColumn("Last day", "期間末日", 12, display.last_day),
    _CURRENCY,
    SheetColumn("Refund before tax", "返還額（税抜）", 16, lambda s: s.total),
    _TAX,
    SheetColumn("Refund with tax", "返還額（税込）", 16, lambda s: s.total + (s.tax or 0)),
    _CLAIM_BY,
    _PROVISIONAL,
    SheetColumn("Revision", "版", 10, lambda s: s.revision and s.revision.number),
    SheetColumn("Change", "前版との差額", 14, lambda s: s.revision and s.revision.difference),
    SheetColumn("Billed line", "当月の回線使用料", 18, lambda s: s.billed_line),
    SheetColumn("Billed add-ons", "当月の加算額", 15, lambda s: s.billed_addon),
    SheetColumn(
        "Availability (%)",
        "稼働率（%）",
        14,
        lambda s: availability_cell(s.availability.percent, s.availability.coverage_percent),
    ),
    SheetColumn(
        "Coverage (%)", "監視率（%）", 14, lambda s: percent_cell(s.availability.coverage_percent)
    ),
    SheetColumn(
        "Downtime (s)",
        "故障時間（秒）",
        15,
        lambda s: NO_DATA if s.availability.percent is None else s.availability.down_seconds,
    ),
    SheetColumn(
        "Mean latency (ms)",
        "平均遅延（ms）",
        16,
        lambda s: NOT_MEASURED if s.latency.mean_ms is None else s.latency.mean_ms,
    ),
    SheetColumn("Readings", "適用した解釈", 14, lambda s: " ".join(each.id for each in s.readings)),
    SheetColumn(
        "Lost to late notice", "通知遅れによる逸失額", 22, lambda s: s.lost_to_late_notice, False
    ),
    SheetColumn(
        "Other rights", "その他の権利", 60, lambda s: listed(rights_in(s), "\n", "\n"), False
    ),
    _IN_DOUBT,
)
_LINES = (
    _CONTRACT,
    _CARRIER,
    SheetColumn("Rule", "項目", 24, lambda _, line: line.title),
    _CURRENCY,
    SheetColumn("Amount", "金額", 14, lambda _, line: line.amount),
    SheetColumn("Working", "計算根拠", 80, lambda _, line: line.working),
    SheetColumn("Clause", "条項", 34, lambda _, line: line.clause),
)
_OUTAGES = (
    _CONTRACT,
    _CIRCUIT_ID,
    SheetColumn("Start", "発生", 20, lambda _, o: o.start),
    SheetColumn("Restored", "復旧", 20, lambda _, o: o.end or Text("still open", "未復旧")),
    SheetColumn("Carrier knew", "事業者が知った時刻", 20, lambda _, o: o.known_at),
    SheetColumn("Time zone", "タイムゾーン", 16, lambda s, _: s.timezone),
    SheetColumn("Length (s)", "継続時間（秒）", 15, lambda _, o: o.seconds),
    SheetColumn("Cause", "原因", 24, lambda _, o: CAUSES[o.cause]),
    SheetColumn("Sources", "根拠", 28, lambda _, o: display.sources(o)),
    SheetColumn("Tickets", "チケット", 16, lambda _, o: ", ".join(o.tickets)),
    SheetColumn("Earns", "返還対象", 11, lambda _, o: _yes(o.earns)),
    SheetColumn("Remarks", "備考", 70, lambda _, o: listed([*o.remarks, *o.notes], "\n", "\n")),
)
_DOUBTS = (
    _CONTRACT,
    SheetColumn("From", "開始", 20, lambda _, doubt: doubt.start),
    SheetColumn("To", "終了", 20, lambda _, doubt: doubt.end),
    _CURRENCY,
    SheetColumn("In doubt", "要確認額", 14, lambda _, doubt: doubt.amount),
    SheetColumn("Doubt", "要確認事項", 80, lambda _, doubt: Text(doubt.en, doubt.ja)),
)


def statement_sheet(report: Report) -> Sheet:
    return _sheet(report, Text("Statements", "契約別"), _STATEMENTS, zip(report.statements))


def sheets(report: Report) -> list[Sheet]:
    """Builds the workbook's sheets. None has a row of sums, so any column can be filtered."""
    statements = report.statements
    lines = ((each, line) for each in statements for line in each.lines)
    outages = ((each, outage) for each in statements for outage in each.outages)
    doubts = [(each, doubt) for each in statements for doubt in each.doubts]
    return [
        _sheet(report, Text("Carriers", "事業者別"), _TOTALS, zip(totals_by_carrier(statements))),
        statement_sheet(report),
        _sheet(report, Text("Working", "計算明細"), _LINES, lines),
        _sheet(report, Text("Outages", "故障一覧"), _OUTAGES, outages),
        *([_sheet(report, Text("Doubts", "要確認事項"), _DOUBTS, doubts)] if doubts else []),
    ]
