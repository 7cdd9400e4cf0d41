"""Fills in the past from the sources, and says what was found."""

from collections.abc import AsyncIterator, Callable, Sequence
from contextlib import AsyncExitStack, asynccontextmanager
from dataclasses import dataclass, field, replace
from datetime import date, datetime
from pathlib import Path
from tempfile import TemporaryDirectory

from monitor.books.books import Books
from monitor.evidence.effects import Effects, effects_of
from monitor.evidence.imports import why_refused
from monitor.evidence.uncounted import unusable
from monitor.ledger.changes import changes_after, last_change
from monitor.ledger.copies import back_up
from monitor.ledger.database import FILE_NAME, open_ledger
from monitor.ledger.evidence import append
from monitor.ledger.records import load_tickets
from monitor.ledger.views import LedgerView
from monitor.runtime.result import Result
from monitor.site.checks import count_unknown
from monitor.site.site import Site
from monitor.sync.copier import Copier
from monitor.sync.findings import Findings, findings_since
from monitor.timeline.probe_days import midnight
from probes.facts import Fact, Ticket, Watch
from probes.parsing.problems import InputError, Problem, first_few, suggest
from probes.sources.client import SourceError
from probes.sources.connect import connect
from probes.sources.source import Source, to_millis

# It is told a source's name, the days that are done, and the days in all.
Progress = Callable[[str, int, int], None]


@dataclass
class Copied:
    """What one run copied from one source."""

    source: str
    days: int = 0
    read: int = 0  # facts
    new: int = 0
    error: str | None = None  # why it stopped early
    warnings: list[Problem] = field(default_factory=list)
    refused: list[Problem] = field(default_factory=list)  # tickets that could not be read


@dataclass(frozen=True, slots=True)
class Synced:
    """What a run copied, what its tickets changed, and what the ledger now shows."""

    sources: list[Copied]
    effects: Effects
    findings: Findings


def open_source(site: Site, name: str) -> Source:
    """The source of that name, with its circuits. Close its client afterwards."""
    sources, inventory = site.config.sources, site.inventory
    if name not in sources:
        what = f"{name!r} is not a [sources.NAME] of {site.path}"
        raise InputError.of("source", what, suggest(name, sources))
    return connect(name, sources[name], inventory.circuits.values(), inventory.read_options())


async def sync(
    books: Books,
    now: datetime,
    name: str | None = None,
    since: datetime | None = None,
    *,
    again: bool = False,
    dry_run: bool = False,
    progress: Progress = lambda *_: None,
) -> Result[Synced]:
    """Copies what the ledger lacks from one source, or from all. One that fails stops no other.

    Without `since`, a circuit that was never copied starts with last month. A dry run does the
    same to a copy of the ledger, so that it holds up no other writer.
    """
    site = books.site
    if not site.config.sources:
        raise InputError.of(str(site.path), "there is no source", "add a [sources.NAME] table")
    if since and since > now:
        raise InputError.of("--since", "is in the future", "check the year")
    if again and since is None:
        raise InputError.of("--again", "needs --since", "say from when to read again")
    default = midnight(date(*site.inventory.month_at(now).plus(-1), 1), site.inventory.zone)
    async with AsyncExitStack() as stack:
        sources = [open_source(site, each) for each in ([name] if name else site.config.sources)]
        for source in sources:
            stack.push_async_callback(source.client.close)
        if dry_run:
            books = await stack.enter_async_context(_rehearsal(books))
        runs = [_Run(source, books, now) for source in sources]
        for run in (run for run in runs if not run.has_tickets):
            await run.copy(default, since, again, progress)
        # Only tickets replace values. A snapshot held any longer would swell SQLite's log.
        async with books.ledger.snapshot() as snapshot:
            before = replace(books, ledger=LedgerView(books.ledger, snapshot))
            seq = await snapshot.run_sync(last_change)  # the first read fixes the snapshot
            for run in (run for run in runs if run.has_tickets):
                await run.copy(default, since, again, progress)
            touched = await books.ledger.read(changes_after, seq)
            effects = await effects_of(touched, before, books, now)
        circuits = {circuit for run in runs for circuit in run.circuits}
        found = await findings_since(books, circuits, since or default, now)
    copied = [run.copied for run in runs]
    stopped = (Problem(f"source {each.source}", each.error) for each in copied if each.error)
    return Result(
        Synced(copied, effects, found.value),
        [*(warning for each in copied for warning in each.warnings), *found.warnings],
        [*(problem for each in copied for problem in each.refused), *stopped],
    )


@asynccontextmanager
async def _rehearsal(books: Books) -> AsyncIterator[Books]:
    """A copy of the books that is thrown away afterwards."""
    folder = books.site.config.data_dir
    with TemporaryDirectory(dir=folder if folder.is_dir() else None, prefix=".dry-run-") as scratch:
        await back_up(books.ledger, Path(scratch) / FILE_NAME)
        async with open_ledger(Path(scratch)) as ledger:
            yield replace(books, ledger=ledger)


class _Run:
    """One source's part of a sync."""

    def __init__(self, source: Source, books: Books, now: datetime) -> None:
        self.copied = Copied(source.name)
        self._books, self._now = books, now
        self._copier = Copier(source, books, self._store)
        self._tickets: list[Ticket] = []
        self.has_tickets = any(feed.kind == "tickets" for feed in self._copier.feeds)

    @property
    def circuits(self) -> list[str]:
        """The circuits that the source can speak for."""
        if self.has_tickets:
            return list(self._books.inventory.circuits)
        return [feed.circuit.name for feed in self._copier.feeds]

    async def copy(
        self, default: datetime, since: datetime | None, again: bool, progress: Progress
    ) -> None:
        copier, copied, now = self._copier, self.copied, to_millis(self._now)
        asked = to_millis(since) if since else None
        try:
            copied.warnings += await copier.begin(now, to_millis(default), asked, again=again)
            days = copier.days(now)
            for start in days:
                progress(copied.source, copied.days, len(days))
                day = await copier.copy(start, now)
                copied.days += 1
                copied.refused += (each for each in day.problems if each not in copied.refused)
                copied.warnings += (each for each in day.notes if each not in copied.warnings)
            progress(copied.source, copied.days, len(days))
            copied.warnings += self._not_found()
        except SourceError as error:
            copied.error = str(error)
        fate = "are kept, but no listed contract prices them"
        copied.warnings += count_unknown(self._tickets, self._books.inventory, fate).warnings
        numbers = {ticket.ticket for ticket in self._tickets}
        copied.warnings += unusable(await self._books.ledger.read(load_tickets, numbers))

    async def _store(self, facts: Sequence[Fact]) -> None:
        books = self._books
        new, too_old = await books.ledger.write(append, facts, books.inventory.zones, self._now)
        self.copied.read += 0 if isinstance(facts[0], Watch) else len(facts)
        self.copied.new += new
        if self.has_tickets:
            self._tickets += (fact for fact in facts if isinstance(fact, Ticket))
        if too_old:
            self.copied.warnings.append(why_refused(too_old))

    def _not_found(self) -> list[Problem]:
        copier, name = self._copier, self.copied.source
        if not copier.feeds:
            fix = f"write {name} in the source column of the circuits file"
            return [Problem(f"source {name}", "no circuit is read from it", fix)]
        advice = {
            "interface": f"`circuit-sla discover --source {name}` lists those that it has",
            "probes": "check that the target is written as the source has it",
        }
        problems = []
        for kind, fix in advice.items():
            lost = [
                f"{feed.circuit.name} ({feed.origin})"
                for feed in copier.feeds
                if feed.kind == kind and copier.cursor.places[feed.key].first_found is None
            ]
            if lost:
                what = f"it has nothing of the {kind} of {first_few(lost, 5)}"
                problems.append(Problem(f"source {name}", what, fix))
        return problems
