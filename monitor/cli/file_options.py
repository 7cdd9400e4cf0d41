"""The flags that settle what a file leaves open, and a progress display for long files."""

import sys
import time
from datetime import datetime, tzinfo
from pathlib import Path
from typing import Annotated, Literal

import typer

from monitor.cli.options import parsed
from monitor.cli.output import warn
from probes.parsing.options import DateOrder as Order
from probes.parsing.options import ReadOptions
from probes.parsing.settings import parse_zone

_PANEL = "If a file is ambiguous"


Which = Literal["first", "second"]


def _flag(name: str, description: str) -> typer.models.OptionInfo:
    option: typer.models.OptionInfo = typer.Option(name, help=description, rich_help_panel=_PANEL)
    return option


Encoding = Annotated[str | None, _flag("--encoding", "Such as cp932, euc-jp or cp1252.")]
DateOrder = Annotated[Order | None, _flag("--date-order", "How to read 03/04/2026 or 26/11/10.")]
RepeatedHour = Annotated[
    Which | None,
    _flag("--repeated-hour", "Which one a time in daylight saving's twice-run hour is."),
]
Sheet = Annotated[str | None, _flag("--sheet", "The worksheet of an xlsx file.")]
Timezone = Annotated[
    str | None, _flag("--timezone", "Of times with no offset. By default, the tariff's.")
]
Mapping = Annotated[Path | None, _flag("--mapping", "A TOML file of your own headers and words.")]
Mappings = Annotated[
    list[Path] | None, _flag("--mapping", "Your own headers and words; one for each kind of file.")
]


def read_options(
    encoding: str | None,
    date_order: Order | None,
    repeated_hour: Which | None = None,
    sheet: str | None = None,
    now: datetime | None = None,
) -> ReadOptions:
    return ReadOptions(
        encoding=encoding,
        date_order=date_order,
        repeated_hour=repeated_hour,
        sheet=sheet,
        now=now,
        progress=Progress("rows read"),
        warn=warn,
    )


def zone_of(timezone: str | None) -> tzinfo | None:
    return None if timezone is None else parsed("--timezone", timezone, parse_zone)


class Progress:
    """Says nothing for quick work, then reports every second or so on stderr."""

    def __init__(self, what: str) -> None:
        self._what = what
        self._next = time.monotonic() + 2

    def __call__(self, count: int) -> None:
        if time.monotonic() >= self._next:
            on_terminal = sys.stderr.isatty()
            print(f"{count:,} {self._what}", end="\r" if on_terminal else "\n", file=sys.stderr)
            self._next = time.monotonic() + (0.2 if on_terminal else 2)
