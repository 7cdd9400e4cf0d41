"""Closed statements of two contracts that claim the same days of a circuit from one carrier.

Closing refuses that, but a merge or `--reprice` can bring it about afterwards.
"""

from collections import defaultdict
from collections.abc import Callable
from datetime import timedelta
from itertools import combinations

from monitor.books.books import Books
from monitor.ledger.statements import RevisionRef, find_heads, load_closed
from monitor.rating.period import Month
from monitor.rating.rate import Rated
from monitor.timeline.spans import clip, subtract, total
from probes.parsing.problems import Problem

_HANDOVER = timedelta(days=1)  # some tariffs serve the day on which a contract ends


async def claimed_twice(books: Books, wanted: Callable[[RevisionRef], bool]) -> list[Problem]:
    """Those pairs of which either is `wanted`."""
    by_circuit: dict[str, list[RevisionRef]] = defaultdict(list)
    for head in await books.ledger.read(find_heads, claimable=True):
        by_circuit[head.circuit].append(head)
    found = []
    for heads in by_circuit.values():
        for one, other in combinations(sorted(heads, key=lambda head: head.month), 2):
            if one.contract == other.contract or not (wanted(one) or wanted(other)):
                continue
            if Month.parse(other.month) <= Month.parse(one.month).plus(1):
                pair = await books.ledger.read(load_closed, [one, other])
                if _overlap(books, *pair):
                    found.append(_problem(books, *pair))
    return found


def _overlap(books: Books, one: Rated, other: Rated) -> bool:
    ours, theirs = one.statement, other.statement
    if ours.carrier != theirs.carrier or not ours.total or not theirs.total:
        return False
    shared = clip([one.bill.span], other.bill.span)
    first, second = (books.site.inventory.leases.get(each.contract) for each in (ours, theirs))
    if first and second:  # days that the file gives to both draw a warning of their own
        shared = subtract(shared, clip([first.account.service], second.account.service))
    return total(shared) > _HANDOVER


def _problem(books: Books, one: Rated, other: Rated) -> Problem:
    ours, theirs = one.statement, other.statement
    where = f"{ours.contract}/{ours.month} and {theirs.contract}/{theirs.month}"
    what = f"both price the same days of {ours.circuit}, which would be claimed twice"
    fix = "cancel one with `adjust`, by the opposite of its total"
    if {ours.contract, theirs.contract} <= books.site.inventory.leases.keys():
        fix = f"run `close --month {ours.month} --reprice` for both, or {fix}"
    return Problem(where, what, fix)
