"""Tables and JSON on stdout, warnings on stderr.

Text from files and devices never acts on the terminal.
"""

import re
import sys
from collections.abc import Collection, Iterable, Sequence
from datetime import datetime
from typing import TypeVar

from pydantic_core import to_json
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from monitor import i18n
from monitor.runtime.result import Result
from probes.parsing.problems import Problem

T = TypeVar("T")

_CONTROL = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")
_UNWRAPPED = 1000
_SHOWN = 20


def harmless(text: object) -> str:
    return _CONTROL.sub("\ufffd", str(text))


def console(piped_width: int = _UNWRAPPED) -> Console:
    width = None if sys.stdout.isatty() else piped_width
    return Console(markup=False, emoji=False, highlight=False, width=width)


def print_stderr(message: object) -> None:
    print(harmless(message), file=sys.stderr)


def warn(problem: Problem) -> None:
    print_stderr(f"warning: {problem}")


def warned(result: Result[T]) -> T:
    """Prints an action's warnings, and returns its value."""
    problems = result.warnings
    for problem in problems[:_SHOWN]:
        warn(problem)
    if len(problems) > _SHOWN:
        print_stderr(f"and {len(problems) - _SHOWN:,} more warnings")
    return result.value


def print_line(message: object) -> None:
    print(harmless(message), flush=True)


def print_json(value: object) -> None:
    """Amounts come out as decimal strings, and times in RFC 3339."""
    sys.stdout.flush()
    sys.stdout.buffer.write(to_json(value, indent=2) + b"\n")
    sys.stdout.flush()


def cell(value: object) -> Text:
    if isinstance(value, datetime):
        return Text(f"{value:%Y-%m-%d %H:%M:%S %Z}")
    return Text("" if value is None else harmless(value))


def table(
    headers: Sequence[str], rows: Iterable[Sequence[object]], numbers: Collection[str] = ()
) -> Table:
    drawn = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for header in headers:
        numeric = header in numbers
        justify = "right" if numeric else "left"
        drawn.add_column(header, justify=justify, no_wrap=numeric, overflow="fold")  # type: ignore[arg-type]
    for row in rows:
        drawn.add_row(*map(cell, row))
    return drawn


def print_table(
    headers: Sequence[str | i18n.Text],
    rows: Iterable[Sequence[object]],
    empty: str | i18n.Text,
    numbers: Collection[str | i18n.Text] = (),
    language: i18n.Language = "en",
) -> None:
    def worded(values: Iterable[T | i18n.Text]) -> list[T | str]:
        return [each[language] if isinstance(each, i18n.Text) else each for each in values]

    drawn = table(worded(headers), map(worded, rows), worded(numbers))
    console().print(drawn if drawn.row_count else worded([empty])[0])
