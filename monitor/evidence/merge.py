"""Counts the facts of a former or mistyped name for a circuit."""

from collections.abc import Sequence
from datetime import datetime
from typing import NamedTuple

from monitor.books.books import Books
from monitor.closing.close import Entered, follow_circuit, revise_touched
from monitor.closing.left_out import unknown_circuits
from monitor.closing.warnings import claimed_twice
from monitor.ledger import merging
from monitor.runtime.result import Result
from probes.parsing.problems import InputError, Problem, suggest


class Merged(NamedTuple):
    """What a merge copied to a circuit, or in a dry run what the old name holds."""

    circuit: str
    facts: int
    probes: int
    followed: Sequence[Entered] = ()  # closed statements of the old name, now on the circuit
    revised: Sequence[Entered] = ()  # closed statements that the copied facts changed


async def merge_circuit(
    books: Books, old: str, into: str, now: datetime, *, dry_run: bool = False
) -> Result[Merged]:
    """Copies the facts under `old` to a circuit, and revises the statements that they change."""
    inventory = books.inventory
    new = inventory.circuit(into).name
    if old in inventory.circuits:
        fix = "rename or remove it in the circuits and contracts files first"
        raise InputError.of(old, "is still configured, so its outages would count twice", fix)
    held = await books.ledger.read(merging.holding_of, old)
    if not old or not (held.facts or held.probes):
        names = list(await unknown_circuits(books))
        fix = suggest(old, names) if names else "every fact has its circuit"
        raise InputError.of("OLD", f"the ledger has nothing under {old!r}", fix)
    before = await books.ledger.read(merging.last_merger, old)
    if before and before.into != new:
        what = f"was merged into {before.into}, so its outages would count twice"
        raise InputError.of(old, what, f"if that is now {new}, merge {before.into} into it")
    if dry_run:
        return Result(Merged(new, held.facts, held.probes))

    copied = await books.ledger.write(merging.merge, old, new, inventory.zones, now)
    followed = (await follow_circuit(books, old, new, now)).entered
    revised = (await revise_touched(books, now)).entered
    warnings = await claimed_twice(books, lambda head: head.circuit == new)
    for day in copied.days_left:
        where = f"{old}, {day.astimezone(inventory.zone_of(new)):%Y-%m-%d}"
        what = f"its probes are left out: {new} has its own, and the raw samples are pruned"
        warnings.append(Problem(where, what, "check that month's outages"))
    return Result(Merged(new, copied.facts, copied.probes, followed, revised), warnings)
