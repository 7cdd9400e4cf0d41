"""Facts kept under a name that is not a circuit's."""

from monitor.books import Books
from monitor.cli.reading import warn
from monitor.ledger.changes import first_evidence
from monitor.ledger.records import threads_by_circuit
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
