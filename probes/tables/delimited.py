"""Text, cut into lines and cells."""

import csv
from collections.abc import Iterator, Sequence
from itertools import islice

from probes.parsing import limits
from probes.parsing.problems import InputError

Lines = Iterator[tuple[int, list[str]]]


class Struck(str):
    """The text of a cell that is struck through, wholly or in part."""

    wholly = True


def split_lines(text: str, name: str) -> Iterator[str]:
    """Yields the lines with their ends, without making a second copy of a large text."""
    start = 0
    number = 0
    while start < len(text):
        number += 1
        end = text.find("\n", start) + 1 or len(text)
        if end - start > limits.LINE_CHARACTERS:
            what = f"the line is longer than {limits.LINE_CHARACTERS:,} characters"
            raise InputError.of(f"{name}:{number}", what, "check that this is the right file")
        yield text[start:end]
        start = end


def split_cells(text: str, delimiter: str, name: str, after: int = 0, strict: bool = True) -> Lines:
    """Yields each row's cells, with the line that it starts on.

    Quoting is strict by default, or a stray quote could swallow the rows after it.
    """
    source = split_lines(text, name)
    skipped = max(after - 1, 0)
    reader = csv.reader(
        islice(source, skipped, None), delimiter=delimiter, skipinitialspace=True, strict=strict
    )
    line = skipped + 1
    try:
        for cells in reader:
            _check_width(cells, name, line)
            if line > after:
                yield line, cells
            line = skipped + reader.line_num + 1
    except csv.Error as error:
        if "limit" in str(error):
            what = f"a cell is longer than {csv.field_size_limit():,} characters"
        else:
            what = "a quote is not closed, or text follows a closing quote"
        fix = 'close each quoted cell, and double ("") any quote inside it'
        raise InputError.of(f"{name}:{line}", what, fix) from None


def _check_width(cells: Sequence[str], name: str, line: int) -> None:
    if len(cells) > limits.COLUMNS:
        what = f"the row has more than {limits.COLUMNS:,} columns"
        raise InputError.of(f"{name}:{line}", what, "keep only the columns that are needed")
