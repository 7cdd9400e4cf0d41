"""Facts that are kept, and are not being counted."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import datetime, timedelta
from shlex import quote

from monitor.books import Books
from monitor.cli.reading import warn
from monitor.ledger.changes import first_evidence
from monitor.ledger.merging import Holding, holding_of, last_merger
from monitor.ledger.records import load_every_ticket, threads_by_circuit
from monitor.timeline.spans import to_micros
from monitor.timeline.tickets import usable_tickets
from probes.facts import Ticket
from probes.problems import Problem

# A removed circuit's facts stay for ever, and must not be warned of for ever.
_RECENT = timedelta(days=62)
_NAMED = 5


async def unknown_circuits(books: Books) -> dict[str, Holding]:
    """The names with facts that count for no circuit."""
    estate, ledger = books.site.estate, books.ledger
    threads = await ledger.read(threads_by_circuit)
    named = {*await ledger.read(first_evidence), *threads} - {""}
    unknown = {}
    for name in sorted(named - estate.circuits.keys()):
        held, merger = await ledger.read(holding_of, name), await ledger.read(last_merger, name)
        meant = estate.directory.resolve(name)
        told_again = (
            meant != name and name in threads and threads[name] <= threads.get(meant, set())
        )
        if not (merger and merger.held == held) and (held.probes or not told_again):
            unknown[name] = held
    return unknown


async def warn_of_unknown_circuits(books: Books, now: datetime) -> None:
    recent = []
    for name, held in (await unknown_circuits(books)).items():
        if (meant := books.site.estate.directory.resolve(name)) != name:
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
