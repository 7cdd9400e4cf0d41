"""Which header means which column, and which header is a slip that must not pass."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches
from functools import cached_property

from probes.parsing.text import fold, plain, quote

# A unit in brackets after a header, and what it adds to each cell.
ZONES = {"utc": " UTC", "gmt": " UTC", "jst": " JST", "日本時間": " JST"}
MONEY = dict.fromkeys(("円", "jpy", "yen", "usd", "eur", "税抜", "税別", "円税抜", "税抜円"), "")
PERCENT = {"%": "%"}

_BRACKETS = re.compile(r"(.*?) ?[(\[]([^()\[\]]*)[)\]]")


@dataclass(frozen=True)
class Column:
    """A column that an input table may have, and the headers that it may go by."""

    name: str
    aliases: str = ""  # other headers, split by "|"
    required: bool = False
    hints: str = ""  # an unknown header that holds one of these was probably meant for this
    units: Mapping[str, str] = field(default_factory=dict)
    blank_speaks: bool = False  # a blank says something, so a row may not stop short of it
    many: bool = False  # a repeated header adds values
    # Files older than the column may have a header that resembles it, and must still be read.
    added_later: bool = False


@dataclass(frozen=True)
class Export:
    """Another system's own headers, which are used where none of ours is found."""

    system: str
    signs: tuple[str, ...]  # the export has one of the headers of each
    headers: Mapping[str, str]  # by column; the best first
    unread: str = ""  # headers of its own that resemble ours


@dataclass(frozen=True, eq=False)
class Schema:
    """The columns of one kind of input table, such as tickets or circuits."""

    noun: str
    columns: tuple[Column, ...]
    exports: tuple[Export, ...] = ()
    mapped: Mapping[str, tuple[str, ...]] = field(default_factory=dict)  # joined by a space
    ignored: frozenset[str] = frozenset()
    configured: bool = False  # kept by hand and named in the configuration
    advice: str = ""  # another way out of a header that is not known

    @cached_property
    def by_name(self) -> dict[str, Column]:
        return {column.name: column for column in self.columns}

    @cached_property
    def by_header(self) -> dict[str, Column]:
        return {
            fold(header): column
            for column in self.columns
            for header in (column.name, *column.aliases.split("|"))
            if header
        }


@dataclass
class Header:
    """One row taken as the header of a table, with the place of each column that it names."""

    schema: Schema
    cells: Sequence[str]
    places: dict[str, list[int]] = field(default_factory=dict)
    units: dict[int, str] = field(default_factory=dict)
    export: Export | None = None
    borrowed: set[str] = field(default_factory=set)  # columns found under the export's headers

    def __post_init__(self) -> None:
        folded = [fold(cell) for cell in self.cells]
        for name, headers in self.schema.mapped.items():
            if all(fold(header) in folded for header in headers):
                self.places[name] = [
                    i for header in headers for i, word in enumerate(folded) if word == fold(header)
                ]
        for index in self._unused():
            if found := self._recognise(self.cells[index]):
                column, self.units[index] = found
                outranked = fold(column.name) in folded and folded[index] != fold(column.name)
                if column.name not in self.schema.mapped and not outranked:
                    self.places.setdefault(column.name, []).append(index)
        for export in self.schema.exports:
            if all(any(fold(word) in folded for word in sign.split("|")) for sign in export.signs):
                self._borrow(export, folded)
                break

    def _recognise(self, cell: str) -> tuple[Column, str] | None:
        known = self.schema.by_header
        if column := known.get(fold(cell)):
            return column, ""
        if parts := _BRACKETS.fullmatch(re.sub(r"%$", "(%)", plain(cell[:200]))):
            outer, inner = fold(parts[1]), fold(parts[2])
            if outer in ("customfield", "カスタムフィールド"):
                return (known[inner], "") if inner in known else None
            if outer in known and inner in known[outer].units:
                return known[outer], known[outer].units[inner]
        return None

    def _borrow(self, export: Export, folded: list[str]) -> None:
        self.export = export
        free = self._unused()
        for name, headers in export.headers.items():
            found = [i for word in headers.split("|") for i in free if folded[i] == fold(word)]
            if found and name not in self.places and name not in self.schema.mapped:
                self.places[name] = found[:1]
                self.borrowed.add(name)

    def _unused(self) -> list[int]:
        used = {index for places in self.places.values() for index in places}
        return [
            index
            for index, cell in enumerate(self.cells)
            if index not in used and cell.strip() and fold(cell) not in self.schema.ignored
        ]

    @property
    def unknown(self) -> list[str]:
        return list(dict.fromkeys(self.cells[index].strip() for index in self._unused()))

    @property
    def missing(self) -> list[Column]:
        wanted = [c for c in self.schema.columns if c.required or c.name in self.schema.mapped]
        return [column for column in wanted if column.name not in self.places]

    def label(self, name: str) -> str:
        """The column as its file calls it."""
        places = self.places.get(name)
        written = " ".join(self.cells[places[0]].split()) if places else name
        return written if written.isprintable() else name

    def hinted(self, header: str) -> str | None:
        """The column that the table lacks, and that an unknown header seems to speak of."""
        word = fold(header)
        for column in self.schema.columns:
            hints = filter(None, column.hints.split("|"))
            if column.name not in self.places and any(hint in word for hint in hints):
                return column.name
        return None

    def slips(self) -> dict[str, str]:
        """The unknown headers that resemble a column which the table lacks, with that column."""
        absent = {
            word: column.name
            for word, column in self.schema.by_header.items()
            if column.name not in self.places and not column.added_later
        }
        harmless = set(map(fold, self.export.unread.split("|"))) if self.export else set()
        found = {}
        for header in self.unknown:
            word = fold(header)
            if word.startswith(("#", "note")) or word in harmless:
                continue
            near = get_close_matches(word, absent, n=1, cutoff=0.9 if self.export else 0.78)
            near += [known for known in absent if sorted(known) == sorted(word)]
            if near:
                found[header] = absent[near[0]]
            # An export has dozens of columns of its own, so there a hint is too little.
            elif not self.export and (name := self.hinted(header)):
                found[header] = name
        return found

    def faults(self, noun: str = "column") -> list[tuple[str, str]]:
        """What is wrong with the header, and how to mend each."""
        slips = self.slips()
        faults = [
            (
                f"the {noun} {quote(header)} is not known, but looks like {name}",
                'if it is that, name it so; if not, start its name with "note" to have it ignored'
                + self.schema.advice,
            )
            for header, name in slips.items()
        ]
        for column in self.missing:
            if mapped := self.schema.mapped.get(column.name):
                headers = " and ".join(map(quote, mapped))
                faults.append(
                    (f"the mapping's {headers} is not among the headers", "correct the mapping")
                )
            elif column.name not in slips.values():
                faults.append(
                    (f"the {noun} {column.name} is missing", f"add it{self.schema.advice}")
                )
        return faults
