"""The xlsx file: numbers are numbers, dates are dates, and text is never a formula."""

from collections.abc import Callable, Iterable
from datetime import date, datetime
from decimal import Decimal
from functools import cache
from io import BytesIO
from typing import Any

from rich.cells import cell_len
from xlsxwriter import Workbook

from monitor.i18n import Language, Text
from monitor.reports.sheets import Cell, Sheet
from monitor.runtime.batches import batches

_ROWS_TO_A_SHEET = 1_000_000  # Excel drops what lies past row 1,048,576
_TEXT = {"text_wrap": True, "align": "left", "indent": 1}
_A4 = 9
_LINE_POINTS, _TALLEST = 18, 409

Style = Callable[..., Any]


def as_xlsx(sheets: Iterable[Sheet], title: Text, language: Language, organisation: str) -> bytes:
    file = BytesIO()
    with Workbook(file, {"in_memory": True}) as book:
        book.set_properties({"title": title[language], "company": organisation})

        @cache
        def style(**properties: object) -> Any:
            font = {"font_name": "Yu Gothic"} if language == "ja" else {}
            look = {"valign": "top", "border": 1, "border_color": "#D5DBE1"}
            return book.add_format(look | font | properties)

        for sheet in sheets:
            for number, rows in enumerate(list(batches(sheet.rows, _ROWS_TO_A_SHEET)) or [[]], 1):
                page = book.add_worksheet(sheet.name if number == 1 else f"{sheet.name} {number}")
                _fill(page, sheet._replace(rows=list(rows)), style)
                page.set_header(f"&L{title[language]}&R&A")
    return file.getvalue()


def _fill(page: Any, sheet: Sheet, style: Style) -> None:
    heading = style(bold=True, bg_color="#E8EDF2", align="center")
    for column, (header, width) in enumerate(zip(sheet.headers, sheet.widths, strict=True)):
        page.set_column(column, column, max(width, cell_len(header) + 3) + 2)
        page.write_string(0, column, header, heading)
    for row, cells in enumerate(sheet.rows, 1):
        # Not every program fits a row to its text on opening.
        page.set_row(row, min(_LINE_POINTS * max(map(_lines, cells, sheet.widths)), _TALLEST))
        for column, value in enumerate(cells):
            _write(page, row, column, value, style)
    page.freeze_panes(1, 1)
    page.autofilter(0, 0, len(sheet.rows), len(sheet.headers) - 1)
    page.set_paper(_A4)
    page.set_landscape()
    page.fit_to_pages(1 + sum(sheet.widths) // 300, 0)
    page.repeat_rows(0)
    page.repeat_columns(0)
    page.set_footer("&C&P / &N")


def _lines(value: Cell, width: int) -> int:
    lines = value.split("\n") if isinstance(value, str) else [""]
    return sum(max(1, -(-cell_len(line) // width)) for line in lines)


def _write(page: Any, row: int, column: int, value: Cell, style: Style) -> None:
    match value:
        case None | "":
            page.write_blank(row, column, None, style())
        case str() if value.startswith("<r>"):
            # XlsxWriter would take it for its own markup and write it unescaped.
            page.write_rich_string(row, column, "<", "r", value[2:], style(**_TEXT))
        case str():
            page.write_string(row, column, value, style(**_TEXT))
        case datetime():
            form = style(num_format="yyyy-mm-dd hh:mm:ss")
            page.write_datetime(row, column, value.replace(tzinfo=None, microsecond=0), form)
        case date():
            page.write_datetime(row, column, value, style(num_format="yyyy-mm-dd"))
        case int() | Decimal():
            # Every place is shown, as the spreadsheet's own rounding could turn a miss into a pass.
            places = len(f"{Decimal(value):f}".partition(".")[2])
            form = style(num_format=f"#,##0.{'0' * places}".rstrip("."))
            page.write_number(row, column, value, form)
