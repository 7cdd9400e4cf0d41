"""A scorecard as rows and columns, and as a file."""

from collections.abc import Sequence
from operator import attrgetter

from monitor.i18n import Language, Text, bilingual
from monitor.reports.display import NOT_MEASURED, month_name
from monitor.reports.formats import as_csv
from monitor.reports.sheets import Sheet, SheetColumn, availability_cell, percent_cell, sheet_of
from monitor.scorecard.scores import Score, Scorecard

FORMATS = ("xlsx", "csv", "json")

_CARRIER = SheetColumn("Carrier", "事業者", 28, lambda score: score.carrier)
_CIRCUIT = SheetColumn("Circuit", "回線", 20, lambda score: score.circuit)
# In words, because a spreadsheet would turn "2026-11" into "Nov-26".
_MONTH = SheetColumn("Month", "料金月", 16, lambda score: month_name(score.month))
_FIGURES = (
    SheetColumn(
        "Availability (%)",
        "稼働率（%）",
        14,
        lambda s: availability_cell(s.availability_percent, s.coverage_percent),
    ),
    SheetColumn("Coverage (%)", "監視率（%）", 14, lambda s: percent_cell(s.coverage_percent)),
    SheetColumn("Outages", "故障件数", 10, lambda s: s.outages),
    SheetColumn("Downtime (s)", "故障時間（秒）", 15, lambda s: s.down_seconds),
    SheetColumn(
        "Mean time to restore (s)", "平均復旧時間（秒）", 22, lambda s: s.mean_restore_seconds
    ),
    SheetColumn(
        "Mean latency (ms)",
        "平均遅延（ms）",
        16,
        lambda s: NOT_MEASURED if s.latency_ms is None else s.latency_ms,
    ),
    SheetColumn("Currency", "通貨", 10, lambda s: s.currency),
)
# Each amount of a Score, with its heading. The terminal and the page use these too.
AMOUNTS = {
    "owed": Text("Owed", "返還額"),
    "in_doubt": Text("In doubt", "うち要確認額"),
    "filed": Text("Filed", "請求済み"),
    "credited": Text("Credited", "返還済み"),
    "expired": Text("Expired", "期限切れ"),
    "lost_to_late_notice": Text("Lost to late reports", "申告の遅れによる逸失額"),
}


def title_of(card: Scorecard) -> Text:
    return bilingual(
        "Scorecard, {first} to {last}",
        "SLA実績（{first}～{last}）",
        first=month_name(card.first_month),
        last=month_name(card.last_month),
    )


def _sheet(
    name: Text, keys: Sequence[SheetColumn], scores: Sequence[Score], language: Language
) -> Sheet:
    amounts = (
        SheetColumn(heading.en, heading.ja, 16, attrgetter(field))
        for field, heading in AMOUNTS.items()
    )
    return sheet_of(name, [*keys, *_FIGURES, *amounts], zip(scores), language)


def render(card: Scorecard, form: str, language: Language, organisation: str) -> bytes:
    """Renders a scorecard in one of FORMATS. The CSV file is the sheet of circuits."""
    if form == "json":
        return card.model_dump_json(indent=2).encode() + b"\n"
    circuits = _sheet(Text("Circuits", "回線別"), [_CIRCUIT, _CARRIER], card.circuits, language)
    if form == "csv":
        return as_csv(circuits)
    from monitor.reports.workbook import as_xlsx

    carriers = _sheet(Text("Carriers", "事業者別"), [_CARRIER], card.carriers, language)
    months = _sheet(Text("Months", "月別"), [_MONTH], card.months, language)
    return as_xlsx([carriers, circuits, months], title_of(card), language, organisation)
