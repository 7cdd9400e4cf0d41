"""The flags that settle what a file leaves open, and the reading of files of facts."""

import sys
import time
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Annotated, Literal

import typer

from monitor.cli.options import parsed
from monitor.cli.output import print_stderr, warn
from monitor.site.inventory import Inventory
from probes.facts import CircuitFact
from probes.parsing.options import ReadOptions
from probes.parsing.problems import Problem, suggest
from probes.parsing.settings import parse_zone

_PANEL = "If a file is ambiguous"


Order = Literal["dmy", "mdy"]
Which = Literal["first", "second"]


def _flag(name: str, description: str) -> typer.models.OptionInfo:
    option: typer.models.OptionInfo = typer.Option(name, help=description, rich_help_panel=_PANEL)
    return option


Encoding = Annotated[str | None, _flag("--encoding", "Such as cp932, euc-jp or cp1252.")]
DateOrder = Annotated[Order | None, _flag("--date-order", "How to read 03/04/2026.")]
RepeatedHour = Annotated[
    Which | None,
    _flag("--repeated-hour", "Which one a time in daylight saving's twice-run hour is."),
]
Sheet = Annotated[str | None, _flag("--sheet", "The worksheet of an xlsx file.")]
Timezone = Annotated[
    str | None, _flag("--timezone", "Of times with no offset. By default, the tariff's.")
]
Mapping = Annotated[Path | None, _flag("--mapping", "A TOML file that maps a ticket export.")]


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


def for_estate(options: ReadOptions, inventory: Inventory, timezone: str | None) -> ReadOptions:
    options = inventory.read_options(options)
    if timezone is None:
        return options
    zone = parsed("--timezone", timezone, parse_zone)
    return replace(options, zone_of=lambda _: zone)


def warn_of_strangers(
    facts: Iterable[CircuitFact], inventory: Inventory, fate: str
) -> dict[str, int]:
    """Counts the facts of each circuit that the estate does not have, and says so."""
    strangers = [fact for fact in facts if fact.circuit and fact.circuit not in inventory.circuits]
    counts = Counter(fact.circuit for fact in strangers)
    first = {fact.circuit: fact.source for fact in reversed(strangers)}
    for circuit, count in counts.most_common(20):
        what = f"the circuit {circuit!r} is unknown, so its facts ({count:,}) {fate}"
        warn(Problem(first[circuit], what, suggest(circuit, inventory.circuits)))
    if len(counts) > 20:
        print_stderr(f"warning: {len(counts) - 20:,} more circuits are unknown")
    return dict(counts)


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
