"""`calc`: statements from files alone."""

from datetime import UTC, datetime
from pathlib import Path
from typing import Annotated

import typer

from monitor.books.from_files import FileKind, price_files
from monitor.cli import file_options
from monitor.cli.options import MonthText, month_of, parsed, time_of
from monitor.cli.output import warned
from monitor.cli.report_output import Destination, LanguageFlag, OutputFile, ReportFormat
from monitor.reports.report import Report
from probes.parsing.times import parse_time


def calc(
    month: MonthText,
    contracts: Annotated[Path, typer.Option(help="The contracts file.")],
    tickets: Annotated[list[Path] | None, typer.Option(help="Trouble tickets.")] = None,
    maintenance: Annotated[list[Path] | None, typer.Option(help="Windows or notices.")] = None,
    latency: Annotated[list[Path] | None, typer.Option(help="Latency samples.")] = None,
    published: Annotated[Path | None, typer.Option(help="The carriers' own figures.")] = None,
    adjustments: Annotated[Path | None, typer.Option(help="Amounts that no rule gives.")] = None,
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
    mapping: file_options.Mappings = None,
) -> None:
    """Work out a month's statements from files alone, with no configuration or ledger."""
    period, destination = month_of(month), Destination.of(output_format, output)
    options = file_options.read_options(encoding, date_order, repeated_hour, sheet)
    closed = tuple(
        parsed("--closed-day", day, lambda text: parse_time(f"{text} 12:00", UTC).date())
        for day in closed_day or ()
    )
    named = {
        FileKind.TICKETS: tickets,
        FileKind.MAINTENANCE: maintenance,
        FileKind.LATENCY: latency,
    }
    result = price_files(
        period,
        contracts,
        [(kind, path) for kind, paths in named.items() for path in paths or ()],
        options,
        lambda zone: time_of("--now", now, zone) or datetime.now(UTC),
        tariffs=tariffs,
        published=published,
        adjustments=adjustments,
        mappings=mapping or (),
        zone=file_options.zone_of(timezone),
        closed_days=closed,
    )
    statements, as_of = warned(result)
    destination.deliver(
        Report(month=str(period), statements=statements, made_at=as_of, language=language or "en")
    )
