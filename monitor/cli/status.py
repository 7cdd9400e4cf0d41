"""`status`: the site at a glance, from the ledger, whether or not the daemon is running."""

from datetime import datetime

from monitor.books.books import Books
from monitor.cli.ledger import catch_up, with_books
from monitor.cli.options import ConfigFile, Format, OutputFormat
from monitor.cli.output import print_json, warn
from monitor.cli.report_output import LanguageFlag
from monitor.cli.status_text import print_overview
from monitor.live.entries import overview_entry
from monitor.live.from_ledger import overview_from_ledger
from monitor.live.overview import Overview
from monitor.runtime.result import Result
from monitor.site.site import load_for_command


def status(
    config: ConfigFile, output_format: OutputFormat = Format.TABLE, language: LanguageFlag = None
) -> None:
    """Show what is down, what the carrier has not been told, the money so far and deadlines."""
    site = load_for_command(config)

    async def work(books: Books, now: datetime) -> Result[Overview]:
        await catch_up(books)
        return await overview_from_ledger(books, now)

    result = with_books(site, work)
    overview, problems = result.value, list(result.problems)
    for problem in problems:
        warn(problem)
    if output_format is Format.JSON:
        print_json(overview_entry(overview, site.inventory, problems))
    else:
        print_overview(overview, site.inventory, language or site.config.language)
