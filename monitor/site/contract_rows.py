"""Joins the rows of one contract into a Contract, and checks that they agree."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Any

from monitor.rating.contract import Charges, Contract
from probes.parsing.text import quote
from probes.tables.rows import Row

# Yields (column, what is wrong, how to mend it) for what only a contract's tariff can tell.
Check = Callable[[Contract], Iterable[tuple[str, str, str]]]

_REQUIRED = ("circuit", "tariff", "start")
_TERMS = (
    *_REQUIRED,
    "end",
    "billing_day",
    "tax_rate",
    "readings",
    "carrier_id",
    "members",
    "baseline_ms",
)
_CHARGES = ("line_charge", "addon_charge", "discount")
# Stands in for a start that cannot be read, so that the tariff can still check the rest.
_SOME_DAY = date(2100, 1, 1)


@dataclass
class ContractRow:
    """One row of the contracts file, with its parsed values."""

    row: Row
    values: dict[str, Any]  # only those that are stated and readable


def contract_from_rows(name: str, entries: list[ContractRow], check: Check | None) -> Contract:
    """Builds the contract as far as it can be read, and reports its faults on its rows."""
    stated = _agreed_terms(name, entries)
    terms = {column: entry.values[column] for column, entry in stated.items()}
    unreadable = {column for entry in entries for column in entry.row.bad}
    entries[0].row.require(*(c for c in _REQUIRED if c not in terms and c not in unreadable))
    start, end = terms.get("start"), terms.get("end")
    if start and end and end < start:
        stated["end"].row.refuse("end", f"{end} is before the start {start}", "correct one")
        end = None
    dated = start and not unreadable & {"effective", "contract"}
    charges = _charges(name, entries, start, end) if start and dated else ()
    start = start or end or _SOME_DAY
    contract = Contract(
        name=name,
        circuit=terms.get("circuit", ""),
        tariff=terms.get("tariff", ""),
        start=start,
        charges=charges or (Charges(effective=start, line=Decimal(0)),),
        end=end,
        billing_day=terms.get("billing_day", 1),
        tax_rate=terms.get("tax_rate"),
        readings=terms.get("readings", ()),
        carrier_id=terms.get("carrier_id", ""),
        members=terms.get("members", ()),
        baseline_ms=terms.get("baseline_ms"),
    )
    if not dated and not any(entry.row.cells.get("line_charge") for entry in entries):
        entries[0].row.require("line_charge")
    if check and contract.tariff:
        for column, what, fix in check(contract):
            row = stated.get(column, entries[0]).row
            if column not in row.bad:
                row.refuse(column, what, fix)
    return contract


def _agreed_terms(name: str, entries: list[ContractRow]) -> dict[str, ContractRow]:
    """Finds the row that first states each term, and refuses any row that contradicts it."""
    stated: dict[str, ContractRow] = {}
    for entry in entries:
        for column in _TERMS:
            if column not in entry.values:
                continue
            first = stated.setdefault(column, entry)
            if first.values[column] != entry.values[column]:
                entry.row.refuse(
                    column,
                    f"{quote(entry.row.cells[column])} contradicts "
                    f"{quote(first.row.cells[column])} at {first.row.source}",
                    f"a further row for {quote(name)} can change only its charges, from the "
                    "date effective; for anything else, end the contract and name a new one",
                )
    return stated


def _charges(
    name: str, entries: list[ContractRow], start: date, end: date | None
) -> tuple[Charges, ...]:
    """Returns the charges by effective date. A blank cell keeps the earlier value."""
    by_day: dict[date, ContractRow] = {}
    for entry in entries:
        row, day = entry.row, entry.values.get("effective", start)
        if day < start:
            row.refuse("effective", f"{day} is before the start {start}", "correct it, or blank it")
        elif end and day > start and day >= end and "end" not in entry.values:
            what = f"{day} is not before {end}, on which another row ends the whole contract"
            row.refuse("effective", what, "blank it if only charges change; else repeat it here")
        elif end and day > end:
            row.log.note(row.where("effective"), f"{day} is after the end {end}")
        first = by_day.setdefault(max(day, start), entry)
        differs = any(first.values.get(c) != entry.values.get(c) for c in _CHARGES)
        if differs and not row.bad and not first.row.bad:
            row.refuse(
                "effective",
                f"{quote(name)} already has other charges from {day}, at {first.row.source}",
                "give the date from which this row's charges apply",
            )
    earliest = by_day[min(by_day)].row
    if min(by_day) > start:
        earliest.refuse(
            "effective",
            f"{quote(name)} has no charges from its start {start} until {min(by_day)}",
            "add a row with the first charges and a blank effective",
        )
    earliest.require("line_charge")
    held = dict.fromkeys(_CHARGES, Decimal(0))
    charges = []
    for day, entry in sorted(by_day.items()):
        for column in _CHARGES:
            if column in entry.values:
                held[column] = entry.values[column]
            elif held[column] and column != "line_charge" and column not in entry.row.bad:
                what = f"the cell is blank, so {held[column]} stays in force from {day}"
                entry.row.log.note(entry.row.where(column), what, "write 0 to end it")
        line, addon, discount = held.values()
        charges.append(Charges(effective=day, line=line, addon=addon, discount=discount))
    return tuple(charges)
