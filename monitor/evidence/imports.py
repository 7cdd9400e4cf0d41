"""Stores a file's facts in the ledger, whole or not at all."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from datetime import datetime
from typing import NamedTuple

from monitor.books.books import Books
from monitor.books.from_files import FileFact
from monitor.books.notice_warnings import notice_warnings
from monitor.evidence.effects import Effects, effects_of
from monitor.evidence.outranked import outranked
from monitor.evidence.sparse import too_sparse
from monitor.evidence.uncounted import unusable
from monitor.ledger.changes import changes_after, last_change
from monitor.ledger.evidence import TOO_OLD, append, withdraw
from monitor.ledger.records import load_notices, load_tickets
from monitor.ledger.views import LedgerView
from monitor.runtime.result import Result
from monitor.site.checks import count_unknown
from probes.facts import Maintenance, Sample, Ticket
from probes.parsing.problems import InputError, Problem

_STEP = 50_000


class Imported(NamedTuple):
    """What an import did, or in a dry run would do."""

    read: int
    changed: int  # facts that were new, or samples that were withdrawn
    unknown_circuits: dict[str, int]  # with the number of facts of each
    effects: Effects


async def import_facts(
    books: Books,
    facts: Sequence[FileFact],
    now: datetime,
    *,
    dry_run: bool = False,
    withdrawn_from: str | None = None,
    progress: Callable[[int], None] | None = None,
) -> Result[Imported]:
    """Stores facts in one transaction. Storing them again changes nothing.

    With `withdrawn_from`, the name of the file that they came in, it takes samples back instead.
    """
    inventory, done, changed = books.inventory, 0, 0
    async with books.ledger.snapshot() as earlier:
        before = replace(books, ledger=LedgerView(books.ledger, earlier))
        async with books.ledger.writing() as connection:
            # A snapshot is fixed by its first read, so this one shows the ledger before the import.
            seq = await earlier.run_sync(last_change)
            for batch in _steps(facts):
                if withdrawn_from:
                    wrong = [fact for fact in batch if isinstance(fact, Sample)]
                    appended = await connection.run_sync(withdraw, wrong, withdrawn_from, now)
                else:
                    appended = await connection.run_sync(append, batch, inventory.zones, now)
                if appended.too_old:
                    fix = "leave out the days that are older than ledger.keep_samples"
                    raise InputError(Problem(s.source, TOO_OLD, fix) for s in appended.too_old[:10])
                changed += appended.new
                done += len(batch)
                if progress:
                    progress(done)
            tickets = [fact for fact in facts if isinstance(fact, Ticket)]
            stored = await connection.run_sync(load_tickets, {each.ticket for each in tickets})
            notices = [fact for fact in facts if isinstance(fact, Maintenance)]
            known = await connection.run_sync(load_notices, notices)
            touched = await connection.run_sync(changes_after, seq)
            if dry_run:
                rehearsed = replace(books, ledger=LedgerView(books.ledger, connection))
                effects = await effects_of(touched, before, rehearsed, now)
                await connection.rollback()
        if not dry_run:  # after the commit, so that no other writer waits for the pricing
            effects = await effects_of(touched, before, books, now)
    unknown = count_unknown(facts, inventory, "are kept, but no listed contract prices them")
    warnings = [*unknown.warnings, *outranked(tickets, stored, inventory), *unusable(stored)]
    warnings += notice_warnings(notices, known, inventory.zone_of)
    if not withdrawn_from:
        warnings += too_sparse(fact for fact in facts if isinstance(fact, Sample))
    return Result(Imported(len(facts), changed, unknown.value, effects), warnings)


def why_refused(too_old: Sequence[Sample]) -> Problem:
    """Explains to their sender why some samples of a message were not stored."""
    return Problem(f"{len(too_old)} of the samples, the first at {too_old[0].time}", TOO_OLD)


def _steps(facts: Sequence[FileFact]) -> Iterator[list[FileFact]]:
    """Splits facts into batches. A circuit's stay together, so a repeated day is seen whole."""
    step: list[FileFact] = []
    for fact in sorted(facts, key=lambda fact: fact.circuit):
        if len(step) >= _STEP and fact.circuit != step[-1].circuit:
            yield step
            step = []
        step.append(fact)
    yield step
