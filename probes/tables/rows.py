"""A row of named cells, and the problems gathered while rows are read."""

import re
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from datetime import datetime, tzinfo
from functools import partial
from typing import TypeVar

from probes.parsing import limits
from probes.parsing.options import ReadOptions
from probes.parsing.problems import InputError, Problem
from probes.parsing.text import (
    AmbiguousError,
    BadValueError,
    UnknownWordError,
    fold,
    parse_name,
    quote,
)
from probes.parsing.times import parse_time
from probes.parsing.zones import parse_stated_zone, same_clock, zones_in
from probes.tables.header import Header

T = TypeVar("T")

_EXAMPLES = 3
_NOTES = 20
_PROGRESS_ROWS = 10_000
_LIST = re.compile(r"[\n,;、，]")
_IN_BRACKETS = re.compile(r"[(（\[【]([^()（）\[\]【】]*)[)）\]】]")
# These may be part of a name, so they divide only a text that holds a known circuit.
_DIVIDERS = (re.compile(r"[/／・･&＆+＋；]|及び|および| and "), re.compile(r"\s+"))


class ParseLog:
    """Collects the problems and notes of one file or message, so that all are reported."""

    __slots__ = (
        "_ambiguous",
        "_notes",
        "_rows",
        "_said",
        "name",
        "options",
        "problems",
        "table",
        "zones",
    )

    def __init__(self, name: str, options: ReadOptions, *, table: bool = False) -> None:
        self.name = name
        self.options = options
        self.table = table  # as opposed to JSON, where a key can be left out
        self.problems: list[Problem] = []
        self._ambiguous: Counter[str] | None = None
        self.zones: set[tzinfo] = set()  # in which times have been read
        self._said: set[tuple[str, str]] | None = None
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
        if isinstance(error, UnknownWordError) and not self._is_new(error.what, fix):
            return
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

    def note_once(self, where: str, what: str, fix: str = "") -> None:
        if self._is_new(what, fix):
            self.note(where, what, fix)

    def _is_new(self, what: str, fix: str) -> bool:
        said = self._said = self._said or set()
        is_new = (what, fix) not in said
        said.add((what, fix))
        return is_new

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

    def zone(self, column: str, usual: tzinfo | None) -> tzinfo | None:
        """The zone that the column's header, the row or the title states, or else `usual`.

        Raises BadValueError if what is stated is not one clear zone.
        """
        stated, own = self.header.zones, self.cells.get("timezone")
        if own and fold(self.header.label("timezone")) == "zone" and not zones_in(own):
            own = None  # a zone of some other kind, such as a region
        words = stated.get(column) or ([own] if own else stated[""])
        zone = usual
        if words:
            try:
                zone, *others = (parse_stated_zone(word, usual) for word in words)
            except BadValueError as error:
                raise UnknownWordError(
                    ", ".join(words), "is not a clear time zone", error.fix
                ) from None
            if not all(same_clock(zone, other) for other in others):
                fix = "name the zone in each column's header, or in a --mapping file"
                raise UnknownWordError(", ".join(words).upper(), "are different time zones", fix)
            if words is stated[""] and not same_clock(zone, usual):
                what = f"times are read in {zone}, as the title says"
                self.log.note_once(self.log.name, what, "a mapping's timezone overrides it")
        if zone:
            self.log.zones.add(zone)
        return zone

    def time(self, column: str, zone: tzinfo | None, *, unix: bool = False) -> datetime | None:
        """Parses a cell as an instant.

        A table's cell may hold a Unix time only if `unix` says so: in a sheet kept by people, ten
        digits are more likely a slip.
        """
        if text := self.cells.get(column):
            unix = unix or not self.log.table or column in self.header.schema.layout.headers
            parse = partial(parse_time, text, options=self.log.options, unix=unix)
            try:
                return parse(self.zone(column, zone))
            except BadValueError as error:
                with suppress(BadValueError):
                    return parse(None)  # a time with its own offset needs no zone
                self.refuse_value(column, error)
        return None

    def circuits(self) -> list[str]:
        """The circuits of a cell, which may list several."""
        directory = self.log.options.directory

        def split(text: str) -> list[str]:
            if "\n" not in text and (whole := directory.resolve(parse_name(text))) in directory:
                return [whole]
            words = filter(None, map(str.strip, _LIST.split(text)))
            names = list(dict.fromkeys(name for word in words for name in self._circuits_in(word)))
            if names and ("\n" in text or any(name in directory for name in names)):
                return names
            return [directory.resolve(parse_name(text))]

        return self.get("circuit", split) or []

    def _circuits_in(self, text: str) -> list[str]:
        """Reads "W1／W2", "W1 W2" or "W1（大阪支店）". A text with no known circuit is one name."""
        directory = self.log.options.directory
        if (whole := directory.resolve(parse_name(text))) in directory:
            return [whole]
        remarks = _IN_BRACKETS.findall(text)
        for part in (_IN_BRACKETS.sub(" ", text), " ".join(remarks)):
            words = [part.strip()]
            for divider in _DIVIDERS:
                words = [
                    piece.strip()
                    for word in words
                    for piece in (
                        [word] if directory.resolve(word) in directory else divider.split(word)
                    )
                ]
            names = [directory.resolve(parse_name(word)) for word in words if word]
            if any(name in directory for name in names):
                # What has a digit may be a circuit that is not listed, and is reported as one.
                kept = [name for name in names if name in directory or re.search(r"\d", name)]
                if remarks or kept != names:
                    what = f"read {quote(text)} as {', '.join(kept)}"
                    self.log.note_once(self.where("circuit"), what)
                return kept
        return [whole]
