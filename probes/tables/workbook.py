"""The sheets of an xlsx file, as rows of text.

openpyxl is used because it tells an error from a blank, and a date from a time at midnight.
"""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from functools import lru_cache
from itertools import chain, repeat
from typing import Any

import openpyxl
from openpyxl.cell.rich_text import CellRichText, TextBlock
from openpyxl.utils import column_index_from_string
from openpyxl.utils.datetime import from_excel, to_excel

from probes.parsing import limits
from probes.parsing.price_basis import price_basis
from probes.parsing.problems import InputError, suggest
from probes.parsing.text import fold, quote
from probes.tables.delimited import Struck

_MERGED = re.compile(rb"mergeCell\s+ref=[\"']([A-Z]{1,3})(\d{1,7}):[A-Z]{1,3}(\d{1,7})[\"']")
_FORMULA = re.compile(rb"<(?:\w+:)?f[ >/]")
_STREAMED = re.compile(rb"<(?:\w{1,8}:)?(?:row|si)[ >/]")
_NEVER_PARSED = re.compile(r"^xl/(media/|drawings/|pivotCache/|embeddings/|calcChain\.xml$)")
# Built-in formats of Japanese Excel, such as 2026年11月10日, which openpyxl takes for numbers.
_JAPANESE_DATES = frozenset((*range(27, 37), *range(50, 59)))
_LITERALS = re.compile(r'"[^"]*"|\[[^\]]*\]|\\.')
_STRIKE = re.compile(rb"<(?:\w{1,8}:)?strike(?! val=.(?:0|false))")
# Built-in formats of money, which show the sign of whichever country the reader is in.
_LOCAL_MONEY = frozenset((5, 6, 7, 8, 42, 44))
_TOO_BIG = "delete what is not needed, or save the sheet as CSV"


class Workbook:
    """An open xlsx file, checked against the size limits, whose sheets are read as text."""

    def __init__(self, data: bytes, name: str) -> None:
        self._data = data
        self._name = name
        self._has_strikes = False
        with self._refusing():
            self._archive = zipfile.ZipFile(io.BytesIO(data))
            self._check_size()
            self._book = self._open(values=True)

    def choose(self, sheet: str | None) -> list[str]:
        """The sheet asked for, or else all that can be seen."""
        sheets = self._book.worksheets
        if sheet is None:
            return [each.title for each in sheets if each.sheet_state == "visible"]
        titles = [each.title for each in sheets]
        found = [sheet] if sheet in titles else [t for t in titles if fold(t) == fold(sheet)]
        if not found:
            what = f"there is no sheet {quote(sheet)}"
            raise InputError.of(self._name, what, f"for --sheet, {suggest(sheet, titles)}")
        return found

    def lines(self, title: str) -> Iterator[tuple[int, list[str]]]:
        with self._refusing():
            sheet = self._book[title]
            # A streamed sheet does not offer its merged cells, so they are read from its XML.
            xml = self._archive.read(sheet._worksheet_path)
            merged: dict[int, list[tuple[int, int]]] = {}
            for letters, top, bottom in _MERGED.findall(xml):
                column = column_index_from_string(letters.decode()) - 1
                merged.setdefault(int(top), []).append((column, int(bottom)))
            has_formulas = _FORMULA.search(xml) is not None
            del xml
            rows = _rows(sheet)
            formulas = _rows(self._open(values=False)[title]) if has_formulas else repeat(())
        carried: dict[int, tuple[int, str]] = {}
        seen = 0
        for number in range(1, limits.SHEET_ROWS + 2):
            try:
                row = next(rows, None)
                if row is None:
                    return
                cells = _texts(row, next(formulas))
                if self._has_strikes:
                    cells = list(map(_marked, cells, row))
            except Exception:
                raise self._damaged() from None
            # A cell merged down several rows speaks for each of them.
            for column, bottom in merged.get(number, ()):
                if column < len(cells):
                    carried[column] = (bottom, cells[column])
            carried = {column: held for column, held in carried.items() if held[0] >= number}
            for column, (_, text) in carried.items() if cells else ():
                cells.extend([""] * (column + 1 - len(cells)))
                cells[column] = text
            seen += len(row) + len(carried)
            if len(cells) > limits.COLUMNS or seen > limits.SHEET_CELLS:
                size = f"{limits.COLUMNS:,} columns or {limits.SHEET_CELLS:,} cells"
                raise InputError.of(self._name, f"the sheet has more than {size}", _TOO_BIG)
            if cells:
                yield number, cells
        what = f"the sheet has more than {limits.SHEET_ROWS:,} rows"
        raise InputError.of(self._name, what, _TOO_BIG)

    def _open(self, values: bool) -> Any:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which are not read
            return openpyxl.load_workbook(
                io.BytesIO(self._data),
                read_only=True,
                data_only=values,
                keep_links=False,
                rich_text=self._has_strikes,
            )

    def _check_size(self) -> None:
        # zipfile stops at the size that a part declares, so a false one gains nothing.
        parts = self._archive.infolist()
        unpacked = sum(part.file_size for part in parts)
        if unpacked > limits.XLSX_UNPACKED_BYTES or len(parts) > limits.XLSX_PARTS:
            size = f"{limits.size(limits.XLSX_UNPACKED_BYTES)} or {limits.XLSX_PARTS:,} parts"
            raise InputError.of(self._name, f"the workbook unpacks to more than {size}", _TOO_BIG)
        for part in parts:
            if not _NEVER_PARSED.search(part.filename):
                self._check_part(self._archive.read(part).replace(b"\0", b""))

    def _check_part(self, xml: bytes) -> None:
        if b"<!ENTITY" in xml:
            raise ValueError("XML entities can expand without bound")
        self._has_strikes |= _STRIKE.search(xml) is not None
        # Rows and shared strings are streamed; whatever lies between two is held whole.
        start = 0
        edges = chain((found.end() for found in _STREAMED.finditer(xml)), (len(xml),))
        for count, end in enumerate(edges):
            if count > limits.SHEET_ROWS or xml.count(b"<", start, end) > limits.XLSX_TAGS:
                size = f"{limits.SHEET_ROWS:,} rows, or {limits.XLSX_TAGS:,} XML tags in one piece"
                raise InputError.of(self._name, f"the workbook has more than {size}", _TOO_BIG)
            start = end

    @contextmanager
    def _refusing(self) -> Iterator[None]:
        try:
            yield
        except InputError:
            raise
        except Exception:  # a damaged file can fail in any layer: zip, XML or the library
            raise self._damaged() from None

    def _damaged(self) -> InputError:
        what = "the file is not an xlsx workbook, or is damaged"
        return InputError.of(self._name, what, "save it again as xlsx or CSV")


def _rows(sheet: Any) -> Iterator[tuple[Any, ...]]:
    sheet.reset_dimensions()  # some programs declare too few rows, and the rest would be lost
    yield from sheet.iter_rows()


def _texts(row: tuple[Any, ...], formulas: tuple[Any, ...]) -> list[str]:
    cells = ["" if cell.value is None else _text(cell) for cell in row]
    for index, cell in enumerate(formulas):
        if cell.data_type == "f" and row[index].value is None and row[index].data_type == "n":
            cells[index] = "#CALC!"  # never worked out, which is not the same as blank
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _marked(text: str, cell: Any) -> str:
    """The text, marked if any of it is struck through."""
    if not text:
        return text
    runs = cell.value if isinstance(cell.value, CellRichText) else [text]
    strikes = [
        bool(run.font.strike if isinstance(run, TextBlock) else cell.font.strike)
        for run in runs
        if str(run).strip()
    ]
    if not any(strikes):
        return text
    struck = Struck(text)
    struck.wholly = all(strikes)
    return struck


@lru_cache(maxsize=256)
def _unit(number_format: str) -> str:
    """The scale, currency or other unit that a number's format shows beside it."""
    positive = re.sub(r"[_*].|\[\$-[^\]]*\]|\[[^$][^\]]*\]", "", number_format).split(";")[0]
    words = re.sub(r'-[0-9A-Fa-f]+\]|\[\$|[\]"\\#0?,.! ]', "", positive)
    if words in ("%", "ms", "s", "秒", "us"):
        return words
    basis = price_basis(words)
    # A comma after the digits, or a point drawn among them, shows a whole amount in thousands.
    is_whole = re.search(r'[0#],+(?![0#,])|[0#](?:[!\\]\.|"\.")', positive)
    scale = {10**3: "千", 10**4: "万", 10**6: "百万"}.get(0 if is_whole else basis.scale, "")
    return scale + basis.currency + "(税込)" * bool(basis.with_tax) + "/年" * basis.yearly


def _text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, str | CellRichText):
        return str(value).replace("_x000D_", "")
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int | float) and cell.style_array.numFmtId in _JAPANESE_DATES:
        value = from_excel(value, cell.parent.parent.epoch)
    shown = _LITERALS.sub("", cell.number_format or "").lower()
    if isinstance(value, datetime) and value.year < 1905 and not re.search("[yde]", shown):
        # A time of day past 24:00, which is stored as a day and a fraction.
        value = timedelta(days=to_excel(value, cell.parent.parent.epoch))
    if isinstance(value, datetime):
        if value.time() == time() and "h" not in shown:
            return value.date().isoformat()
        return value.isoformat(" ")
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    # A spreadsheet keeps 15 digits; those beyond are the noise of binary fractions.
    number = Decimal(value if isinstance(value, int) else f"{value:.15g}")
    if "%" in shown:
        return f"{number.scaleb(2):f}%"
    unit = "" if cell.style_array.numFmtId in _LOCAL_MONEY else _unit(cell.number_format or "")
    if not unit and re.fullmatch("0+", shown) and number == int(number):
        return str(int(number)).zfill(len(shown))  # an id shown with its leading zeros
    text = f"{number:f}"
    # A number is never ambiguous, as the text 1.234 would be.
    return (text + "0" if re.fullmatch(r"[1-9]\d{0,2}\.\d{3}", text) else text) + unit
