"""Which header means which column, and which header is a slip that must not pass."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches
from functools import cached_property

from probes.parsing.text import fold, plain, quote
from probes.parsing.zones import zones_in
from probes.tables.columns import MONEY, Column, Export, Schema
from probes.tables.spellings import Part, Spelling, spellings, split_remark, split_time

_DATED = (Part.DAY, Part.BOTH)
_BRACKETS = re.compile(r"(.*?) ?[(\[]([^()\[\]]*)[)\]]")


@dataclass
class Header:
    """One row taken as the header of a table, with the place of each column that it names.

    A column is looked for in the mapping, then by its name and aliases, then by looser spellings,
    and last under the headers of a helpdesk's export.
    """

    schema: Schema
    cells: Sequence[str]
    title: str = ""  # whatever is written above the table
    places: dict[str, list[int]] = field(default_factory=dict)
    remarks: dict[int, str] = field(default_factory=dict)  # such as the UTC of "time (UTC)"
    export: Export | None = None
    guessed: set[str] = field(default_factory=set)  # columns found by a looser spelling
    borrowed: set[str] = field(default_factory=set)  # columns found under the export's headers
    spare: dict[str, int] = field(default_factory=dict)  # the export's, where ours was found too
    shared_day: int | None = None  # a date that is the whole row's, such as 作業日

    def __post_init__(self) -> None:
        folded = [fold(cell) for cell in self.cells]
        mapped = self.schema.layout.headers
        for name, headers in mapped.items():
            if all(fold(header) in folded for header in headers):
                self.places[name] = [
                    i for header in headers for i, word in enumerate(folded) if word == fold(header)
                ]
                # A zone or a tax basis may stand anywhere in a header that we do not know.
                column = self.schema.by_name[name]
                is_whole = column.is_time or column.units is MONEY
                for index in self.places[name]:
                    cell = self.cells[index]
                    self.remarks[index] = cell if is_whole else split_remark(cell)[1]
        for index in self._unused():
            if found := self._recognise(self.cells[index]):
                column, self.remarks[index] = found
                outranked = fold(column.name) in folded and folded[index] != fold(column.name)
                if column.name not in mapped and not outranked:
                    self.places.setdefault(column.name, []).append(index)
        for export in self.schema.exports:
            if all(any(fold(word) in folded for word in sign.split("|")) for sign in export.signs):
                self.export = export
                break
        for index in self._unused() if self.export else ():
            name, remark = split_remark(self.cells[index])
            if zones_in(remark) and self.cells[index].startswith(name.strip()):
                folded[index], self.remarks[index] = fold(name), remark  # as in "Created (UTC)"
        self._guess(folded)
        self._borrow(folded)

    def _recognise(self, cell: str) -> tuple[Column, str] | None:
        known = self.schema.by_header
        if column := known.get(fold(cell)):
            return column, ""
        if parts := _BRACKETS.fullmatch(re.sub(r"%$", "(%)", plain(cell[:200]))):
            outer, inner = fold(parts[1]), fold(parts[2])
            if outer in ("customfield", "カスタムフィールド"):
                return (known[inner], "") if inner in known else None
            if outer in known and inner in known[outer].units:
                return known[outer], parts[2]
        return None

    def _guess(self, folded: list[str]) -> None:
        """Finds the columns that are still missing, and the other half of a date and a time."""
        theirs = "|".join(self.export.headers.values()) if self.export else ""
        reserved = set(map(fold, theirs.split("|")))
        found: dict[str, dict[int, Spelling]] = {}
        for index in self._unused():
            is_stock = self.export and self.export.is_stock(self.cells[index])
            if not (is_stock or folded[index] in reserved or folded[index].startswith("#")):
                for spelling in spellings(self.schema, self.cells[index]):
                    found.setdefault(spelling.column, {})[index] = spelling
        for name, offers in found.items():
            if name in self.schema.layout.headers:
                continue
            own = {index: each for index, each in offers.items() if not each.spans}
            if not own:
                continue
            if self.schema.by_name[name].is_time:
                self._take(name, self._parts_of_time(name, own), own)
            elif name not in self.places:
                self._take(name, [min(own, key=lambda index: own[index].rank)], own)
        if period := self.schema.period:
            self._guess_period({i: s for i, s in found.get(period[0], {}).items() if s.spans})

    def _parts_of_time(self, name: str, offers: dict[int, Spelling]) -> list[int]:
        best = {offers[i].part: i for i in sorted(offers, key=lambda i: (-offers[i].rank, -i))}
        day, clock = best.get(Part.DAY), best.get(Part.CLOCK, best.get(Part.HOURS))
        if name in self.places:
            part = self._part(name)
            other = clock if part is Part.DAY else None if part is Part.BOTH else day
            return [] if other is None else [other]
        pair = [day, clock] if day is not None and clock is not None else []
        if name not in self.schema.period:
            return pair
        if Part.BOTH in best:
            return [best[Part.BOTH]]
        if not pair and (alone := best.get(Part.CLOCK, best.get(Part.UNSAID))) is not None:
            return [alone] if day is None else [day, alone]
        if not pair and day is not None and not self.export:
            # A date alone is read only where leaving it unread would refuse the file.
            wanted = self.schema.by_name[name].required or self.hinted(self.cells[day]) == name
            return [day] if wanted else []
        return pair

    def _guess_period(self, offers: dict[int, Spelling]) -> None:
        """Reads a header such as 作業日 or 作業日時, which speaks of the whole period."""
        period, mapped = self.schema.period, self.schema.layout.headers
        start, end = period[0], period[-1]
        first = next((name for name in period if name in self.places), None)
        days = [index for index, each in offers.items() if each.part is Part.DAY]
        is_wanted = end not in self.places or self.schema.by_name[start].required
        if is_wanted and start not in {*self.places, *mapped} and not self.export:
            self._take(start, self._parts_of_time(start, offers), offers)
            if start in self.places and end not in {*self.places, *mapped}:
                self.places[end] = self.places[start]
        is_alone = first and len(self.places[first]) == 1 and self._part(first) not in _DATED
        if first and is_alone and days and days[0] in self._unused():
            self._take(first, days[:1], offers)
            self.shared_day = days[0]

    def _part(self, name: str) -> Part:
        return self.part_at(self.places[name][0])

    def part_at(self, index: int) -> Part:
        return split_time(fold(split_remark(self.cells[index])[0]))[1]

    def _take(self, name: str, indexes: list[int], offers: dict[int, Spelling]) -> None:
        for index in indexes:
            if name not in self.places:
                self.guessed.add(name)
            self.places.setdefault(name, []).append(index)
            self.remarks[index] = offers[index].remark

    def _borrow(self, folded: list[str]) -> None:
        free = self._unused()
        for name, headers in self.export.headers.items() if self.export else ():
            found = [i for word in headers.split("|") for i in free if folded[i] == fold(word)]
            if not found or name in self.schema.layout.headers:
                continue
            if name in self.places:
                self.spare[name] = found[0]
            else:
                self.places[name] = found[:1]
                self.borrowed.add(name)

    def _unused(self) -> list[int]:
        used = {index for places in self.places.values() for index in places}
        ignored = self.schema.layout.ignored
        return [
            index
            for index, cell in enumerate(self.cells)
            if index not in used and cell.strip() and not (ignored and fold(cell) in ignored)
        ]

    @property
    def unknown(self) -> list[str]:
        return list(dict.fromkeys(self.cells[index].strip() for index in self._unused()))

    @property
    def unread(self) -> list[str]:
        """The unknown headers that are worth a warning, those that may matter most first."""
        spare = {self.cells[index].strip() for index in self.spare.values()}
        headers = [
            header
            for header in self.unknown
            if not fold(header).startswith(("note", "#")) and header not in spare
            if not (self.export and self.export.is_stock(header))
        ]
        return sorted(headers, key=lambda header: self.hinted(header) is None)

    @property
    def missing(self) -> list[Column]:
        mapped = self.schema.layout.headers
        wanted = [c for c in self.schema.by_name.values() if c.required or c.name in mapped]
        return [column for column in wanted if column.name not in self.places]

    @cached_property
    def is_ranged(self) -> bool:
        """Whether one cell holds both the start and the end."""
        period = self.schema.period
        return len(period) > 1 and self.places.get(period[0], 0) == self.places.get(period[-1])

    def remark(self, name: str) -> str:
        """What the mapping, or else the column's own header, says about its values."""
        own = " ".join(self.remarks.get(index, "") for index in self.places.get(name, ()))
        return self.schema.layout.units.get(name) or own.strip()

    @cached_property
    def zones(self) -> dict[str, list[str]]:
        """The zones that each column's header names, and under "" those that the title does."""
        titled = [] if self.schema.layout.has_zone else zones_in(self.title)
        remarks = {name: self.remark(name) for name in self.places}
        # Folding finds a zone that is written with points, as U.T.C. is.
        own = {name: zones_in(text) or zones_in(fold(text)) for name, text in remarks.items()}
        return own | {"": titled}

    @cached_property
    def suffixes(self) -> dict[str, str]:
        """The unit, such as %, that each column's header adds to its cells."""
        return {name: self.schema.by_name[name].suffix(self.remark(name)) for name in self.places}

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
        found = {}
        for header in self.unread:
            word = fold(header)
            near = get_close_matches(word, absent, n=1, cutoff=0.9 if self.export else 0.78)
            near += [known for known in absent if sorted(known) == sorted(word)]
            if near:
                found[header] = absent[near[0]]
            # An export has dozens of columns of its own, so there a hint is too little.
            elif not self.export and (name := self.hinted(header)):
                found[header] = name
        return {header: found[header] for header in self.unknown if header in found}

    def faults(self, noun: str = "column") -> list[tuple[str, str]]:
        """What is wrong with the header, and how to mend each."""
        mapped = self.schema.layout.headers
        # Whoever wrote a mapping has looked at the headers, so there a slip is only a warning.
        slips = {} if mapped else self.slips()
        faults = [
            (
                f"the {noun} {quote(header)} is not known, but looks like {name}",
                'if it is that, name it so; if not, start its name with "note" to have it ignored'
                + self.schema.advice,
            )
            for header, name in slips.items()
        ]
        for column in self.missing:
            if theirs := mapped.get(column.name):
                headers = " and ".join(map(quote, theirs))
                fix = "correct the mapping, or its kind if it is for another file"
                faults.append((f"the mapping's {headers} is not among the headers", fix))
            elif column.name not in slips.values():
                faults.append(
                    (f"the {noun} {column.name} is missing", f"add it{self.schema.advice}")
                )
        return faults
