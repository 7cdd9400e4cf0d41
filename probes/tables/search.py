"""Looks for the header among the first rows of a sheet. It may have two tiers."""

import re
from itertools import islice, zip_longest
from typing import NamedTuple

from probes.parsing import limits
from probes.tables.columns import Schema
from probes.tables.delimited import Lines
from probes.tables.header import Header
from probes.tables.spellings import spellings


class Found(NamedTuple):
    """A header, the last line that it is on, and the rows above it."""

    line: int
    header: Header
    titles: list[tuple[int, list[str]]]


def best_header(lines: Lines, schema: Schema) -> Found | None:
    """The row, or the pair of rows, that names the most columns."""
    best: Found | None = None
    above: list[tuple[int, list[str]]] = []
    upper: Header | None = None
    filled = (pair for pair in islice(lines, 20 * limits.HEADER_ROWS) if any(pair[1]))
    for line, cells in islice(filled, limits.HEADER_ROWS):
        header = Header(schema, cells)
        found = Found(line, header, list(above))
        if upper and (joined := _two_tiers(upper, header)):
            found = Found(line, joined, above[:-1])
            best = None if best and best.header is upper else best
        chosen = best.header if best else None
        has_header = chosen is not None and not chosen.missing and len(chosen.places) > 1
        if has_header and len(found.header.places) <= 1:
            break  # the data has begun: a later header would hide the rows before it
        if cells[0].startswith("# ") and schema.configured:
            continue
        if len(found.header.places) > (len(chosen.places) if chosen else 0):
            best = found
        above.append((line, cells))
        upper = header
    return best


def _two_tiers(upper: Header, lower: Header) -> Header | None:
    """Joins two rows, such as 発生 over 日付 and 時刻, if they read best as one header."""
    if any(re.search(r"\d{2}|^\d|-\d", cell) for cell in lower.cells) or upper.cells == lower.cells:
        return None
    schema, cells, group = upper.schema, [], ""
    for top, bottom in zip_longest(upper.cells, lower.cells, fillvalue=""):
        top, bottom = top.strip(), bottom.strip().strip("-")
        group = top or group  # a heading that is merged across stands in its first cell only
        both = f"{group} {bottom}".strip()
        if not bottom or top == bottom:
            cells.append(top)
        else:
            cells.append(bottom if _is_known(schema, bottom) > _is_known(schema, both) else both)
    joined = Header(schema, cells)
    alone, together = (_count(upper), _count(lower)), _count(joined)
    # As many as the lower row alone would mean that the upper one is only a title.
    if together > 1 and together >= max(alone) and (together > alone[1] or together == alone[0]):
        return joined
    return None


def _is_known(schema: Schema, header: str) -> bool:
    return bool(any(spellings(schema, header)) or Header(schema, [header]).places)


def _count(header: Header) -> int:
    return len({index for places in header.places.values() for index in places})
