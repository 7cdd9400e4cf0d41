"""Files of published figures and of adjustments, which let `calc` do without a ledger."""

import re
from collections.abc import Callable
from dataclasses import replace
from decimal import Decimal
from functools import partial
from pathlib import Path
from typing import TypeVar

from monitor.books.published_figures import (
    circuits_meant,
    parse_loss,
    parse_milliseconds,
    parse_percent,
)
from monitor.rating.basis import Adjustment
from monitor.rating.period import Month
from monitor.site.inventory import Inventory
from monitor.tariffs.tariff import Heading
from probes.facts import EPOCH, Published
from probes.parsing.amounts import check_currency, parse_amount
from probes.parsing.options import ReadOptions
from probes.parsing.problems import InputError, suggest
from probes.parsing.text import BadValueError, parse_name, parse_summary, quote
from probes.tables.columns import MONEY, PERCENT, Column, Schema
from probes.tables.rows import Row
from probes.tables.table import read_table

T = TypeVar("T")

_MONTH = Column("month", "料金月|対象月|年月", required=True)
_MS = {"ms": "", "ミリ秒": ""}
_FIRST_DAY = re.compile(r"^([0-9]{4}[-/][0-9]{1,2})[-/]0?1(?:[ T]0?0:00(?::00)?)?$")
PUBLISHED = Schema(
    "published figures",
    (
        _MONTH,
        Column("circuit", "回線|回線番号"),
        Column("tariff", "約款"),
        Column("latency_ms", "latency|遅延|平均遅延", units=_MS),
        Column("availability_percent", "availability|稼働率", units=PERCENT),
        Column("loss_percent", "loss|packet loss|パケット損失率", units=PERCENT),
        Column("jitter_ms", "jitter|ジッタ", units=_MS),
        Column("reference", "出典"),
    ),
)
ADJUSTMENTS = Schema(
    "adjustments",
    (
        Column("contract", "契約", required=True),
        _MONTH,
        Column("amount", "金額", required=True, units=MONEY),
        Column("reason", "理由", required=True),
    ),
)
_FIGURES = {
    "latency_ms": parse_milliseconds,
    "availability_percent": parse_percent,
    "loss_percent": parse_loss,
    "jitter_ms": parse_milliseconds,
}


def _get(row: Row, column: str, parse: Callable[[str], T]) -> T | None:
    def strictly(text: str) -> T:
        try:
            return parse(text)
        except BadValueError:
            raise
        except ValueError as error:
            raise BadValueError(text, "cannot be read", str(error)) from None

    return row.get(column, strictly)


def _month(row: Row) -> Month | None:
    row.require("month")
    # A spreadsheet turns 2026-09 into the month's first day.
    return _get(row, "month", lambda text: Month.parse(_FIRST_DAY.sub(r"\1", text)))


def read_published(path: Path, inventory: Inventory, options: ReadOptions) -> list[Published]:
    """Reads the carriers' figures. A row is for one circuit, or for all on one tariff."""
    table = read_table(path, PUBLISHED, options)
    found: dict[tuple[str, str, Month], Published] = {}
    for row in table:
        month, tariff = _month(row), row.get("tariff", parse_name)
        figures = {name: _get(row, name, parse) for name, parse in _FIGURES.items()}
        stated = {name: value for name, value in figures.items() if value is not None}
        circuits = [name] if (name := row.cells.get("circuit")) else []
        if not circuits and not tariff:
            row.refuse("circuit", "the row names no circuit and no tariff", "fill in one of them")
        if not stated and not row.bad:
            row.refuse("month", "the row gives no figure", f"give one of {', '.join(_FIGURES)}")
        if row.bad or month is None:
            continue
        try:
            meant = circuits_meant(inventory, month, circuits, tariff)
        except InputError as error:
            for problem in error.problems:
                row.refuse("circuit" if circuits else "tariff", problem.what, problem.fix)
            continue
        for circuit, whose in sorted(meant):
            blank = Published(circuit=circuit, month=str(month), tariff=whose, source=row.source)
            before = found.get((circuit, whose, month), blank)
            for name in (n for n in stated if getattr(before, n) not in (None, stated[n])):
                what = f"{quote(row.cells[name])} contradicts {before.source} for {circuit}"
                row.refuse(name, what, "keep one of them")
            reference = row.get("reference", parse_summary) or before.reference
            found[circuit, whose, month] = replace(before, **stated, reference=reference)  # type: ignore[arg-type]
    table.log.finish()
    return list(found.values())


def read_adjustments(path: Path, inventory: Inventory, options: ReadOptions) -> list[Adjustment]:
    """Reads amounts that no rule computes, each with its contract, month and reason."""
    table = read_table(path, ADJUSTMENTS, options)
    found = []
    for row in table:
        row.require("contract", "amount", "reason")
        month, name = _month(row), row.get("contract", parse_name)
        lease = inventory.leases.get(name or "")
        if name and lease is None:
            row.refuse("contract", f"{quote(name)} is unknown", suggest(name, inventory.leases))
        if lease is None or month is None:
            continue
        if not lease.account.serves(month):
            row.refuse("month", f"{name} has no service day in {month}", "correct the month")
        heading = lease.tariff.heading
        amount = row.get("amount", partial(_amount, heading, table.delimiter))
        reason = row.get("reason", parse_summary)
        if amount and reason:
            found.append(
                Adjustment(
                    contract=lease.contract.name,
                    month=str(month),
                    amount=amount,
                    currency=heading.currency,
                    reason=reason,
                    made_at=EPOCH,
                )
            )
    table.log.finish()
    return found


def _amount(heading: Heading, delimiter: str, text: str) -> Decimal:
    check_currency(text, heading.currency)
    amount = parse_amount(text, signed=True, decimal_comma=delimiter == ";")
    if amount.scaleb(heading.decimals) % 1:
        fix = f"write at most {heading.decimals} decimal places"
        raise BadValueError(text, f"is finer than {heading.currency} allows", fix)
    return amount
