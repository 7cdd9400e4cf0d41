"""`set-aside`: what arrived and is not being counted."""

from monitor.cli.ledger import with_books
from monitor.cli.options import ConfigFile, Format, OutputFormat
from monitor.cli.output import print_json, print_line, print_table, warned
from monitor.evidence.uncounted import list_uncounted
from monitor.site.site import load_for_command


def set_aside(config: ConfigFile, output_format: OutputFormat = Format.TABLE) -> None:
    """List refused messages with their reasons, and unknown circuits that have facts."""
    site = load_for_command(config)
    messages, unknown = warned(with_books(site, lambda books, _: list_uncounted(books)))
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
