"""Accepts entries of the review: an operator has looked at them, and lets the amounts stand."""

import glob
import re
from collections.abc import Awaitable, Callable, Sequence
from datetime import datetime
from fnmatch import fnmatchcase

from monitor.books.books import BATCH, Books
from monitor.ledger.evidence import append
from monitor.rating.period import Month
from monitor.review.entry import AcceptanceEntry, ReviewEntry
from monitor.review.listing import list_review
from monitor.runtime.result import Result
from probes.facts import Acceptance
from probes.parsing import limits
from probes.parsing.problems import InputError, Problem

_ID = re.compile(r"([^*]+)/([0-9]{4}-[0-9]{2})/[^/]+")


async def accept_entries(
    books: Books,
    ids: Sequence[str],
    now: datetime,
    *,
    reason: str,
    author: str,
    source: str,
    store: Callable[[list[Acceptance]], Awaitable[object]] | None = None,
) -> Result[list[ReviewEntry]]:
    """Accepts all of these entries or none, and returns them. In an id, * stands for any text.

    The daemon passes `store`, so that the write goes through its intake and is counted there.
    """
    reason = reason.strip()
    if not reason or len(reason) > limits.SUMMARY_CHARACTERS:
        raise InputError.of("reason", "is blank or too long", "say why, in a few sentences at most")
    review = (await list_review(books, now, *_scope(ids), accepted_too=True)).value
    by_id = {entry.id: entry for entry in review.entries}
    chosen: dict[str, ReviewEntry] = {}
    problems, warnings = [], []
    for wanted in dict.fromkeys(ids):
        names = [wanted] if wanted in by_id else [n for n in by_id if _matches(wanted, n)]
        fresh = {name: by_id[name] for name in names if not by_id[name].accepted}
        chosen |= fresh
        if not names:
            fix = "give an id from `circuit-sla review`; a later fact may have settled this one"
            problems.append(Problem("entry", f"the review has no entry {wanted!r}", fix))
        elif not fresh:
            warnings.append(Problem(wanted, "was accepted before, so nothing more is recorded"))
    if problems:
        raise InputError(problems)
    facts = [
        Acceptance(
            circuit=entry.circuit,
            source=source,
            code=entry.code,
            start=span.start,
            end=span.end,
            made_at=now,
            reason=reason,
            author=author,
        )
        for entry in chosen.values()
        for span in review.spans[entry.id]
    ]
    if facts and store:
        await store(facts)
    elif facts:
        await books.ledger.write(append, facts, books.inventory.zones, now)
    return Result([_as_accepted(each, author, reason, now) for each in chosen.values()], warnings)


def _as_accepted(entry: ReviewEntry, author: str, reason: str, now: datetime) -> ReviewEntry:
    accepted = AcceptanceEntry(author=author, reason=reason, at=now.astimezone(entry.start.tzinfo))
    return entry.model_copy(update={"accepted": accepted})


def _scope(ids: Sequence[str]) -> tuple[Month | None, set[str] | None]:
    """The month and contracts that the ids name, so that no others need be priced."""
    named = [found for each in ids if (found := _ID.fullmatch(each))]
    if len(named) < len(ids):
        return None, None
    contracts, months = {found[1] for found in named}, {found[2] for found in named}
    try:
        month = Month.parse(months.pop()) if len(months) == 1 else None
    except ValueError:
        month = None
    return month, contracts if len(contracts) <= BATCH else None


def _matches(pattern: str, text: str) -> bool:
    """Whether the text fits a pattern in which only * is special."""
    return fnmatchcase(text, "*".join(map(glob.escape, pattern.split("*"))))
