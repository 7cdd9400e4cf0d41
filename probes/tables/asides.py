"""The rows of a table that hold no data: totals, footnotes, units and struck-through rows."""

import re

from probes.parsing.price_basis import PriceBasis, price_basis
from probes.parsing.text import BadValueError, fold, plain, quote
from probes.parsing.zones import parse_stated_zone, same_clock, zones_in
from probes.tables.cells import VERBATIM
from probes.tables.columns import MONEY
from probes.tables.delimited import Struck
from probes.tables.header import Header
from probes.tables.rows import ParseLog

DATA = re.compile(r"\d[-/.年]\w{1,3}[-/.月]\d|\d{10}")  # a date or an address

_MAYBE_TOTAL = re.compile(r"計|件数|total|sum", re.IGNORECASE)
_TOTAL = re.compile(
    r"(?:.*(?:[小合総累]\s*計|\b(?:sub|grand)? ?totals?)|(?:.*[\s\d月])?計|sum|総?件数)"
    r"\W*(?:\(.*\)|[\d,]+ ?(?:件|円|回線))?\W*",
    re.IGNORECASE,
)
_FIGURE = re.compile(r"(?:[\d\W]|[千万円件本分]|回線|時間|tickets?|circuits?|items?|rows?)+")
_END = re.compile(r"\W*(?:以\s*上|以下余白|end of (?:report|list))\W*", re.IGNORECASE)
_FOOTNOTE = re.compile(r"[※*＊†]|\(?(?:注記?|備考|notes?)[\d\s:)]|\(?単位", re.IGNORECASE)
_HEADING = re.compile(r"[■□●○◆◇▼【<]")


def is_aside(cells: list[str], header: Header, log: ParseLog, source: str) -> bool:
    """Whether the row is no data. Anything in it that could matter is noted or refused."""
    first = cells[0].strip() if cells else ""
    if first == header.cells[0].strip() and cells == header.cells:
        return True  # two files joined
    is_plain = (
        first and first[0] not in "#\ufeff" and len(cells) > 1 and cells[1] not in ("", first)
    )
    if is_plain and not _MAYBE_TOTAL.search(first + cells[1]):
        return False
    filled = list(dict.fromkeys(plain(cell[:400]) for cell in cells if cell.strip()))
    if not filled or list(map(fold, cells)) == list(map(fold, header.cells)):
        return True
    if first.startswith("# ") and (len(filled) == 1 or header.schema.configured):
        return True
    if _is_total(filled):
        log.note(source, "a row of totals was skipped")
        return True
    return len(filled) == 1 and _is_remark(filled[0], header, log, source)


def _is_total(filled: list[str]) -> bool:
    label = next((n for n, cell in enumerate(filled[:2]) if _TOTAL.fullmatch(cell)), None)
    if label is None or any(map(DATA.search, filled[label + 1 :])):
        return False
    # In a list of circuits, a name and nothing else is a whole row.
    has_figures = len(filled) > label + 1 or not filled[label].isascii() or filled[0].isalpha()
    return has_figures and all(map(_FIGURE.fullmatch, filled[label + 1 :]))


def _is_remark(text: str, header: Header, log: ParseLog, source: str) -> bool:
    if _END.fullmatch(text):
        return True
    needs_more = sum(column.required for column in header.schema.columns) > 1
    if not (_FOOTNOTE.match(text) or (needs_more and _HEADING.match(text))):
        return False
    if _changes_values(text, header, log):
        what = f"{quote(text)} says how values are to be read, but is among or below them"
        log.refuse(source, what, "move it above the header, or into the column's header")
    else:
        log.note(source, f"the remark {quote(text)} was skipped")
    return True


def _changes_values(text: str, header: Header, log: ParseLog) -> bool:
    columns = [header.schema.by_name[name] for name in header.places]
    if any(column.units is MONEY for column in columns):
        said, titled = price_basis(text), price_basis(header.title).over(PriceBasis(1, "円"))
        if said.with_tax or said.yearly or said.over(titled)[:2] != titled[:2]:
            return True
    if header.schema.layout.has_zone or not any(column.is_time for column in columns):
        return False
    try:
        return not all(
            same_clock(zone, parse_stated_zone(word, zone))
            for word in zones_in(text)
            for zone in log.zones or [log.options.zone("")]
        )
    except BadValueError:
        return True


def is_struck(cells: list[str], header: Header, log: ParseLog, source: str) -> bool:
    """Whether the row is struck through. One that is so only in part is refused."""
    read = {
        name: cells[index]
        for name, places in header.places.items()
        for index in places
        if index < len(cells) and cells[index].strip()
    }
    struck = {name: cell for name, cell in read.items() if isinstance(cell, Struck)}
    if not struck.keys() - (VERBATIM - {"ticket"}):
        return False
    if all(cell.wholly for cell in struck.values()) and read.keys() - struck.keys() <= {
        "status",
        "summary",
    }:
        log.note(source, "the row is struck through, and was skipped", "unstrike it if it counts")
    else:
        name = next(name for name in struck if name != "summary")
        what = f"{quote(struck[name])} is struck through, but not all of its row is"
        log.refuse(f"{source}, {header.label(name)}", what, "delete it, or strike the whole row")
    return True


def is_units(cells: list[str]) -> bool:
    return not any(re.search(r"\d", cell) for cell in cells) and all(
        re.fullmatch(r"\s*([(\[（].{0,20}[)\]）]|[-%円]|m?s|)\s*", cell) for cell in cells
    )
