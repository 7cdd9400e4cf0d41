"""`history`: every fact behind one outage."""

from monitor.cli.ledger import with_books
from monitor.cli.options import ConfigFile, Format, OutputFormat
from monitor.cli.outages import OutageId, print_outages
from monitor.cli.output import print_json, print_line, print_table
from monitor.evidence.history import history_of
from monitor.evidence.outages import find_outage
from monitor.rating.outage_entries import outage_entry
from monitor.site.site import load_for_command


def history(
    outage: OutageId, config: ConfigFile, output_format: OutputFormat = Format.TABLE
) -> None:
    """Show an outage as it stands, and every fact behind it, outranked ones too."""
    site = load_for_command(config)
    found = with_books(site, lambda books, now: find_outage(books, outage, now))
    zone = site.inventory.zone_of(found.circuit)
    entry, facts = outage_entry(found.circuit, found.outage, zone), history_of(found, zone)
    if output_format is Format.JSON:
        print_json({"outage": entry, "facts": facts})
        return
    print_outages([entry])
    for note in entry.notes:
        print_line(note.en)
    print_line("")
    rows = ((fact.recorded_at, fact.kind, fact.source, fact.says) for fact in facts)
    print_table(("Recorded", "Kind", "Source", "Says"), rows, "No facts.")
