"""`close`: month end by hand."""

from collections.abc import Sequence
from datetime import datetime
from typing import Annotated

import typer

from monitor.books.books import Books
from monitor.cli.ledger import update_reports, with_books
from monitor.cli.options import AnyMonth, ConfigFile, Contracts, Format, OutputFormat, month_of
from monitor.cli.output import print_json, print_line, print_stderr, print_table, warn_of
from monitor.cli.strays import warn_of_what_is_left_out
from monitor.closing.close import Entered, Outcome, close_ended, revise, revise_touched
from monitor.closing.doubles import claimed_twice
from monitor.closing.outdated import outdated, with_moved_periods
from monitor.ledger.statements import find_heads
from monitor.site.site import load_for_books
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
    site, period = load_for_books(config), month_of(month) if month else None
    chosen = [site.inventory.lease(name) for name in contract or ()]
    if reprice and period is None:
        raise InputError.of("--reprice", "needs --month", "name the month to price again")

    async def work(books: Books, now: datetime) -> list[Outcome]:
        await warn_of_what_is_left_out(books, now)
        outcomes = []
        if period:
            leases = chosen or site.inventory.serving(period)
            ends = min((lease.account.period(period).span.end for lease in leases), default=now)
            if ends > now:
                what = f"{period} does not end until {ends.astimezone(site.inventory.zone)}"
                raise InputError.of("--month", what, "use `report` to see it so far")
            # Named, a month is looked at afresh, so that a mended engine can revise it.
            heads = await books.ledger.read(find_heads, month=str(period), contracts=contract)
            if reprice:
                heads = await with_moved_periods(books, heads)
            else:
                warn_of(await outdated(books, heads))
            outcomes.append(await revise(books, heads, now, todays_terms=reprice))
        outcomes.append(await revise_touched(books, now))
        outcomes.append(await close_ended(books, now, month=period, contracts=contract))
        if reprice:
            warn_of(await claimed_twice(books, lambda head: head.month == str(period)))
        return outcomes

    outcomes = with_books(site, work)
    entered = [entry for outcome in outcomes for entry in outcome.entered]
    if output_format is Format.JSON:
        print_json([entry._asdict() for entry in entered])
    else:
        _print(entered)
    if reports and with_books(site, lambda books, _: update_reports(books, wait=True)):
        print_stderr(f"The reports are in {site.config.reports_dir}")
    if problems := [problem for outcome in outcomes for problem in outcome.problems]:
        raise InputError(problems)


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
            "provisional" if each.provisional else "",
        )
        for each in shown
    )
    headers = ("Month", "Contract", "Revision", "Refund", "Change", "")
    empty = "Nothing is due." if entered else "Nothing to close."
    print_table(headers, rows, empty, numbers=headers[2:5])
    if unlisted := len(entered) - len(shown):
        print_line(f"{unlisted:,} statements with nothing due were closed, and are not listed.")
