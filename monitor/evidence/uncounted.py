"""What has arrived and is not being counted."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from monitor.books.books import Books
from monitor.closing.left_out import unknown_circuits
from monitor.ledger.records import load_every_ticket, load_tickets
from monitor.ledger.set_aside import SetAside, load_set_aside
from monitor.runtime.result import Result
from monitor.timeline.tickets import fault_in, usable_tickets
from probes.facts import Fact, Ticket
from probes.parsing.problems import Problem


class Uncounted(NamedTuple):
    """The messages that were refused, and the names that have facts but are no circuit."""

    messages: list[SetAside]
    unknown_circuits: list[str]


async def list_uncounted(books: Books) -> Result[Uncounted]:
    """Lists what counts for nothing. The warnings name the tickets that cannot be counted."""
    messages, names = await books.ledger.read(load_set_aside), await unknown_circuits(books)
    tickets = await books.ledger.read(load_every_ticket)
    return Result(Uncounted(messages, list(names)), list(unusable(tickets)))


async def not_counted_yet(books: Books, stored: Sequence[Fact]) -> list[Problem]:
    """Warns of the tickets that do not count, among facts that have just been stored.

    A version with both a start and a later restoration is not looked up, so a bulk load of
    finished tickets costs no query.
    """
    doubtful = {
        (each.ticket, each.circuit)
        for each in stored
        if isinstance(each, Ticket)
        and (fault_in(each) or not (each.started_at and each.restored_at))
    }
    if not doubtful:
        return []
    versions = await books.ledger.read(load_tickets, {number for number, _ in doubtful})
    return list(unusable(each for each in versions if (each.ticket, each.circuit) in doubtful))


def unusable(versions: Iterable[Ticket]) -> Iterator[Problem]:
    """Warns of each ticket whose latest state cannot stand for an outage."""
    by_circuit = defaultdict(list)
    for version in versions:
        by_circuit[version.circuit].append(version)
    for circuit, own in by_circuit.items():
        for ticket, fault in usable_tickets(own)[1]:
            what = f"its latest version is not counted: {fault}"
            yield Problem(f"ticket {ticket.ticket} on {circuit}", what, "mend or withdraw it")
