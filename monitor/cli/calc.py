"""`calc`: statements from files alone."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from datetime import UTC, date, datetime
from pathlib import Path
from typing import Annotated

import typer

from monitor.cli import file_options
from monitor.cli.options import MonthText, month_of, parsed, time_of
from monitor.cli.report_output import Destination, LanguageFlag, OutputFile, ReportFormat
from monitor.rating.basis import Basis
from monitor.rating.period import Month
from monitor.rating.rate import rate
from monitor.rating.statement import Statement
from monitor.reports.report import Report
from monitor.site.inventory import Inventory, load_contracts
from monitor.tariffs.catalog import Catalog
from monitor.timeline.evidence import Evidence
from monitor.timeline.probe_days import summarise
from probes.facts import Maintenance, Sample, Ticket
from probes.latency.files import read_latency
from probes.maintenance import read_maintenance
from probes.parsing.options import ReadOptions
from probes.parsing.problems import InputError, Problem
from probes.parsing.times import parse_time
from probes.tickets import read_tickets

Told = Ticket | Maintenance | Sample
Reader = Callable[[Path, ReadOptions], Sequence[Told]]


def calc(
    month: MonthText,
    contracts: Annotated[Path, typer.Option(help="The contracts file.")],
    tickets: Annotated[list[Path] | None, typer.Option(help="Trouble tickets.")] = None,
    maintenance: Annotated[list[Path] | None, typer.Option(help="Windows or notices.")] = None,
    latency: Annotated[list[Path] | None, typer.Option(help="Latency samples.")] = None,
    tariffs: Annotated[Path | None, typer.Option(help="A folder of your own tariffs.")] = None,
    closed_day: Annotated[
        list[str] | None, typer.Option(metavar="DATE", help="No business day; may be repeated.")
    ] = None,
    now: Annotated[str | None, typer.Option(help="Count open outages up to this time.")] = None,
    output_format: ReportFormat = None,
    output: OutputFile = None,
    language: LanguageFlag = None,
    encoding: file_options.Encoding = None,
    date_order: file_options.DateOrder = None,
    repeated_hour: file_options.RepeatedHour = None,
    sheet: file_options.Sheet = None,
    timezone: file_options.Timezone = None,
    mapping: file_options.Mapping = None,
) -> None:
    """Work out a month's statements from files alone, with no configuration or ledger."""
    period, destination = month_of(month), Destination.of(output_format, output)
    options = file_options.read_options(encoding, date_order, repeated_hour, sheet)
    catalog = Catalog(tariffs) if tariffs else Catalog()
    problems, found = catalog.problems(), []
    try:
        found = load_contracts(contracts, catalog, options)
    except InputError as error:
        problems += error.problems
    inventory = Inventory(catalog, found)
    files: list[tuple[Reader, list[Path] | None]] = [
        (lambda path, options: read_tickets(path, options, mapping), tickets),
        (read_maintenance, maintenance),
        (read_latency, latency),
    ]
    facts = list(_read(files, file_options.for_estate(options, inventory, timezone), problems))
    problems += (
        problem for lease in inventory.serving(period) for problem in lease.problems_in(period)
    )
    if problems:
        raise InputError(problems)
    file_options.warn_of_strangers(facts, inventory, "are not priced")

    closed = tuple(
        parsed("--closed-day", day, lambda text: parse_time(f"{text} 12:00", UTC).date())
        for day in closed_day or ()
    )
    as_of = time_of("--now", now, inventory.zone) or datetime.now(UTC)
    report = Report(
        month=str(period),
        statements=list(_statements(inventory, facts, period, as_of, closed)),
        made_at=as_of.astimezone(inventory.zone),
        language=language or "en",
    )
    destination.deliver(report)


def _read(
    files: list[tuple[Reader, list[Path] | None]], options: ReadOptions, problems: list[Problem]
) -> Iterator[Told]:
    for read, paths in files:
        for path in paths or ():
            try:
                yield from read(path, options)
            except InputError as error:
                problems += error.problems


def _statements(
    inventory: Inventory,
    facts: list[Told],
    month: Month,
    now: datetime,
    closed_days: tuple[date, ...],
) -> Iterator[Statement]:
    by_circuit: dict[str, list[Told]] = defaultdict(list)
    for fact in facts:
        by_circuit[fact.circuit].append(fact)
    for contract, tariff in sorted(inventory.serving(month), key=lambda lease: lease.contract.name):
        # A cancellation that names no circuit is for every circuit of its notice.
        own = by_circuit[contract.circuit] + by_circuit[""]
        evidence = Evidence(
            records=tuple(fact for fact in own if not isinstance(fact, Sample)),
            probing=summarise((fact for fact in own if isinstance(fact, Sample)), inventory.zones),
        )
        basis = Basis(
            contract=contract, month=month, evidence=evidence, now=now, closed_days=closed_days
        )
        yield rate(tariff, basis)
