"""`report`: statements from the ledger."""

from datetime import datetime
from typing import Annotated

import typer

from monitor.books.books import Books
from monitor.cli.ledger import catch_up, with_books
from monitor.cli.options import ConfigFile, Contracts, MonthText, month_of
from monitor.cli.output import warned
from monitor.cli.report_output import Destination, LanguageFlag, OutputFile, ReportFormat
from monitor.closing.warnings import warnings_for
from monitor.reports.report import Report
from monitor.reports.selection import Selection, gather
from monitor.runtime.result import Result
from monitor.site.site import load_for_command
from probes.parsing.problems import Problem


def report(
    config: ConfigFile,
    month: MonthText,
    contract: Contracts = None,
    carrier: Annotated[
        str | None, typer.Option(help="Only this carrier's contracts, as a copy to send to it.")
    ] = None,
    revision: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="This revision of one contract.")
    ] = None,
    output_format: ReportFormat = None,
    output: OutputFile = None,
    language: LanguageFlag = None,
) -> None:
    """Show a month's statements: as closed, or as they stand if it is not closed yet."""
    wanted = Selection(month_of(month), contract or (), carrier, revision, language)
    destination = Destination.of(output_format, output)

    async def work(books: Books, now: datetime) -> Report:
        await catch_up(books)
        found = await gather(books, wanted, now)
        warnings = await warnings_for(books, found.statements)
        for each in found.statements if carrier else ():
            if each.in_doubt:
                what = (
                    f"{each.in_doubt:,} {each.currency} is in doubt, which this copy does not say"
                )
                warnings.append(Problem(f"contract {each.contract}", what, "see `review` first"))
        return warned(Result(found, warnings))

    destination.deliver(with_books(load_for_command(config), work))
