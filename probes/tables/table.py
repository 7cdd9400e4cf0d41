"""Finds the table in a file, and yields its rows by column name."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path

from probes.parsing import limits
from probes.parsing.decoding import ADVICE, decode
from probes.parsing.options import ReadOptions
from probes.parsing.problems import InputError
from probes.parsing.text import quote
from probes.parsing.zones import speaks_of_a_zone
from probes.tables.asides import DATA, is_aside, is_struck, is_units
from probes.tables.cells import DASHES, fill
from probes.tables.columns import Schema, under
from probes.tables.delimited import Lines, split_cells
from probes.tables.header import Header
from probes.tables.rows import ParseLog, Row
from probes.tables.search import best_header

DITTOS = frozenset(("〃", "同上", "″", "々", "↑", "上に同じ", "ditto"))
NO_NAMES = DITTOS | DASHES


@dataclass
class Table:
    """A table found in a file, with its header. Iterating over it yields the rows of data."""

    log: ParseLog
    header: Header
    header_line: int
    lines: Lines
    delimiter: str = ""  # none in a workbook
    titles: list[tuple[int, list[str]]] = field(default_factory=list)
    above: list[str] = field(default_factory=list)  # the last row, to which 〃 refers

    @property
    def where(self) -> str:
        return f"{self.log.name}:{self.header_line}"

    def __iter__(self) -> Iterator[Row]:
        log, header = self.log, self.header
        width = len(header.cells)
        unnamed = [index for index, cell in enumerate(header.cells) if not cell.strip()]
        try:
            for line, cells in self.lines:
                log.count_row()
                source = f"{log.name}:{line}"
                if is_aside(cells, header, log, source):
                    continue
                if line == self.header_line + 1 and is_units(cells):
                    what = f"{quote(' '.join(cells))} looks like a row of units"
                    log.refuse(source, what, "remove it, and give values in the usual units")
                    continue
                if (len(cells) != width or unnamed) and not self._fit(cells, unnamed, source):
                    continue
                struck = not self.delimiter and is_struck(cells, header, log, source)
                if (
                    DITTOS.isdisjoint(map(str.strip, cells)) or self._repeat(cells, source)
                ) and not struck:
                    row = Row(log, header, {}, source)
                    fill(row, cells)
                    yield row
                self.above = cells
        except InputError as error:  # the rest cannot be read, but earlier problems still count
            raise InputError(log.problems + error.problems) from None

    def _repeat(self, cells: list[str], source: str) -> bool:
        """Replaces each 〃 with the cell above it, unless there is none."""
        for name, places in self.header.places.items():
            for index in places:
                if cells[index].strip() not in DITTOS or name == "summary":
                    continue
                if not self.above or not self.above[index].strip():
                    what = f"{quote(cells[index])} has no value above it"
                    self.log.refuse(f"{source}, {self.header.label(name)}", what, "write it out")
                    return False
                cells[index] = str(self.above[index])
        return True

    def _fit(self, cells: list[str], unnamed: list[int], source: str) -> bool:
        """Pads a short row, unless its cells may have slipped out of their columns."""
        header = self.header
        count, width = len(cells), len(header.cells)
        cells.extend([""] * (width - count))
        stray = [cells[i] for i in (*unnamed, *range(width, count)) if cells[i].strip()]
        split_number = self.delimiter == "," and any(
            left.strip().lstrip("¥\\$").isdigit() and right[:1].isdigit() and right.isalnum()
            for left, right in pairwise(cells)
        )
        absent = [name for name, at in header.places.items() if self.delimiter and at[0] >= count]
        cut_off = [name for name in absent if header.schema.by_name[name].blank_speaks]
        if self.delimiter and count > width and (stray or split_number):
            fix = f"put quotes around a value that holds {quote(self.delimiter)}"
        elif cut_off:
            fix = f"write every cell up to {cut_off[0]}, even if blank, or remove the line"
        else:
            if stray:
                self.log.note(source, f"{quote(stray[0])} has no header and was ignored")
            if absent:
                self.log.note(source, f"the row is short; took {', '.join(absent)} as blank")
            return True
        self.log.refuse(source, f"the row has {count} cells, but the header has {width}", fix)
        return False


def load(path: Path, options: ReadOptions, advice: str = ADVICE) -> str | bytes:
    """A file's text, or its bytes if it is a workbook. The extension is not trusted."""
    return text_or_workbook(limits.read_bytes(path), path.name, options, advice)


def text_or_workbook(
    data: bytes, name: str, options: ReadOptions, advice: str = ADVICE
) -> str | bytes:
    if data.startswith(b"PK\x03\x04"):
        return data
    text = decode(data, name, options, advice)
    if text.count("\n") > limits.LINES:
        raise InputError.of(name, f"the file has more than {limits.LINES:,} lines", "split it")
    return text


def read_table(path: Path, schema: Schema, options: ReadOptions) -> Table:
    advice = ADVICE + (" (files.encoding in the configuration)" if schema.configured else "")
    return find_table(load(path, options, advice), path.name, schema, options)


def find_table(content: str | bytes, name: str, schema: Schema, options: ReadOptions) -> Table:
    """Finds the table in a text or a workbook. Any fault of its header is put in its log."""
    log = ParseLog(name, options, table=True)
    schema = under(schema, options.layout)
    if isinstance(content, bytes):
        table = _in_workbook(content, schema, log)
    else:
        table = _in_text(content, schema, log)
    header = table.header
    header.title += " ".join(
        f" {cell[:400]}" for _, cells in table.titles for cell in cells if cell
    )
    for what, fix in header.faults():
        log.refuse(table.where, what, fix)
    for line, cells in table.titles:
        _check_title(cells, header, log, f"{name}:{line}")
    has_times = any(schema.by_name[name].is_time for name in header.places)
    if has_times and not schema.layout.has_zone and speaks_of_a_zone(header.title):
        what = f"the title {quote(header.title.strip())} speaks of a time zone that is not known"
        log.note(name, what, "unless it is the tariff's, name it with --timezone")
    if header.missing and not schema.configured:
        log.finish()
    if (unknown := header.unread) and not log.problems:
        listed = ", ".join(map(quote, unknown[:10])) + (" and more" if unknown[10:] else "")
        known = ", ".join(column.name for column in schema.columns)
        log.note(table.where, f"ignored the columns {listed}", f"those read are {known}")
    return table


def _check_title(cells: list[str], header: Header, log: ParseLog, where: str) -> None:
    # Sorting a whole sheet moves its header down among the rows.
    values = {
        name: cells[at[0]].strip() for name, at in header.places.items() if at[0] < len(cells)
    }
    required = [c.name for c in header.schema.columns if c.required and not c.blank_speaks]
    filled = list(filter(None, values.values()))
    if (
        len(filled) > 1
        and len(values) > 2
        and all(map(values.get, required))
        and any(map(DATA.search, filled))
    ):
        fix = "move the header to the top, or remove the row"
        log.refuse(where, "this looks like a row of data, but is above the header", fix)


def _in_text(text: str, schema: Schema, log: ParseLog) -> Table:
    if not text or text.isspace():
        raise InputError.of(log.name, "the file is empty", _wanted(schema))
    tables = []
    failure = None
    for delimiter in ",\t;|":
        try:
            if delimiter == "," or delimiter in text[:100_000]:
                top = split_cells(text, delimiter, log.name, strict=False)
                tables.append((best_header(top, schema), delimiter))
        except InputError as error:
            failure = failure or error
    found = [(best, delimiter) for best, delimiter in tables if best]
    if not found:
        first = quote(text.lstrip()[:100].split("\n")[0])
        raise failure or InputError.of(
            log.name, f"no header was found; the file starts {first}", _wanted(schema)
        )
    (line, header, titles), delimiter = max(found, key=lambda pair: len(pair[0][1].places))
    lines = split_cells(text, delimiter, log.name, after=line)
    return Table(log, header, line, lines, delimiter, titles)


def _in_workbook(data: bytes, schema: Schema, log: ParseLog) -> Table:
    from probes.tables.workbook import Workbook  # slow to import

    book = Workbook(data, log.name)
    names = book.choose(log.options.sheet)
    found = {name: best for name in names if (best := best_header(book.lines(name), schema))}
    whole = [name for name, (_, header, _) in found.items() if not header.missing]
    if len(whole) > 1:
        raise InputError.of(
            log.name,
            f"the sheets {', '.join(map(quote, whole))} all hold {schema.noun}",
            "choose one with --sheet, or keep one in the file",
        )
    if not found:
        sheets = ", ".join(map(quote, names[:20]))
        raise InputError.of(log.name, f"no header was found in {sheets}", _wanted(schema))
    chosen = whole[0] if whole else max(found, key=lambda name: len(found[name][1].places))
    for other in found.keys() - {chosen}:
        log.note(log.name, f"the sheet {quote(other)} was not read", "see --sheet")
    line, header, titles = found[chosen]
    header.title = chosen
    lines = (pair for pair in book.lines(chosen) if pair[0] > line)
    return Table(log, header, line, lines, titles=titles)


def _wanted(schema: Schema) -> str:
    required = ", ".join(column.name for column in schema.columns if column.required)
    return f"a table of {schema.noun} needs a header row with {required}{schema.advice}"
