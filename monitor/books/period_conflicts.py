"""Periods that do not fit beside the closed ones, after an edit of the contracts file.

A renamed contract or a changed billing day would otherwise price some days twice, or never.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from datetime import timedelta

from monitor.ledger.changes import Changes
from monitor.ledger.database import Ledger
from monitor.ledger.schema import CHUNK
from monitor.ledger.statements import RevisionRef, heads_touched, load_closed
from monitor.rating.period import Month
from monitor.rating.rate import Rated
from monitor.runtime.batches import batches
from monitor.site.inventory import Lease
from monitor.timeline.probe_days import PROBE_GAP
from monitor.timeline.spans import clip, subtract, to_micros
from probes.parsing.problems import Problem

_A_PERIOD = timedelta(days=32)


async def find_conflicts(
    ledger: Ledger, periods: Sequence[tuple[Lease, Month]], listed: Mapping[str, Lease]
) -> dict[tuple[str, Month], Problem]:
    """Finds the periods that conflict with a closed statement, keyed by contract and month.

    `listed` holds the contracts that are in the contracts file now.
    """
    found = {}
    for batch in batches(periods, CHUNK):
        near = Changes()
        for lease, month in batch:
            start = lease.account.period(month).span.start
            near.touch(lease.contract.circuit, to_micros(start - _A_PERIOD))
        heads: dict[str, list[RevisionRef]] = defaultdict(list)
        for head in await ledger.read(heads_touched, near):
            heads[head.circuit].append(head)
        suspects = [
            (lease, month, head)
            for lease, month in batch
            for head in heads[lease.contract.circuit]
            if _may_conflict(lease, month, head)
        ]
        for some in batches(suspects, CHUNK):
            loaded = await ledger.read(load_closed, [head for _, _, head in some])
            for (lease, month, _), closed in zip(some, loaded, strict=True):
                if problem := _conflict(
                    lease, month, closed, listed.get(closed.statement.contract)
                ):
                    found[lease.contract.name, month] = problem
    return found


def _may_conflict(lease: Lease, month: Month, head: RevisionRef) -> bool:
    """Whether a closed statement is worth loading to compare with this period."""
    closed = Month.parse(head.month)
    if head.contract != lease.contract.name:
        return month.plus(-1) <= closed <= month.plus(1)
    # The usual case needs no loading: the month before reaches just to where this one starts.
    meets = head.reach == to_micros(lease.account.period(month).span.start + PROBE_GAP)
    return closed == month.plus(1) or (closed == month.plus(-1) and not meets)


def _conflict(lease: Lease, month: Month, rated: Rated, today: Lease | None) -> Problem | None:
    """Describes how the period conflicts with a closed statement, if it does.

    `today` is the closed statement's contract as the contracts file has it now.
    """
    was, closed, bill = rated.basis.contract, rated.basis.month, rated.bill
    name, ours = lease.contract.name, lease.account
    where, period = f"contract {name}, {month}", bill.period
    if was.name == name:
        if period.span == ours.period(closed).span:
            return None
        what = f"its periods no longer meet those of {closed}, closed as starting on {period.first}"
        fix = (
            "put billing_day or the tariff back, end the contract and name a new one; "
            f"or, if it was always wrong, run `close --month {closed} --reprice`"
        )
        return Problem(where, what, fix)
    priced = [bill.span]
    fix = "give it its old name, or start it on the day after the last closed period"
    if today and today.contract.circuit == lease.contract.circuit:
        if not today.account.serves(closed) and not rated.statement.total:
            return None  # cancelled by an adjustment
        # Days that the file gives to both are meant so, and draw a warning of their own.
        priced = subtract(priced, [today.account.service])
        fix = f"run `close --month {closed} --reprice`, so that {was.name} gives them up"
    shared = clip(clip(priced, ours.period(month).span), ours.service)
    if rated.tariff.heading.carrier != lease.tariff.heading.carrier or not shared:
        return None
    what = f"its days were closed as {was.name}/{closed}, and would be claimed twice"
    return Problem(where, what, fix)
