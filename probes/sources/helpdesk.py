"""A helpdesk as a source. Each kind fetches rows like those of its export, and this reads them."""

from abc import abstractmethod
from collections.abc import AsyncGenerator, AsyncIterator, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from hashlib import sha256
from typing import NamedTuple

from probes.facts import Fact, Ticket
from probes.parsing.options import Layout, ReadOptions
from probes.parsing.problems import InputError, Problem, first_few
from probes.parsing.text import quote
from probes.sources.client import Client, SourceError
from probes.sources.settings import HelpdeskSettings
from probes.sources.source import Day, DayReader, Feed, Source
from probes.tables.columns import under
from probes.tables.header import Header
from probes.tickets import read_ticket_rows, with_ticket_mapping
from probes.tickets.files import FILE_SCHEMA

PAGE = 100  # tickets
_MOST_PAGES = 1000  # of one day
_PASSES = 3


class Export(NamedTuple):
    """One ticket, keyed by the headers that the helpdesk's own CSV export would have."""

    number: str
    updated: int
    stock: Mapping[str, str]  # the fields that every ticket of this helpdesk has
    own: Mapping[str, str]  # those that the site has added, or may have named in its mapping


class Page(NamedTuple):
    """One reply's tickets."""

    exports: list[Export]
    total: int | None = None  # of all pages, where they are found by an offset


class Helpdesk(Source):
    """A source of tickets. They go through the same mapping and vocabulary as a file's."""

    def __init__(
        self, name: str, settings: HelpdeskSettings, client: Client, options: ReadOptions
    ) -> None:
        super().__init__(name, client)
        self.filter = settings.filter.strip()
        mapping = settings.mapping
        self.options = with_ticket_mapping(options, mapping) if mapping else options
        # With another filter or mapping, the days that were read may hold other tickets.
        choice = repr((settings.url, self.filter, mapping and mapping.read_bytes()))
        self._origin = sha256(choice.encode()).hexdigest()[:16]

    def feeds(self) -> list[Feed]:
        return [Feed("tickets", self._origin)]

    def reader(self, day: Day) -> DayReader:
        return _Reader(day, self)

    @abstractmethod
    def pages(self, start: int, end: int) -> AsyncIterator[Page]:
        """Yields the tickets that match the filter and were last changed in the range."""

    def columns(self, stock: Iterable[str], own: Iterable[str]) -> "Columns":
        return _columns(self.options.layout, tuple(stock), tuple(own))


class Columns(NamedTuple):
    """What the ticket reader makes of a site's own fields, of which there may be hundreds."""

    read: frozenset[str]
    resembling: frozenset[str]  # one of ours, so that a value in them is an error
    circuit: tuple[str, ...]


@lru_cache(maxsize=64)
def _columns(layout: Layout, stock: tuple[str, ...], own: tuple[str, ...]) -> Columns:
    header = Header(under(FILE_SCHEMA, layout), (*stock, *own))
    used = [*(at for places in header.places.values() for at in places), *header.spare.values()]
    return Columns(
        frozenset(header.cells[at] for at in used),
        frozenset(header.slips()),
        tuple(header.cells[at] for at in header.places.get("circuit", ())),
    )


class _Reader(DayReader):
    def __init__(self, day: Day, helpdesk: Helpdesk) -> None:
        super().__init__(day)
        self._helpdesk = helpdesk
        self._options = replace(helpdesk.options, warn=lambda note: day.notes.append(note))
        self._read: dict[str, Export] = {}  # each ticket as it was last seen

    async def read(self, start: int, end: int) -> AsyncGenerator[Sequence[Fact], None]:
        day, (feed,) = self.day, self.day.feeds
        start, end = max(start, day.start, feed.since), min(end, day.end)
        unnamed: list[str] = []
        async for page in self._pages(start, end):
            # Checked again here, as a helpdesk may drop a term that it does not understand.
            wanted = (each for each in page.exports if start <= each.updated < end)
            yield [ticket for export in wanted for ticket in self._tickets(export, unnamed)]
        # Afterwards: with credentials that have lapsed, a helpdesk may answer as to a stranger.
        await self._helpdesk.check()
        day.found.add(feed.key)
        if unnamed:
            what = f"left out {first_few(unnamed, 5)}, with no circuit named"
            fix = "fill in a field named Circuit, name the field in a mapping, or narrow the filter"
            day.notes.append(Problem(f"source {self._helpdesk.name}", what, fix))

    async def _pages(self, start: int, end: int) -> AsyncIterator[Page]:
        for _ in range(_PASSES if start < end else 0):
            totals, last, count = set(), None, 0
            async for page in self._helpdesk.pages(start, end):
                count += 1
                if count > _MOST_PAGES or (page.exports and page.exports == last):
                    raise SourceError("its pages of tickets do not come to an end")
                totals.add(page.total)
                last = page.exports
                yield page
            # If not, a ticket left the range meanwhile, and another slid into an earlier page.
            if len(totals) <= 1:
                return
        if start < end:
            raise SourceError("its tickets kept changing while they were being read")

    def _tickets(self, export: Export, unnamed: list[str]) -> list[Ticket]:
        if self._read.get(export.number) == export:
            return []
        self._read[export.number] = export
        columns = self._helpdesk.columns(export.stock, export.own)
        row = dict(export.stock)
        for header, text in export.own.items():
            if header in columns.read or (text and header in columns.resembling):
                row[header] = text
        # A field whose name only resembles "circuit" is reported by the reader.
        if not any(map(row.get, (*columns.circuit, *columns.resembling))):
            unnamed.append(quote(export.number))
            return []
        try:
            return read_ticket_rows([row], f"{self._helpdesk.name} {export.number}", self._options)
        except InputError as error:
            self.day.problems += error.problems
            return []
