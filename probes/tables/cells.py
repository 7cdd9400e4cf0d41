"""Fills a row from its cells: blanks, a site's own words, and times that span several cells."""

import re
from collections.abc import Sequence
from datetime import timedelta
from functools import partial

from probes.parsing.periods import Period, Place, is_clock, join_date, split_range
from probes.parsing.text import quote, word_key
from probes.tables.rows import Row
from probes.tables.spellings import Part

DASHES = frozenset(dash * count for dash in "-－‐‑–—―−ーｰ─/／" for count in (1, 2, 3))
# These bear on no amount, and are kept as they are written.
VERBATIM = frozenset(("ticket", "summary", "carrier_id"))
_WHOLE_TIME = re.compile(r"(?:\d{4}[-/]\d\d?[-/]\d\d?[ T][\d:.]+(?:Z|\+\d\d:\d\d)?)?")


def fill(row: Row, cells: Sequence[str]) -> None:
    """Sets `row.cells` from the cells under the row's header."""
    header = row.header
    words, suffixes = header.schema.layout.words, header.suffixes
    for name, places in header.places.items():
        text = cells[places[0]].strip()
        if len(places) > 1 or name in words or suffixes[name] or text in DASHES:
            text = _compose(row, name, cells)
        row.cells[name] = text
    for name, index in header.spare.items():
        row.cells[f"spare {name}"] = cells[index].strip()
    period = header.schema.period
    if len(period) > 1 and (
        header.is_ranged or not all(_WHOLE_TIME.fullmatch(row.cells.get(n, "")) for n in period)
    ):
        _split_range(row, period[0], period[-1])
        _complete(row, period)


def _compose(row: Row, name: str, cells: Sequence[str]) -> str:
    header = row.header
    column, layout = header.schema.by_name[name], header.schema.layout
    values = {}
    for index in header.places[name]:
        text = cells[index].strip()
        if name in layout.words:
            text = layout.words[name].get(word_key(text), text)
        if text and (text not in DASHES or name in VERBATIM):
            values[index] = text + header.suffixes[name] if text[-1].isdigit() else text
    distinct = list(dict.fromkeys(values.values()))
    if column.is_time and (time := _one_time(row, name, values)) is not None:
        return time
    if len(layout.headers.get(name, ())) > 1:
        return " ".join(values.values())
    if len(distinct) < 2 or column.many:
        return "\n".join(distinct)
    headers = " and ".join(quote(header.cells[index]) for index in header.places[name])
    what = f"the columns {headers} both mean {name}, but hold {quote(distinct[0])} "
    row.refuse(name, f"{what}and {quote(distinct[1])}", "remove or rename one")
    return ""


def _one_time(row: Row, name: str, values: dict[int, str]) -> str | None:
    """Joins a date and a time of day. None if the cells are something else."""
    header, options = row.header, row.log.options
    if list(values) == [header.shared_day]:
        return ""
    if len(header.places[name]) != 2 or not values:
        return None
    days = [text for index, text in values.items() if header.part_at(index) is Part.DAY]
    others = [text for index, text in values.items() if header.part_at(index) is not Part.DAY]
    if len(values) == 1:
        return join_date(days[0], "", options).strip() if days else None
    day, clock = *days, *others
    first = (split_range(clock, expected=header.is_ranged) or [clock])[0]
    if is_clock(first) or (len(days) == 1 and re.fullmatch("[0-9]{4}", first)):
        return day if ":" in clock and f" {clock}" in day else join_date(day, clock, options)
    # A whole time needs no date beside it.
    return clock if len(days) == 1 and name not in header.schema.layout.headers else None


def _split_range(row: Row, start: str, end: str) -> None:
    cells, ranged = row.cells, row.header.is_ranged
    ends = split_range(cells.get(start, ""), expected=ranged)
    if ends and (ranged or not (ends[1] and cells.get(end))):
        cells[start] = ends[0]
        if ranged or ends[1]:
            cells[end] = ends[1]
    elif ranged and cells[start]:
        what = f"{quote(cells[start])} has no end"
        row.refuse(end, what, "write a range such as 2026/11/10 22:00～翌6:00, or add a column")
        cells[end] = ""


def _complete(row: Row, names: Sequence[str]) -> None:
    period = Period(row.log.options)
    for name in names:
        if text := row.cells.get(name):
            place: Place = "start" if name == names[0] else "end" if name == names[-1] else "middle"
            if word_key(text).partition("(")[0].strip() in row.header.schema.by_name[name].not_yet:
                row.cells[name] = ""
            else:
                row.cells[name] = row.get(name, partial(period.complete, place=place)) or ""
    if period.guessed > timedelta(hours=12):
        what = f"the time of day is before the start, so it was read as {row.cells[names[-1]]}"
        row.log.note(row.where(names[-1]), what, "write its date to be sure")
