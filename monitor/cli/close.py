"""`close`: month end by hand."""

from collections.abc import Iterator, Sequence
from typing import Annotated

import typer

from monitor.cli.ledger import update_reports, with_books
from monitor.cli.options import AnyMonth, ConfigFile, Contracts, Format, OutputFormat, month_of
from monitor.cli.output import print_json, print_line, print_stderr, print_table, warned
from monitor.closing.close import Entered
from monitor.closing.month_end import close_now
from monitor.site.site import load_for_command
from probes.parsing.problems import InputError

_LONG_LIST = 200


def close(
    config: ConfigFile,
    month: AnyMonth = None,
    contract: Contracts = None,
    reprice: Annotated[
        bool, typer.Option("--reprice", help="Revise a closed month under today's files.")
    ] = False,
    reports: Annotated[
        bool, typer.Option(help="Write the reports now, rather than leave them to the daemon.")
    ] = True,
    output_format: OutputFormat = Format.TABLE,
) -> None:
    """Close the periods that have ended, without waiting for the grace time."""
    site, period = load_for_command(config), month_of(month) if month else None
    result = with_books(
        site, lambda books, now: close_now(books, now, period, contract, reprice=reprice)
    )
    entered = warned(result)
    if output_format is Format.JSON:
        print_json([entry._asdict() for entry in entered])
    else:
        _print(entered)
    if reports and with_books(site, lambda books, _: update_reports(books, wait=True)):
        print_stderr(f"The reports are in {site.config.reports_dir}")
    if result.problems:
        raise InputError(result.problems)


def _marks(entered: Entered) -> Iterator[str]:
    if entered.provisional:
        yield "provisional"
    if entered.in_doubt:
        yield f"{entered.in_doubt:,} in doubt"


def _print(entered: Sequence[Entered]) -> None:
    shown = entered
    if len(entered) > _LONG_LIST:
        shown = [each for each in entered if each.total or each.revision > 1 or each.provisional]
    rows = (
        (
            each.month,
            each.contract,
            each.revision,
            f"{each.total:,} {each.currency}",
            None if each.difference is None else f"{each.difference:+,}",
            "; ".join(_marks(each)),
        )
        for each in shown
    )
    headers = ("Month", "Contract", "Revision", "Refund", "Change", "")
    empty = "Nothing is due." if entered else "Nothing to close."
    print_table(headers, rows, empty, numbers=headers[2:5])
    if unlisted := len(entered) - len(shown):
        print_line(f"{unlisted:,} statements with nothing due were closed, and are not listed.")
    if any(each.in_doubt for each in entered):
        print_line("Before you claim, settle what is in doubt with `circuit-sla review`.")
