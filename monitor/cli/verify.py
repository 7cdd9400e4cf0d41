"""`verify`: closed statements, recomputed."""

import typer

from monitor.cli.ledger import require_ledger, with_books
from monitor.cli.options import AnyMonth, ConfigFile, Format, OutputFormat, month_of
from monitor.cli.output import print_json, print_line, warned
from monitor.closing.verify import verify as recompute
from monitor.site.site import load_for_command


def verify(
    config: ConfigFile, month: AnyMonth = None, output_format: OutputFormat = Format.TABLE
) -> None:
    """Recompute closed statements from the ledger. Exits 1 if any differs."""
    period = str(month_of(month)) if month else None
    require_ledger(site := load_for_command(config))
    checked, found = warned(with_books(site, lambda books, now: recompute(books, now, period)))
    if output_format is Format.JSON:
        print_json({"checked": checked, "discrepancies": [each._asdict() for each in found]})
    else:
        for each in found:
            print_line(
                f"{each.contract} {each.month} r{each.revision} differs from {each.against}:"
            )
            for difference in each.differences:
                print_line(f"  {difference}")
        print_line(f"Revisions checked: {checked:,}. Discrepancies: {len(found):,}.")
        if found:
            print_line(
                "`circuit-sla close --month M` enters a new revision from the ledger's facts."
            )
    raise typer.Exit(1 if found else 0)
