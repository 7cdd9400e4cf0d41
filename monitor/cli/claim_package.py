"""`claims package`: one claim to one carrier for one month."""

from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer

from monitor.books.books import Books
from monitor.claims.document import FORMATS, render
from monitor.claims.packaging import package_for, record_package_filed
from monitor.cli.ledger import catch_up, with_books
from monitor.cli.options import Author, ConfigFile, MonthText, author_of, month_of, typed
from monitor.cli.output import print_line, print_stderr
from monitor.cli.report_output import Destination, LanguageFlag
from monitor.reports.display import money
from monitor.site.site import load_for_command


def package(
    config: ConfigFile,
    carrier: Annotated[str, typer.Option(help="Its English or Japanese name.")],
    month: MonthText,
    output: Annotated[Path, typer.Option(metavar="FILE", help="Ends with .html or .pdf.")],
    language: LanguageFlag = None,
    number: Annotated[
        str, typer.Option(help="Your own document number. By default, one is made.")
    ] = "",
    filed: Annotated[
        bool, typer.Option("--filed", help="Also record each claim in it as filed today.")
    ] = False,
    author: Author = "",
) -> None:
    """Write one claim for all of a carrier's contracts in a month, ready to send."""
    wanted, destination = month_of(month), Destination.of(None, output, FORMATS)
    number, author = typed("--number", number), author_of(author)
    site = load_for_command(config)

    async def work(books: Books, now: datetime) -> None:
        await catch_up(books)
        result = await package_for(books, carrier, wanted, now, number)
        made = result.value
        destination.write(render(made, destination.form, language or site.config.language))
        for warning in result.warnings:
            print_stderr(f"before you send it: {warning}")
        asked = " and ".join(money(each.asked, each.currency).en for each in made.totals)
        print_line(
            f"Wrote {output}: {made.number}, which asks for {asked or 'nothing'} before tax."
        )
        if filed:
            await record_package_filed(books, made, now, author=author)
            print_line(f"Recorded as filed: {', '.join(item.claim_id for item in made.items)}")
        else:
            print_line("When you send it, run this command again with --filed to record that.")

    with_books(site, work)
