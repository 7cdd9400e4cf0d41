"""`set-aside`: what arrived and is not being counted."""

from datetime import datetime

from monitor.books.books import Books
from monitor.cli.ledger import with_books
from monitor.cli.options import ConfigFile, Format, OutputFormat
from monitor.cli.output import print_json, print_line, print_table
from monitor.cli.strays import unknown_circuits, warn_of_unusable_tickets
from monitor.ledger.set_aside import SetAside, load_set_aside
from monitor.site.site import load_for_books


def set_aside(config: ConfigFile, output_format: OutputFormat = Format.TABLE) -> None:
    """List refused messages with their reasons, and unknown circuits that have facts."""
    site = load_for_books(config)

    async def load(books: Books, _: datetime) -> tuple[list[SetAside], list[str]]:
        await warn_of_unusable_tickets(books)
        return await books.ledger.read(load_set_aside), list(await unknown_circuits(books))

    messages, unknown = with_books(site, load)
    rows = [
        each._asdict() | {"payload": each.payload.decode(errors="backslashreplace")}
        for each in messages
    ]
    if output_format is Format.JSON:
        print_json({"messages": rows, "unknown_circuits": unknown})
        return
    cells = (
        (each.at.astimezone(site.inventory.zone), each.source, each.reason, row["payload"][:80])
        for each, row in zip(messages, rows, strict=True)
    )
    print_table(("Received", "From", "Why", "Begins"), cells, "No message was set aside.")
    if unknown:
        print_line(f"Facts are kept for circuits that are not configured: {', '.join(unknown)}")
        print_line("Add such a circuit, or run `merge NAME --into CIRCUIT`.")
