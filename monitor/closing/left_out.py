"""Facts and adjustments that the ledger keeps, and that no statement counts."""

from datetime import datetime, timedelta
from shlex import quote

from monitor.books.books import Books
from monitor.ledger.changes import first_evidence
from monitor.ledger.merging import Holding, holding_of, last_merger
from monitor.ledger.records import threads_by_circuit
from monitor.ledger.statements import adjusted_months, find_heads, load_adjustments
from monitor.rating.period import Month
from monitor.timeline.spans import to_micros
from probes.parsing.problems import Problem, first_few

# A removed circuit's facts stay for ever, and must not be warned of for ever.
_RECENT = timedelta(days=62)
_NAMED = 5


async def unknown_circuits(books: Books) -> dict[str, Holding]:
    """The names with facts that count for no circuit."""
    inventory, ledger = books.inventory, books.ledger
    threads = await ledger.read(threads_by_circuit)
    named = {*await ledger.read(first_evidence), *threads} - {""}
    unknown = {}
    for name in sorted(named - inventory.circuits.keys()):
        held, merger = await ledger.read(holding_of, name), await ledger.read(last_merger, name)
        meant = inventory.directory.resolve(name)
        told_again = (
            meant != name and name in threads and threads[name] <= threads.get(meant, set())
        )
        if not (merger and merger.held == held) and (held.probes or not told_again):
            unknown[name] = held
    return unknown


async def left_out(books: Books, now: datetime) -> list[Problem]:
    """Warns of what the statements leave out, before their amounts are sent to a carrier."""
    stranded = await _stranded_adjustments(books)
    return [*books.site.warnings, *stranded, *await _uncounted_facts(books, now)]


async def _stranded_adjustments(books: Books) -> list[Problem]:
    ledger, found = books.ledger, []
    made = await ledger.read(load_adjustments, await ledger.read(adjusted_months))
    for (contract, month), own in sorted(made.items()):
        lease, amount = books.inventory.leases.get(contract), sum(each.amount for each in own)
        if not amount or (lease and lease.account.serves(Month.parse(month))):
            continue
        if not await ledger.read(find_heads, month=month, contracts=[contract]):
            what = f"its adjustment of {amount:,} is on no statement, as it has no service day now"
            fix = "put its row back, undo the adjustment, and enter it on the right contract"
            found.append(Problem(f"contract {contract}, {month}", what, fix))
    return found


async def _uncounted_facts(books: Books, now: datetime) -> list[Problem]:
    found, recent = [], []
    for name, held in (await unknown_circuits(books)).items():
        if (meant := books.inventory.directory.resolve(name)) != name:
            what = f"it has facts from before that name meant {meant}, which are not counted"
            found.append(
                Problem(f"circuit {name}", what, f"run `merge {quote(name)} --into {quote(meant)}`")
            )
        elif max(held.facts_at, held.probes_at) > to_micros(now - _RECENT):
            recent.append(name)
    if recent:
        what = "recent facts are not counted, as no such circuit is configured"
        fix = "if a name is a former or mistyped one, run `merge NAME --into CIRCUIT`"
        found.append(Problem(first_few(recent, _NAMED), what, fix))
    return found
