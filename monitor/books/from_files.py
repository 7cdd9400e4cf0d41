"""Reads files of facts, and prices a month from them with no configuration or ledger."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from datetime import date, datetime, tzinfo
from enum import StrEnum
from pathlib import Path
from typing import NamedTuple

from monitor.books.figure_files import read_adjustments, read_published
from monitor.books.notice_warnings import notice_warnings
from monitor.rating.basis import Adjustment, Basis
from monitor.rating.period import Month
from monitor.rating.rate import rate
from monitor.rating.statement import Statement
from monitor.runtime.result import Result
from monitor.site.checks import count_unknown
from monitor.site.contracts_file import SCHEMA as CONTRACTS
from monitor.site.contracts_file import load_contracts
from monitor.site.inventory import Inventory
from monitor.tariffs.catalog import Catalog
from monitor.timeline.evidence import Evidence, Route
from monitor.timeline.probe_days import summarise
from monitor.timeline.probe_detail import Detail, detail_of
from probes.facts import Maintenance, Published, Sample, Ticket
from probes.latency.files import read_latency
from probes.latency.rows import FILE_SCHEMA as SAMPLES
from probes.maintenance import read_maintenance
from probes.maintenance.rows import SCHEMA as WINDOWS
from probes.parsing.options import ReadOptions
from probes.parsing.problems import InputError
from probes.tables.mapping import mappings_by_kind, with_mapping
from probes.tickets import read_tickets
from probes.tickets.files import FILE_SCHEMA as TICKETS

FileFact = Ticket | Maintenance | Sample


class FileKind(StrEnum):
    """What a file of facts holds."""

    TICKETS = "tickets"
    LATENCY = "latency"
    MAINTENANCE = "maintenance"


_SCHEMAS = {
    "tickets": TICKETS,
    "maintenance": WINDOWS,
    "latency": SAMPLES,
    "contracts": CONTRACTS,
}


class PricedFiles(NamedTuple):
    """A month's statements, and the time up to which open outages were counted."""

    statements: list[Statement]
    as_of: datetime


def read_facts(
    kind: FileKind,
    path: Path,
    options: ReadOptions,
    *,
    mapping: Path | None = None,
    circuit: str | None = None,
    at: datetime | None = None,
) -> Sequence[FileFact]:
    """Reads one file. `at` is for latency, and `circuit` for latency and maintenance."""
    options = with_mapping(options, mapping, _SCHEMAS[kind])
    if kind is FileKind.TICKETS:
        return read_tickets(path, options)
    if kind is FileKind.LATENCY:
        return read_latency(path, options, circuit, at)
    return read_maintenance(path, options, circuit)


def price_files(
    month: Month,
    contracts: Path,
    files: Sequence[tuple[FileKind, Path]],
    options: ReadOptions,
    now: Callable[[tzinfo], datetime],
    *,
    tariffs: Path | None = None,
    published: Path | None = None,
    adjustments: Path | None = None,
    mappings: Sequence[Path] = (),
    zone: tzinfo | None = None,
    closed_days: tuple[date, ...] = (),
) -> Result[PricedFiles]:
    """Works out a month's statements from files, or raises every problem in all of them.

    `now` is given the contracts' zone, which is not known until they are read.
    """
    catalog = Catalog(tariffs) if tariffs else Catalog()
    problems, found = catalog.problems(), []
    mapped = mappings_by_kind(mappings, _SCHEMAS, {"contracts", *(kind for kind, _ in files)})
    try:
        own = with_mapping(options, mapped.get("contracts"), CONTRACTS)
        found = load_contracts(contracts, catalog, own)
    except InputError as error:
        problems += error.problems
    inventory = Inventory(catalog, found)
    options = options_for(inventory, options, zone)
    facts: list[FileFact] = []
    for kind, path in files:
        try:
            facts += read_facts(kind, path, options, mapping=mapped.get(kind))
        except InputError as error:
            problems += error.problems
    figures: list[Published] = []
    adjusted: list[Adjustment] = []
    if found:  # or else every row of these would name an unknown contract
        try:
            figures = read_published(published, inventory, options) if published else []
        except InputError as error:
            problems += error.problems
        try:
            adjusted = read_adjustments(adjustments, inventory, options) if adjustments else []
        except InputError as error:
            problems += error.problems
    for lease in inventory.serving(month):
        problems += lease.problems_in(month)
    if problems:
        raise InputError(problems)
    as_of = now(inventory.zone)
    statements = list(
        _statements(inventory, [*facts, *figures], adjusted, month, as_of, closed_days)
    )
    unknown = count_unknown(facts, inventory, "are not priced")
    notices = [fact for fact in facts if isinstance(fact, Maintenance)]
    warnings = [*unknown.warnings, *notice_warnings(notices, notices, inventory.zone_of)]
    return Result(PricedFiles(statements, as_of.astimezone(inventory.zone)), warnings)


def options_for(inventory: Inventory, options: ReadOptions, zone: tzinfo | None) -> ReadOptions:
    """Adds the inventory's names and zones to the options. `zone` overrides every circuit's."""
    options = inventory.read_options(options)
    return options if zone is None else replace(options, zone_of=lambda _: zone)


def _statements(
    inventory: Inventory,
    facts: list[FileFact | Published],
    adjustments: list[Adjustment],
    month: Month,
    now: datetime,
    closed_days: tuple[date, ...],
) -> Iterator[Statement]:
    by_circuit: dict[str, list[FileFact | Published]] = defaultdict(list)
    for fact in facts:
        by_circuit[fact.circuit].append(fact)

    def evidence_of(circuit: str, route: Route, detail: Detail = Detail.NONE) -> Evidence:
        # A cancellation that names no circuit is for every circuit of its notice.
        own = by_circuit[circuit] + by_circuit[""]
        samples = [fact for fact in own if isinstance(fact, Sample)]
        probing = summarise(samples, inventory.zones)
        return Evidence(
            records=tuple(fact for fact in own if not isinstance(fact, Sample)),
            probing=probing._replace(detail=detail_of(samples, detail)),
            route=route,
            members=tuple(evidence_of(*member) for member in route.members),
        )

    for contract, tariff in sorted(inventory.serving(month), key=lambda lease: lease.contract.name):
        route = inventory.route(contract.circuit, contract.members)
        own = (a for a in adjustments if (a.contract, a.month) == (contract.name, str(month)))
        basis = Basis(
            contract=contract,
            month=month,
            evidence=evidence_of(contract.circuit, route, tariff.detail),
            now=now,
            closed_days=closed_days,
            adjustments=tuple(own),
        )
        yield rate(tariff, basis)
