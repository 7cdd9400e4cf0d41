"""Finds what some facts would change, without keeping them."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime

from monitor.books.books import Books
from monitor.evidence.effects import Effects, effects_of
from monitor.ledger.changes import changes_after, last_change
from monitor.ledger.evidence import append
from monitor.ledger.views import LedgerView
from probes.facts import Record


class Rehearsal:
    """Stands in for an action's `store`. It writes the facts, prices them, and rolls them back."""

    def __init__(self, books: Books, now: datetime) -> None:
        self._books, self._now = books, now
        self.effects = Effects()

    async def store(self, facts: Sequence[Record]) -> None:
        books, ledger = self._books, self._books.ledger
        async with ledger.snapshot() as earlier, ledger.writing() as later:
            seq = await earlier.run_sync(last_change)
            await later.run_sync(append, facts, books.inventory.zones, self._now)
            before, after = (replace(books, ledger=LedgerView(ledger, c)) for c in (earlier, later))
            touched = await later.run_sync(changes_after, seq)
            self.effects = await effects_of(touched, before, after, self._now)
            await later.rollback()
