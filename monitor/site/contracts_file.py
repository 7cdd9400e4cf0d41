"""The contracts file: a row for each contract, and a further row for each change of charges."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from itertools import pairwise, product
from pathlib import Path
from typing import Any

from monitor.rating.contract import Charges, Contract
from monitor.rating.period import Account
from monitor.tariffs.tariff import Heading
from probes.circuits_file import CARRIER_ID, CIRCUIT
from probes.parsing.amounts import check_currency, parse_amount, parse_count, parse_share
from probes.parsing.dates import parse_date
from probes.parsing.options import ReadOptions
from probes.parsing.text import BadValueError, parse_name, plain, quote
from probes.tables.columns import MONEY, PERCENT, Column, Schema
from probes.tables.rows import ParseLog, Row
from probes.tables.table import Table, read_table

# Yields (column, what is wrong, how to mend it) for what only a contract's tariff can tell.
Check = Callable[[Contract], Iterable[tuple[str, str, str]]]

_SCHEMA = Schema(
    "contracts",
    (
        Column("contract", "contract id|contract name|契約|契約名|契約ID|契約番号", required=True),
        CIRCUIT,
        Column("tariff", "約款|料金表|タリフ", required=True),
        Column(
            "line_charge",
            "monthly charge|回線料金|回線使用料|月額|月額料金|月額回線料金",
            required=True,
            hints="linecharge|月額|回線料",
            units=MONEY,
        ),
        Column(
            "addon_charge",
            "addon|addons|addon charges|加算額|加算料金|付加料金",
            hints="addon|加算|付加",
            units=MONEY,
        ),
        Column(
            "discount",
            "discount rate|割引|割引率|長期割引|長期割引率",
            hints="disc|割引|値引",
            units=PERCENT,
        ),
        Column(
            "start",
            "start date|開始|開始日|利用開始日|契約開始日|提供開始日|開通日",
            required=True,
        ),
        Column(
            "end",
            "end date|ends|ended|end_at|終了|終了日|利用終了日|契約終了日|解約日|廃止日",
            hints="enddate|endson|until|expir|terminat|cancel|終了|解約|廃止",
        ),
        # Not 締日, which is the last day of a period rather than the first.
        Column("billing_day", "起算日", hints="billing|起算|締|請求日"),
        Column(
            "effective",
            "effective date|effective from|適用日|適用開始日|変更日|改定日",
            hints="effect|validfrom|適用",
        ),
        Column("tax_rate", "tax|税率|消費税率", hints="tax|vat|税率", units=PERCENT),
        Column("readings", "reading|解釈"),
        CARRIER_ID,
    ),
    configured=True,
)
_TERMS = ("circuit", "tariff", "start", "end", "billing_day", "tax_rate", "readings", "carrier_id")
_CHARGES = ("line_charge", "addon_charge", "discount")
# Stands in for a start that cannot be read, so that the tariff can still check the rest.
_SOME_DAY = date(2100, 1, 1)


@dataclass
class _Entry:
    row: Row
    values: dict[str, Any]  # only those that are stated and readable


def read_contracts(
    path: Path,
    options: ReadOptions,
    check: Check | None = None,
    heading_of: Callable[[str], Heading | None] = lambda tariff: None,
) -> list[Contract]:
    table = read_table(path, _SCHEMA, options)
    parsers = _parsers(table, options)
    groups: dict[str, list[_Entry]] = {}
    for row in table:
        row.bad += tuple(column.name for column in table.header.missing)  # said once already
        row.require("contract")
        values = {name: row.get(name, parsers[name]) for name in table.header.places}
        entry = _Entry(row, {name: value for name, value in values.items() if value is not None})
        groups.setdefault(entry.values.get("contract", row.source), []).append(entry)
    contracts = [_contract(name, entries, check) for name, entries in groups.items()]
    for contract in contracts:
        if heading := heading_of(contract.tariff):
            _check_currency(groups[contract.name], heading.currency)
    if not table.log.problems:
        _note_shared_circuits(contracts, heading_of, table.log)
    table.log.problems.sort(key=lambda problem: _line_of(problem.where, path.name))
    table.log.finish()
    return contracts


def _line_of(where: str, name: str) -> int:
    found = re.match(r":([0-9]+)", where.removeprefix(name))
    return int(found[1]) if found else 0


def _parsers(table: Table, options: ReadOptions) -> dict[str, Callable[[str], object]]:
    def day(text: str) -> date:
        return parse_date(text, options.date_order)

    def amount(text: str) -> Decimal:
        value = parse_amount(text, decimal_comma=table.delimiter == ";")
        if re.search(r"[0-9][eE]\+?[0-9]", text):
            what = f"read {quote(text)} as {value}; a spreadsheet may have rounded it"
            table.log.note(table.log.name, what, "write the amount in full")
        return value

    def share(text: str) -> Decimal:
        value = parse_share(text)
        if 0 < value < Decimal("0.01"):
            what = f"read {quote(text)} as less than 1%"
            table.log.note(table.log.name, what, "under a heading with %, write 7 for 7%")
        return value

    return {
        "contract": parse_name,
        "circuit": lambda text: options.directory.resolve(parse_name(text)),
        "tariff": parse_name,
        "line_charge": amount,
        "addon_charge": amount,
        "discount": share,
        "start": day,
        "end": day,
        "billing_day": lambda text: parse_count(text.removesuffix("日"), 1, 31),
        "effective": day,
        "tax_rate": share,
        "readings": _readings,
        "carrier_id": parse_name,
    }


def _readings(text: str) -> tuple[str, ...]:
    words = [word for word in re.split(r"[\s,;、]+", plain(text)) if word]
    if not words or not all(re.fullmatch(r"[\w.-]{1,60}", word) for word in words):
        raise BadValueError(text, "is not a list of readings", "write them as R4 R7")
    return tuple(sorted({w.upper() if re.fullmatch(r"r[0-9]+", w) else w for w in words}))


def _contract(name: str, entries: list[_Entry], check: Check | None) -> Contract:
    """The contract as far as it can be read; its faults are reported through its rows."""
    stated = _agreed_terms(name, entries)
    terms = {column: entry.values[column] for column, entry in stated.items()}
    unreadable = {column for entry in entries for column in entry.row.bad}
    entries[0].row.require(*(c for c in _TERMS[:3] if c not in terms and c not in unreadable))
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
    )
    if not dated and not any(entry.row.cells.get("line_charge") for entry in entries):
        entries[0].row.require("line_charge")
    if check and contract.tariff:
        for column, what, fix in check(contract):
            row = stated.get(column, entries[0]).row
            if column not in row.bad:
                row.refuse(column, what, fix)
    return contract


def _check_currency(entries: list[_Entry], currency: str) -> None:
    for entry, column in product(entries, ("line_charge", "addon_charge")):
        row = entry.row
        if entry.values.get(column):
            try:
                check_currency(row.cells[column], currency)
                check_currency(row.header.cells[row.header.places[column][0]], currency)
            except BadValueError as error:
                row.refuse_value(column, error)


def _agreed_terms(name: str, entries: list[_Entry]) -> dict[str, _Entry]:
    """The row that first states each term. A term holds for the whole contract."""
    stated: dict[str, _Entry] = {}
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
    name: str, entries: list[_Entry], start: date, end: date | None
) -> tuple[Charges, ...]:
    by_day: dict[date, _Entry] = {}
    for entry in entries:
        row, day = entry.row, entry.values.get("effective", start)
        if day < start:
            row.refuse("effective", f"{day} is before the start {start}", "correct it, or blank it")
        elif end and start < day >= end and "end" not in entry.values:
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


def _note_shared_circuits(
    contracts: list[Contract], heading_of: Callable[[str], Heading | None], log: ParseLog
) -> None:
    """Often a row copied and half edited, and each outage would then be refunded twice."""
    for first, second in pairwise(sorted(contracts, key=lambda each: (each.circuit, each.start))):
        if first.circuit != second.circuit:
            continue
        heading = heading_of(first.tariff)
        stop = Account(first, heading).service_stop if heading else first.end
        if stop is None or stop > second.start:
            log.note(
                log.name,
                f"{quote(first.name)} and {quote(second.name)} both cover "
                f"{quote(first.circuit)} from {second.start}, so its outages count for both",
                "its tariff counts the end as a service day" if first.end == second.start else "",
            )
