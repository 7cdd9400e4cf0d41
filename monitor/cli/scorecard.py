"""`scorecard`: how each carrier did over a run of months, and what came back."""

from collections.abc import Sequence
from datetime import datetime
from typing import Annotated, Literal

import typer

from monitor.books.books import Books
from monitor.cli.ledger import catch_up, with_books
from monitor.cli.options import ConfigFile, parsed
from monitor.cli.output import print_line, print_table, warned
from monitor.cli.report_output import Destination, LanguageFlag, OutputFile
from monitor.i18n import Language, Text
from monitor.rating.period import Month
from monitor.reports import display
from monitor.runtime.result import Result
from monitor.scorecard.gather import scorecard_for
from monitor.scorecard.scores import Score, Scorecard
from monitor.scorecard.sheets import AMOUNTS, FORMATS, render, title_of
from monitor.site.site import load_for_command
from probes.parsing.problems import InputError

_WORST = 10
_SERVICE = (
    Text("Availability", "稼働率"),
    Text("Coverage", "監視率"),
    Text("Outages", "故障件数"),
    Text("Mean time to restore", "平均復旧時間"),
    Text("Latency", "平均遅延"),
)

Rows = Sequence[tuple[Text | str, Score]]


def scorecard(
    config: ConfigFile,
    first: Annotated[
        str | None,
        typer.Option("--from", metavar="YYYY-MM", help="By default, twelve months are shown."),
    ] = None,
    last: Annotated[
        str | None, typer.Option("--to", metavar="YYYY-MM", help="By default, the present month.")
    ] = None,
    output_format: Annotated[
        Literal["table", "xlsx", "csv", "json"] | None,
        typer.Option("--format", help="By default as --output's name ends, or else a table."),
    ] = None,
    output: OutputFile = None,
    language: LanguageFlag = None,
) -> None:
    """Show how each carrier and circuit did over a run of months, and what came back."""
    months = [
        None if text is None else parsed(flag, text, Month.parse)
        for flag, text in (("--from", first), ("--to", last))
    ]
    destination = Destination.of(output_format, output, FORMATS)
    site = load_for_command(config)
    language = language or site.config.language

    async def work(books: Books, now: datetime) -> Result[Scorecard]:
        await catch_up(books)
        return await scorecard_for(books, now, *months)

    result = with_books(site, work)
    if destination.form == "table":
        _print(warned(result), language)
    else:
        destination.write(
            render(warned(result), destination.form, language, site.config.organisation)
        )
    if result.problems:  # the sums are not whole, and a script must be able to tell
        raise InputError(result.problems)


def _print(card: Scorecard, language: Language) -> None:
    print_line(title_of(card)[language])
    if not card.totals:
        none = Text(
            "No contract has a service day then.", "この期間に利用日のある契約はありません。"
        )
        print_line(none[language])
        return
    carriers: Rows = [
        *((score.carrier, score) for score in card.carriers),
        *((Text("Total", "合計"), score) for score in card.totals if len(card.carriers) > 1),
    ]
    worst = [(score.circuit, score) for score in card.circuits[:_WORST] if score.down_seconds]
    _print_service(Text("Carrier", "事業者"), carriers, language)
    _print_money(Text("Carrier", "事業者"), carriers, language)
    _print_money(Text("Month", "料金月"), [(s.month, s) for s in card.months], language)
    if worst:
        _print_service(Text("Worst circuits", "故障時間の長い回線"), worst, language)
    if card.provisional:
        print_line("\n" + Text("Some amounts are provisional.", "暫定値を含みます。")[language])


def _print_service(key: Text, rows: Rows, language: Language) -> None:
    cells = [
        (
            name,
            display.availability(s.availability_percent, s.coverage_percent),
            display.percentage(s.coverage_percent),
            f"{s.outages:,}",
            "" if s.mean_restore_seconds is None else display.length(s.mean_restore_seconds),
            display.round_trip(s.latency_ms),
        )
        for name, s in rows
    ]
    _print_rows([key, *_SERVICE], cells, language)


def _print_money(key: Text, rows: Rows, language: Language) -> None:
    cells = [
        (name, s.currency, *(f"{getattr(s, field):,}" for field in AMOUNTS)) for name, s in rows
    ]
    _print_rows([key, Text("Currency", "通貨"), *AMOUNTS.values()], cells, language)


def _print_rows(
    headings: Sequence[Text], rows: Sequence[Sequence[Text | str]], language: Language
) -> None:
    print_line("")
    print_table(headings, rows, "", headings[1:], language)
