"""Manual adjustments: amounts that no rule computes."""

from datetime import datetime
from decimal import Decimal
from typing import NamedTuple

from monitor.books.books import Books
from monitor.closing.close import Entered, revise_touched
from monitor.closing.warnings import warnings_for
from monitor.ledger.statements import add_adjustment
from monitor.rating.basis import Adjustment
from monitor.rating.period import Month
from monitor.rating.statement import Statement
from monitor.runtime.result import Result
from probes.parsing.amounts import check_currency
from probes.parsing.problems import InputError, Problem


class Adjusted(NamedTuple):
    """A statement after an adjustment, and the revisions that were entered for it."""

    statement: Statement
    revised: list[Entered]


async def adjust_statement(
    books: Books,
    contract: str,
    month: Month,
    amount: Decimal,
    now: datetime,
    *,
    reason: str,
    author: str,
    written_as: str = "",
) -> Result[Adjusted]:
    """Adds an amount to a statement's refund, or takes a negative one away.

    `written_as` is the amount as it was typed, so that another currency's sign is refused.
    """
    if not reason.strip():
        raise InputError.of("--reason", "is blank", "say why, for whoever reads the statement")
    found = await books.statements(month, now, [contract])
    if not found:
        books.inventory.lease(contract)
        raise InputError.of("--month", f"{contract} has no service day in {month}")
    before = found[0]
    _check_amount(before, amount, written_as)
    adjustment = Adjustment(
        contract=contract,
        month=str(month),
        amount=amount,
        currency=before.currency,
        reason=reason.strip(),
        author=author,
        made_at=now,
    )
    await books.ledger.write(add_adjustment, adjustment, before.circuit, before.period_start)
    revised = (await revise_touched(books, now)).entered
    (after,) = await books.statements(month, now, [contract])
    warnings = await warnings_for(books, [after])
    if after.total < before.total + amount:
        where = f"contract {contract}, {month}"
        what = "earlier adjustments take away more than is due, and this one offsets them first"
        warnings.append(Problem(where, what, "undo them with their opposites"))
    return Result(Adjusted(after, revised), warnings)


def _check_amount(statement: Statement, amount: Decimal, written_as: str) -> None:
    try:
        check_currency(written_as, statement.currency)
    except ValueError as error:
        raise InputError.of("--amount", str(error)) from None
    if not amount or amount != amount.quantize(statement.total):
        what = f"{amount} is zero, or finer than {statement.currency} allows"
        raise InputError.of("--amount", what, "write an amount that can be paid")
    if statement.total + amount < 0:
        what = f"{amount:,} would take the refund of {statement.total:,} below zero"
        raise InputError.of("--amount", what, "take away no more than is due")
