"""Facts that are kept, and are not being counted."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import datetime, timedelta
from shlex import quote

from monitor.books.books import Books
from monitor.cli.output import warn, warn_of
from monitor.ledger.changes import first_evidence
from monitor.ledger.merging import Holding, holding_of, last_merger
from monitor.ledger.records import load_every_ticket, threads_by_circuit
from monitor.ledger.statements import adjusted_months, find_heads, load_adjustments
from monitor.rating.period import Month
from monitor.timeline.spans import to_micros
from monitor.timeline.tickets import usable_tickets
from probes.facts import Ticket
from probes.parsing.problems import Problem

# A removed circuit's facts stay for ever, and must not be warned of for ever.
_RECENT = timedelta(days=62)
_NAMED = 5


async def unknown_circuits(books: Books) -> dict[str, Holding]:
    """The names with facts that count for no circuit."""
    inventory, ledger = books.site.inventory, books.ledger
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


async def warn_of_what_is_left_out(books: Books, now: datetime) -> None:
    """For the commands whose amounts are sent to a carrier."""
    warn_of([*books.site.warnings, *await _stranded_adjustments(books)])
    await _warn_of_unknown_circuits(books, now)


async def _stranded_adjustments(books: Books) -> list[Problem]:
    ledger, found = books.ledger, []
    made = await ledger.read(load_adjustments, await ledger.read(adjusted_months))
    for (contract, month), own in sorted(made.items()):
        lease, amount = books.site.inventory.leases.get(contract), sum(each.amount for each in own)
        if not amount or (lease and lease.account.serves(Month.parse(month))):
            continue
        if not await ledger.read(find_heads, month=month, contracts=[contract]):
            what = f"its adjustment of {amount:,} is on no statement, as it has no service day now"
            fix = "put its row back, undo the adjustment, and enter it on the right contract"
            found.append(Problem(f"contract {contract}, {month}", what, fix))
    return found


async def _warn_of_unknown_circuits(books: Books, now: datetime) -> None:
    recent = []
    for name, held in (await unknown_circuits(books)).items():
        if (meant := books.site.inventory.directory.resolve(name)) != name:
            what = f"it has facts from before that name meant {meant}, which are not counted"
            warn(
                Problem(f"circuit {name}", what, f"run `merge {quote(name)} --into {quote(meant)}`")
            )
        elif max(held.facts_at, held.probes_at) > to_micros(now - _RECENT):
            recent.append(name)
    if recent:
        more = f" and {len(recent) - _NAMED:,} more" if len(recent) > _NAMED else ""
        what = "recent facts are not counted, as no such circuit is configured"
        fix = "if a name is a former or mistyped one, run `merge NAME --into CIRCUIT`"
        warn(Problem(", ".join(recent[:_NAMED]) + more, what, fix))


async def warn_of_unusable_tickets(books: Books) -> None:
    for problem in unusable(await books.ledger.read(load_every_ticket)):
        warn(problem)


def unusable(versions: Iterable[Ticket]) -> Iterator[Problem]:
    by_circuit = defaultdict(list)
    for version in versions:
        by_circuit[version.circuit].append(version)
    for circuit, own in by_circuit.items():
        for ticket, fault in usable_tickets(own)[1]:
            what = f"its latest version is not counted: {fault}"
            yield Problem(f"ticket {ticket.ticket} on {circuit}", what, "mend or withdraw it")
