"""Flags that several commands share, and the reading of their values."""

import getpass
import os
from collections.abc import Callable, Iterable
from contextlib import suppress
from datetime import UTC, datetime, timedelta, tzinfo
from enum import StrEnum
from pathlib import Path
from typing import Annotated, TypeVar

import typer

from monitor.rating.period import Month
from probes.parsing.problems import InputError
from probes.parsing.times import parse_time

T = TypeVar("T")


class Format(StrEnum):
    """How a command prints its result."""

    TABLE = "table"
    JSON = "json"


_CONFIG = typer.Option(
    "--config", "-c", envvar="CIRCUIT_SLA_CONFIG", help="The configuration file."
)
ConfigFile = Annotated[Path, _CONFIG]
# For a command that has subcommands. Each of those brings its own, so it cannot be required.
ParentsConfigFile = Annotated[Path | None, _CONFIG]
OutputFormat = Annotated[Format, typer.Option("--format", help="How to print the result.")]
MonthText = Annotated[
    str, typer.Option("--month", metavar="YYYY-MM", help="The period that starts in this month.")
]
AnyMonth = Annotated[
    str | None,
    typer.Option("--month", metavar="YYYY-MM", help="Only the period that starts in this month."),
]
Contracts = Annotated[
    list[str] | None, typer.Option("--contract", help="Only this contract; may be repeated.")
]
Reason = Annotated[str, typer.Option(help="Why. It is kept, and shown on the statement.")]
Author = Annotated[str, typer.Option(help="Who says so. By default, your login name.")]


def parsed(flag: str, text: str, parse: Callable[[str], T]) -> T:
    try:
        return parse(text)
    except ValueError as error:
        advice = str(error)
        raise InputError.of(flag, advice if text in advice else f"{text!r}: {advice}") from None


def month_of(text: str) -> Month:
    return parsed("--month", text, Month.parse)


def begun_month_of(text: str) -> Month:
    month, latest = month_of(text), datetime.now(UTC) + timedelta(hours=14)  # in any zone
    if month > Month(latest.year, latest.month):
        raise InputError.of("--month", f"{month} has not begun", "check the year")
    return month


def time_of(flag: str, text: str | None, zone: tzinfo) -> datetime | None:
    """Reads a flag's time, or the word "now". A time with no offset is in `zone`."""
    if text is None:
        return None
    if text == "now":
        return datetime.now(UTC).replace(microsecond=0)
    return parsed(flag, text, lambda text: parse_time(text, zone))


def shared_time_of(flag: str, text: str | None, zones: Iterable[tzinfo]) -> datetime | None:
    """Reads a time for several circuits, which must mean one instant in all their zones."""
    found = {time_of(flag, text, zone) for zone in zones}
    if len(found) > 1 and text != "now":
        what = "is for circuits in different time zones"
        raise InputError.of(flag, what, "add its offset, such as +09:00")
    return found.pop()


def reason_of(text: str) -> str:
    if not text.strip():
        raise InputError.of("--reason", "is blank", "say why, for whoever reads the statement")
    return typed("--reason", text)


def author_of(text: str) -> str:
    with suppress(KeyError, OSError):
        text = text or os.environ.get("SUDO_USER") or getpass.getuser()
    return typed("--author", text)


def typed(flag: str, text: str) -> str:
    try:
        text.encode()
    except UnicodeEncodeError:
        raise InputError.of(flag, "is not UTF-8 text", "set the terminal to UTF-8") from None
    return text.strip()
