"""`adjust`: an amount that no rule computes."""

from datetime import datetime
from typing import Annotated

import typer

from monitor.books.books import Books
from monitor.cli.ledger import announce, catch_up, with_books
from monitor.cli.options import (
    Author,
    ConfigFile,
    MonthText,
    Reason,
    author_of,
    begun_month_of,
    parsed,
    reason_of,
)
from monitor.cli.output import print_line, warned
from monitor.closing.adjustments import adjust_statement
from monitor.site.site import load_for_command
from probes.parsing.amounts import parse_amount


def adjust(
    contract: Annotated[str, typer.Argument(help="The contract's name.")],
    config: ConfigFile,
    month: MonthText,
    amount: Annotated[str, typer.Option(help="Added to the refund; negative to take away.")],
    reason: Reason,
    author: Author = "",
) -> None:
    """Add a manual adjustment to a statement. To undo one, add its opposite."""
    site, period = load_for_command(config), begun_month_of(month)
    value = parsed("--amount", amount, lambda text: parse_amount(text, signed=True))
    why, who = reason_of(reason), author_of(author)

    async def work(books: Books, now: datetime) -> None:
        await catch_up(books)
        result = await adjust_statement(
            books, contract, period, value, now, reason=why, author=who, written_as=amount
        )
        statement, revised = warned(result)
        await announce(books, revised)
        print_line(f"{contract} {period}: {statement.total:,} {statement.currency}.")

    with_books(site, work)
