"""`report`: statements from the ledger."""

from datetime import datetime

from monitor.books import Books
from monitor.cli.ledger import catch_up, with_books
from monitor.cli.options import ConfigFile, Contracts, Format, MonthText, OutputFormat, month_of
from monitor.cli.output import print_json
from monitor.cli.statement_table import print_statements
from monitor.rating.statement import Statement, Statements
from monitor.site import load_site


def report(
    config: ConfigFile,
    month: MonthText,
    contract: Contracts = None,
    output_format: OutputFormat = Format.TABLE,
) -> None:
    """Show a month's statements: as closed, or as they stand if it is not closed yet."""
    period = month_of(month)

    async def work(books: Books, now: datetime) -> list[Statement]:
        await catch_up(books)
        return await books.statements(period, now, contract)

    statements = with_books(load_site(config), work)
    if output_format is Format.JSON:
        print_json(Statements(month=str(period), statements=statements))
    else:
        print_statements(str(period), statements)
