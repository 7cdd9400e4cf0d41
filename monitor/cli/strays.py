"""Facts that are kept, and are not being counted."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

from monitor.books import Books
from monitor.cli.reading import warn
from monitor.ledger.changes import first_evidence
from monitor.ledger.records import load_every_ticket, threads_by_circuit
from monitor.timeline.tickets import usable_tickets
from probes.facts import Ticket
from probes.problems import Problem


async def unknown_circuits(books: Books) -> list[str]:
    """Warns of those that have since become another name for a circuit, such as its carrier_id."""
    estate, ledger = books.site.estate, books.ledger
    threads = await ledger.read(threads_by_circuit)
    named = {*await ledger.read(first_evidence), *threads} - {""}
    unknown = []
    for name in sorted(named - estate.circuits.keys()):
        meant = estate.directory.resolve(name)
        if meant == name or name not in threads:
            unknown.append(name)
        elif missing := threads[name] - threads.get(meant, set()):
            unknown.append(name)
            what = (
                f"{len(missing):,} of its tickets and notices, such as {min(missing)!r}, came "
                f"before that name meant {meant}, and are not counted"
            )
            warn(Problem(f"circuit {name}", what, "import or send them again"))
    return unknown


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
