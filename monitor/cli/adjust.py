"""`adjust`: an amount that no rule computes."""

from datetime import datetime
from typing import Annotated

import typer

from monitor.books.books import Books
from monitor.cli.ledger import catch_up, with_books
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
from monitor.cli.output import print_line, warn
from monitor.ledger.statements import add_adjustment
from monitor.rating.basis import Adjustment
from monitor.site.site import load_for_books
from probes.parsing.amounts import check_currency, parse_amount
from probes.parsing.problems import InputError, Problem


def adjust(
    contract: Annotated[str, typer.Argument(help="The contract's name.")],
    config: ConfigFile,
    month: MonthText,
    amount: Annotated[str, typer.Option(help="Added to the refund; negative to take away.")],
    reason: Reason,
    author: Author = "",
) -> None:
    """Add a manual adjustment to a statement. To undo one, add its opposite."""
    site, period = load_for_books(config), begun_month_of(month)
    value = parsed("--amount", amount, lambda text: parse_amount(text, signed=True))

    async def work(books: Books, now: datetime) -> None:
        await catch_up(books)
        found = await books.statements(period, now, [contract])
        if not found:
            site.inventory.lease(contract)
            raise InputError.of("--month", f"{contract} has no service day in {period}")
        statement = found[0]
        parsed("--amount", amount, lambda text: check_currency(text, statement.currency))
        if not value or value != value.quantize(statement.total):
            what = f"{value} is zero, or finer than {statement.currency} allows"
            raise InputError.of("--amount", what, "write an amount that can be paid")
        if statement.total + value < 0:
            what = f"{value:,} would take the refund of {statement.total:,} below zero"
            raise InputError.of("--amount", what, "take away no more than is due")
        adjustment = Adjustment(
            contract=contract,
            month=str(period),
            amount=value,
            currency=statement.currency,
            reason=reason_of(reason),
            author=author_of(author),
            made_at=now,
        )
        await books.ledger.write(
            add_adjustment, adjustment, statement.circuit, statement.period_start
        )
        await catch_up(books)
        (after,) = await books.statements(period, now, [contract])
        print_line(f"{contract} {period}: {after.total:,} {after.currency}.")
        if after.total < statement.total + value:
            what = "earlier adjustments take away more than is due, and this one offsets them first"
            warn(Problem(f"contract {contract}, {period}", what, "undo them with their opposites"))

    with_books(site, work)
