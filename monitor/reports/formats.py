"""A report in each of its formats."""

import csv
import io
import json
import unicodedata
from decimal import Decimal

from monitor.i18n import bilingual
from monitor.rating.statement import Statements
from monitor.reports.outward import as_addressed
from monitor.reports.report import Report
from monitor.reports.sheets import Cell, Sheet, sheets, statement_sheet

MEDIA_TYPES = {
    "html": "text/html; charset=utf-8",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    "csv": "text/csv; charset=utf-8",
    "json": "application/json",
}


def render(report: Report, form: str) -> bytes:
    """Renders a report in one format. `form` is a key of MEDIA_TYPES."""
    if form == "json":
        return _as_json(report)  # the whole record, which is never a carrier's copy
    report = as_addressed(report)
    if form == "html":
        from monitor.reports.markup import as_html

        return as_html(report)
    if form == "xlsx":
        from monitor.reports.workbook import as_xlsx

        title = bilingual("SLA refund statement {m}", "SLA返還額計算書 {m}", m=report.month)
        return as_xlsx(sheets(report), title, report.language, report.organisation)
    return as_csv(statement_sheet(report))


def _as_json(report: Report) -> bytes:
    whole = Statements(month=report.month, statements=list(report.statements))
    return whole.model_dump_json(indent=2).encode() + b"\n"


def json_schema() -> str:
    """The text of docs/statement.schema.json."""
    schema = Statements.model_json_schema(mode="serialization")
    draft = {"$schema": "https://json-schema.org/draft/2020-12/schema"}
    return json.dumps(draft | schema, indent=2, ensure_ascii=False)


def as_csv(sheet: Sheet) -> bytes:
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(sheet.headers)
    writer.writerows(map(_field, row) for row in sheet.rows)
    # Without the byte order mark, Japanese Excel reads the file as CP932.
    return text.getvalue().encode("utf-8-sig")


def _field(value: Cell) -> Cell:
    if isinstance(value, Decimal):
        return f"{value:f}"
    if isinstance(value, str):
        # Japanese Excel starts a formula at the full-width signs too.
        first = unicodedata.normalize("NFKC", value).lstrip()[:1]
        return f"'{value}" if first in ("=", "+", "-", "@") else value
    return value
