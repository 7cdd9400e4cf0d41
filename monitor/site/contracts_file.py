"""The contracts file: a row for each contract, and a further row for each change of charges."""

import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from datetime import date
from decimal import Decimal
from functools import cache, partial, reduce
from itertools import pairwise, product
from pathlib import Path

from monitor.rating.contract import Contract
from monitor.rating.period import Account
from monitor.site.contract_rows import Check, ContractRow, contract_from_rows
from monitor.site.groups import check_groups, parse_members
from monitor.tariffs.catalog import Catalog
from monitor.tariffs.tariff import Heading
from probes.circuits_file import CARRIER_ID, CIRCUIT
from probes.parsing.amounts import check_currency, parse_amount, parse_count, parse_rtt, parse_share
from probes.parsing.dates import parse_date
from probes.parsing.options import ReadOptions
from probes.parsing.price_basis import SCALES, PriceBasis, price_basis
from probes.parsing.problems import InputError, suggest
from probes.parsing.text import AmbiguousError, BadValueError, parse_name, plain, quote, word_key
from probes.tables.columns import MONEY, PERCENT, Column, Schema
from probes.tables.rows import ParseLog, Row
from probes.tables.table import Table, read_table

SCHEMA = Schema(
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
        Column("members", "構成回線", added_later=True),
        Column("baseline_ms", "基準遅延", units={"ms": "", "ミリ秒": ""}, added_later=True),
        Column("price_basis", fallbacks="currency|通貨|単位|金額単位|税区分", added_later=True),
    ),
    configured=True,
)
_AMOUNTS = ("line_charge", "addon_charge")
_NO_END = frozenset(
    ("なし", "無", "未定", "継続", "継続中", "利用中", "自動更新", "無期限", "none")
)
_NOTHING = frozenset(("なし", "無", "無し", "無料", "none"))
_UNLIKELY = 30_000_000  # a month, for one circuit


def load_contracts(path: Path, catalog: Catalog, options: ReadOptions) -> list[Contract]:
    """Reads the contracts file, and checks each contract against its tariff in the catalogue."""

    @cache
    def heading_of(tariff: str) -> Heading | None:
        with suppress(InputError):  # `_check_against_tariff` says so
            return catalog.get(tariff).heading
        return None

    return read_contracts(path, options, partial(_check_against_tariff, catalog), heading_of)


def read_contracts(
    path: Path,
    options: ReadOptions,
    check: Check | None = None,
    heading_of: Callable[[str], Heading | None] = lambda tariff: None,
) -> list[Contract]:
    """Reads the contracts file, and raises one InputError with the problems of every row."""
    table = read_table(path, SCHEMA, options)
    parsers = _parsers(table, options)
    groups: dict[str, list[ContractRow]] = {}
    for row in table:
        row.bad += tuple(column.name for column in table.header.missing)  # said once already
        row.require("contract")
        parsers |= {name: partial(_amount, row, name, table.delimiter) for name in _AMOUNTS}
        values = {name: row.get(name, parsers[name]) for name in table.header.places}
        entry = ContractRow(
            row, {name: value for name, value in values.items() if value is not None}
        )
        groups.setdefault(entry.values.get("contract", row.source), []).append(entry)
    contracts = [contract_from_rows(name, entries, check) for name, entries in groups.items()]
    for contract in contracts:
        if heading := heading_of(contract.tariff):
            _check_currency(groups[contract.name], heading.currency)
    check_groups(contracts, groups)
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
        return parse_date(text, options.date_order, options.year)

    def share(text: str) -> Decimal:
        value = Decimal(0) if word_key(text) in _NOTHING else parse_share(text)
        if 0 < value < Decimal("0.01"):
            what = f"read {quote(text)} as less than 1%"
            table.log.note(table.log.name, what, "under a heading with %, write 7 for 7%")
        return value

    return {
        "contract": parse_name,
        "circuit": lambda text: options.directory.resolve(parse_name(text)),
        "tariff": parse_name,
        "price_basis": str,
        "discount": share,
        "start": day,
        "end": lambda text: None if word_key(text) in _NO_END else day(text),
        "billing_day": lambda text: parse_count(text.removesuffix("日"), 1, 31),
        "effective": day,
        "tax_rate": share,
        "readings": _readings,
        "carrier_id": parse_name,
        "members": partial(parse_members, options.directory),
        "baseline_ms": lambda text: Decimal(parse_rtt(text)).scaleb(-6),
    }


def _basis(row: Row, column: str) -> PriceBasis:
    """How an amount is to be read, by whatever is nearest to it that says so."""
    texts = (row.cells.get("price_basis", ""), row.header.remark(column), row.header.title)
    return reduce(PriceBasis.over, map(price_basis, texts), price_basis(row.cells[column]))


def _amount(row: Row, column: str, delimiter: str, text: str) -> Decimal:
    if word_key(text) in _NOTHING and column == "addon_charge":
        return Decimal(0)
    basis, log = _basis(row, column), row.log
    if basis.with_tax or basis.yearly:
        stated = "with tax (税込)" if basis.with_tax else "for a year (年額)"
        fix = "give the monthly charge before tax; if it is that, add (税抜) to its header"
        raise AmbiguousError(text, f"is stated to be {stated}", fix)
    value = parse_amount(text, decimal_comma=delimiter == ";")
    if re.search(r"[0-9][eE]\+?[0-9]", text):
        what = f"read {quote(text)} as {value}; a spreadsheet may have rounded it"
        log.note(log.name, what, "write the amount in full")
    if basis.scale > 1 and not re.search("[千万]", text):
        unit = next(word for word, times in SCALES.items() if times == basis.scale) + "円"
        if value * basis.scale >= _UNLIKELY:
            fix = "if it is written in full, remove the unit or add (円) to its header"
            raise BadValueError(text, f"is too large to be in {unit}, as the file says", fix)
        what = f"amounts are multiplied by {basis.scale:,}, as the file says ({unit})"
        log.note_once(row.where(column), what, "if they are rounded, write them in full")
        value = parse_amount(f"{(value * basis.scale).normalize():f}")
    return value


def _readings(text: str) -> tuple[str, ...]:
    words = [word for word in re.split(r"[\s,;、]+", plain(text)) if word]
    if not words or not all(re.fullmatch(r"[\w.-]{1,60}", word) for word in words):
        raise BadValueError(text, "is not a list of readings", "write them as R4 R7")
    return tuple(sorted({w.upper() if re.fullmatch(r"r[0-9]+", w) else w for w in words}))


def _check_against_tariff(catalog: Catalog, contract: Contract) -> Iterator[tuple[str, str, str]]:
    """Yields (column, what is wrong, how to mend it) for what the tariff does not allow."""
    if contract.tariff not in catalog.ids:
        yield "tariff", f"{contract.tariff!r} is unknown", suggest(contract.tariff, catalog.ids)
        return
    try:
        tariff = catalog.get(contract.tariff)
    except InputError:
        yield "tariff", f"{contract.tariff!r} cannot be used", "mend its file"
        return
    heading = tariff.heading
    if contract.billing_day != 1 and not heading.allows_billing_day:
        what = f"{contract.billing_day} is not allowed: {tariff.id} bills by calendar month"
        yield "billing_day", what, "leave it blank"
    if contract.baseline_ms is None and tariff.needs_baseline:
        what = f"there is no value, but {tariff.id} judges latency against one"
        yield "baseline_ms", what, "give the round trip that was agreed, in milliseconds"
    for name in contract.readings:
        if name not in tariff.switchable:
            what = f"{name!r} has no alternative in {tariff.id}"
            yield "readings", what, suggest(name, tariff.switchable)
    for charges in contract.charges:
        for column, amount in (("line_charge", charges.line), ("addon_charge", charges.addon)):
            if amount.scaleb(heading.decimals) % 1:
                what = f"{amount} is finer than {heading.currency} allows"
                yield column, what, f"write at most {heading.decimals} decimal places"


def _check_currency(entries: list[ContractRow], currency: str) -> None:
    for entry, column in product(entries, _AMOUNTS):
        row = entry.row
        if entry.values.get(column):
            try:
                check_currency(row.cells[column], currency)
                check_currency(row.header.cells[row.header.places[column][0]], currency)
                check_currency(_basis(row, column).currency, currency)
            except BadValueError as error:
                row.refuse_value(column, error)


def _note_shared_circuits(
    contracts: list[Contract], heading_of: Callable[[str], Heading | None], log: ParseLog
) -> None:
    """Warns where two contracts cover one circuit on the same day.

    This is often a row that was copied and half edited. Each outage would be refunded twice.
    """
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
