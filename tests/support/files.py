import io
import zipfile
from datetime import UTC, datetime
from pathlib import Path

import pytest
import xlsxwriter

from probes.parsing.problems import InputError

CASES = Path(__file__).parent.parent / "cases"


def utc(text):
    return datetime.fromisoformat(text).replace(tzinfo=UTC)


def jst(text):
    return datetime.fromisoformat(text + "+09:00")


def refusal(function, *arguments, **keywords):
    with pytest.raises(InputError) as caught:
        function(*arguments, **keywords)
    return str(caught.value)


def workbook(fill=None, settings=None, **sheets):
    """An xlsx file. A cell is a value, or a value and its number format."""
    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"in_memory": True, **(settings or {})}) as book:
        for title, rows in sheets.items():
            sheet = book.add_worksheet(title)
            for y, row in enumerate(rows):
                for x, cell in enumerate(row):
                    value, shown = cell if isinstance(cell, tuple) else (cell, None)
                    sheet.write(y, x, value, shown and book.add_format({"num_format": shown}))
            if fill:
                fill(sheet)
    return file.getvalue()


def repacked(data, change, part="xl/worksheets/sheet1.xml"):
    file = io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(data)) as old,
        zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as new,
    ):
        for name in old.namelist():
            new.writestr(name, change(old.read(name)) if name == part else old.read(name))
    return file.getvalue()
