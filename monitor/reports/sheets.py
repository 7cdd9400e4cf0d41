"""A report as rows and columns, for the workbook and the CSV file."""

from collections.abc import Callable, Iterable, Sequence
from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple

from monitor.i18n import CAUSES, Text, listed
from monitor.reports import display
from monitor.reports.display import NO_DATA, NOT_MEASURED
from monitor.reports.report import Report, totals_by_carrier

Cell = str | int | Decimal | date | None


class Sheet(NamedTuple):
    name: str
    headers: list[str]
    widths: list[int]
    rows: list[list[Cell]]


class Column(NamedTuple):
    en: str
    ja: str
    width: int
    value: Callable[..., Cell | Text]
    for_carrier: bool = True


def _sheet(
    report: Report, name: Text, columns: Sequence[Column], items: Iterable[tuple[Any, ...]]
) -> Sheet:
    def said(value: Cell | Text) -> Cell:
        return value[report.language] if isinstance(value, Text) else value

    shown = [column for column in columns if column.for_carrier or not report.addressee]
    return Sheet(
        name[report.language],
        [Text(column.en, column.ja)[report.language] for column in shown],
        [column.width for column in shown],
        [[said(column.value(*item)) for column in shown] for item in items],
    )


def _percent(value: Decimal | None) -> Decimal | Text:
    return NO_DATA if value is None else display.rounded_down(value)


def _yes(condition: bool) -> Text:
    return Text("yes", "はい") if condition else Text("no", "いいえ")


_CARRIER = Column("Carrier", "事業者", 34, lambda item, *_: item.carrier)
_CURRENCY = Column("Currency", "通貨", 10, lambda item, *_: item.currency)
_CONTRACT = Column("Contract", "契約", 20, lambda item, *_: item.contract)
_CIRCUIT_ID = Column("Carrier's circuit id", "回線番号", 16, lambda item, *_: item.carrier_id)
_TAX = Column("Tax", "消費税", 12, lambda item: item.tax)
_CLAIM_BY = Column("Claim by", "請求期限", 12, lambda item: item.claim_by)
_PROVISIONAL = Column("Provisional", "暫定", 12, lambda item: _yes(item.provisional))

_TOTALS = (
    _CARRIER,
    Column("Contracts", "契約数", 11, lambda total: total.contracts),
    _CURRENCY,
    Column("Refund before tax", "返還額（税抜）", 18, lambda total: total.refund),
    _TAX,
    Column("Refund with tax", "返還額（税込）", 18, lambda total: total.with_tax),
    _CLAIM_BY,
    _PROVISIONAL,
)
# The month is given as its first and last days: a spreadsheet would turn "2026-11" into "Nov-26".
_STATEMENTS = (
    _CONTRACT,
    _CARRIER,
    Column("Circuit", "回線", 20, lambda s: s.circuit),
    _CIRCUIT_ID,
    Column("Tariff", "約款", 24, lambda s: s.tariff),
    Column("First day", "期間初日", 12, lambda s: s.period_start.date()),
    Column("Last day", "期間末日", 12, display.last_day),
    _CURRENCY,
    Column("Refund before tax", "返還額（税抜）", 16, lambda s: s.total),
    _TAX,
    Column("Refund with tax", "返還額（税込）", 16, lambda s: s.total + (s.tax or 0)),
    _CLAIM_BY,
    _PROVISIONAL,
    Column("Revision", "版", 10, lambda s: s.revision and s.revision.number),
    Column("Change", "前版との差額", 14, lambda s: s.revision and s.revision.difference),
    Column("Billed line", "当月の回線使用料", 18, lambda s: s.billed_line),
    Column("Billed add-ons", "当月の加算額", 15, lambda s: s.billed_addon),
    Column("Availability (%)", "稼働率（%）", 14, lambda s: _percent(s.availability.percent)),
    Column("Coverage (%)", "監視率（%）", 14, lambda s: _percent(s.availability.coverage_percent)),
    Column(
        "Downtime (s)",
        "故障時間（秒）",
        15,
        lambda s: NO_DATA if s.availability.percent is None else s.availability.down_seconds,
    ),
    Column(
        "Mean latency (ms)",
        "平均遅延（ms）",
        16,
        lambda s: NOT_MEASURED if s.latency.mean_ms is None else s.latency.mean_ms,
    ),
    Column("Readings", "適用した解釈", 14, lambda s: " ".join(each.id for each in s.readings)),
    Column(
        "Lost to late notice", "通知遅れによる逸失額", 22, lambda s: s.lost_to_late_notice, False
    ),
)
_LINES = (
    _CONTRACT,
    _CARRIER,
    Column("Rule", "項目", 24, lambda _, line: line.title),
    _CURRENCY,
    Column("Amount", "金額", 14, lambda _, line: line.amount),
    Column("Working", "計算根拠", 80, lambda _, line: line.working),
    Column("Clause", "条項", 34, lambda _, line: line.clause),
)
_OUTAGES = (
    _CONTRACT,
    _CIRCUIT_ID,
    Column("Start", "発生", 20, lambda _, o: o.start),
    Column("Restored", "復旧", 20, lambda _, o: o.end or Text("still open", "未復旧")),
    Column("Carrier knew", "事業者が知った時刻", 20, lambda _, o: o.known_at),
    Column("Time zone", "タイムゾーン", 16, lambda s, _: s.timezone),
    Column("Length (s)", "継続時間（秒）", 15, lambda _, o: o.seconds),
    Column("Cause", "原因", 24, lambda _, o: CAUSES[o.cause]),
    Column("Sources", "根拠", 28, lambda _, o: display.sources(o)),
    Column("Tickets", "チケット", 16, lambda _, o: ", ".join(o.tickets)),
    Column("Earns", "返還対象", 11, lambda _, o: _yes(o.earns)),
    Column("Remarks", "備考", 70, lambda _, o: listed([*o.remarks, *o.notes], "\n", "\n")),
)


def statement_sheet(report: Report) -> Sheet:
    return _sheet(report, Text("Statements", "契約別"), _STATEMENTS, zip(report.statements))


def sheets(report: Report) -> list[Sheet]:
    """No sheet has a row of sums, so that any column can be filtered and added up."""
    statements = report.statements
    lines = ((each, line) for each in statements for line in each.lines)
    outages = ((each, outage) for each in statements for outage in each.outages)
    return [
        _sheet(report, Text("Carriers", "事業者別"), _TOTALS, zip(totals_by_carrier(statements))),
        statement_sheet(report),
        _sheet(report, Text("Working", "計算明細"), _LINES, lines),
        _sheet(report, Text("Outages", "故障一覧"), _OUTAGES, outages),
    ]
