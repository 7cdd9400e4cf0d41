"""A row of named cells, and the problems gathered while rows are read."""

import re
from collections import Counter
from collections.abc import Callable
from datetime import datetime, tzinfo
from typing import TypeVar

from probes.parsing import limits
from probes.parsing.options import ReadOptions
from probes.parsing.problems import InputError, Problem
from probes.parsing.text import AmbiguousError, BadValueError, parse_name
from probes.parsing.times import parse_time
from probes.tables.columns import Header

T = TypeVar("T")

_EXAMPLES = 3
_NOTES = 20
_PROGRESS_ROWS = 10_000


class ParseLog:
    """Collects the problems and notes of one file or message, so that all are reported."""

    __slots__ = ("_ambiguous", "_notes", "_rows", "name", "options", "problems", "table")

    def __init__(self, name: str, options: ReadOptions, *, table: bool = False) -> None:
        self.name = name
        self.options = options
        self.table = table  # as opposed to JSON, where a key can be left out
        self.problems: list[Problem] = []
        self._ambiguous: Counter[str] | None = None
        self._notes = 0
        self._rows = 0

    def refuse(self, where: str, what: str, fix: str = "") -> None:
        if len(self.problems) >= limits.PROBLEMS:
            self.problems.append(
                Problem(where, f"stopped after {limits.PROBLEMS} problems", "mend these first")
            )
            self.finish()
        self.problems.append(Problem(where, what, fix))

    def refuse_value(self, where: str, error: BadValueError, advice: str = "") -> None:
        fix = error.fix + advice
        if isinstance(error, AmbiguousError):
            self._ambiguous = self._ambiguous or Counter()
            self._ambiguous[fix] += 1
            if self._ambiguous[fix] > _EXAMPLES:
                return
        self.refuse(where, error.what, fix)

    def note(self, where: str, what: str, fix: str = "") -> None:
        self._notes += 1
        if self._notes <= _NOTES:
            self.options.note(where, what, fix)

    def count_row(self) -> None:
        self._rows += 1
        if self._rows > limits.LINES:
            self.refuse(self.name, f"there are more than {limits.LINES:,} rows", "split the file")
            self.finish()
        if not self._rows % _PROGRESS_ROWS and self.options.progress:
            self.options.progress(self._rows)

    def finish(self) -> None:
        """Raises if anything was refused: an input is taken whole or not at all."""
        if self._notes > _NOTES:
            self.options.note(self.name, f"{self._notes - _NOTES} more notes are not shown")
        if self.problems:
            raise InputError(
                self.problems
                + [
                    Problem(self.name, f"{count} values in all are ambiguous in this way", fix)
                    for fix, count in (self._ambiguous or {}).items()
                    if count > _EXAMPLES
                ]
            )
        if self._rows and self.options.progress:
            self.options.progress(self._rows)


class Row:
    """One row of an input table or one JSON object, with its cells by column name.

    Each getter gives None for a blank cell, and for a bad one, which it also reports.
    """

    __slots__ = ("bad", "cells", "header", "log", "place", "source")

    def __init__(
        self, log: ParseLog, header: Header, cells: dict[str, str], source: str, place: str = ""
    ) -> None:
        self.log = log
        self.header = header
        self.cells = cells  # stripped, and only of the columns that the input has
        self.source = source
        self.place = place or source
        self.bad: tuple[str, ...] = ()

    def where(self, column: str) -> str:
        return f"{self.place}, {self.header.label(column)}"

    def refuse(self, column: str, what: str, fix: str = "") -> None:
        self.bad += (column,)
        self.log.refuse(self.where(column), what, fix)

    def refuse_value(self, column: str, error: BadValueError, advice: str = "") -> None:
        self.bad += (column,)
        if self.header.schema.configured and "--date-order" in error.fix:
            advice += " (files.date_order in the configuration)"
        self.log.refuse_value(self.where(column), error, advice)

    def require(self, *columns: str) -> None:
        for column in columns:
            if not self.cells.get(column) and column not in self.bad:
                self.refuse(column, "there is no value", "fill it in")

    def get(self, column: str, parse: Callable[[str], T], advice: str = "") -> T | None:
        if text := self.cells.get(column):
            try:
                return parse(text)
            except BadValueError as error:
                self.refuse_value(column, error, advice)
        return None

    def time(self, column: str, zone: tzinfo | None, *, unix: bool = False) -> datetime | None:
        """Parses a cell as an instant.

        A table's cell may hold a Unix time only if `unix` says so: in a sheet kept by people, ten
        digits are more likely a slip.
        """
        if text := self.cells.get(column):
            try:
                unix = unix or not self.log.table
                return parse_time(text, zone, self.log.options, unix=unix)
            except BadValueError as error:
                self.refuse_value(column, error)
        return None

    def circuits(self, rename: Callable[[str], str] = str) -> list[str]:
        """The circuits of a cell, which may list several."""
        directory = self.log.options.directory

        def resolve(word: str) -> str:
            return directory.resolve(rename(parse_name(word)))

        def split(text: str) -> list[str]:
            if "\n" not in text and (whole := resolve(text)) in directory:
                return [whole]
            words = filter(None, map(str.strip, re.split(r"[\n,;、，]", text)))
            names = list(dict.fromkeys(map(resolve, words)))
            if names and ("\n" in text or any(name in directory for name in names)):
                return names
            return [resolve(text)]

        return self.get("circuit", split) or []
