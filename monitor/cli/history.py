"""`history`: every fact behind one outage."""

from monitor.cli.ledger import with_books
from monitor.cli.options import ConfigFile, Format, OutputFormat
from monitor.cli.outages import OutageId, print_outages
from monitor.cli.output import print_json, print_line, print_table
from monitor.cli.report_output import LanguageFlag
from monitor.evidence.history import history_of
from monitor.evidence.outages import find_outage
from monitor.i18n import Text
from monitor.rating.outage_entries import outage_entry
from monitor.site.site import load_for_command

_HEADERS = (
    Text("Recorded", "記録日時"),
    Text("Kind", "種類"),
    Text("Source", "取得元"),
    Text("Says", "内容"),
)


def history(
    outage: OutageId,
    config: ConfigFile,
    output_format: OutputFormat = Format.TABLE,
    language: LanguageFlag = None,
) -> None:
    """Show an outage as it stands, and every fact behind it, outranked ones too."""
    site = load_for_command(config)
    found = with_books(site, lambda books, now: find_outage(books, outage, now))
    zone = site.inventory.zone_of(found.circuit)
    entry, facts = outage_entry(found.circuit, found.outage, zone), history_of(found, zone)
    if output_format is Format.JSON:
        print_json({"outage": entry, "facts": facts})
        return
    language = language or site.config.language
    print_outages([entry], language)
    for note in entry.notes:
        print_line(note[language])
    print_line("")
    rows = ((fact.recorded_at, fact.kind_name, fact.source, fact.said) for fact in facts)
    print_table(_HEADERS, rows, Text("No facts.", "記録はありません。"), language=language)
