"""`review`: what to look at before claiming, and the accepting of it."""

from datetime import datetime
from typing import Annotated

import typer
from rich.padding import Padding

from monitor.books.books import Books
from monitor.cli.ledger import act, catch_up, with_books
from monitor.cli.options import (
    AnyMonth,
    Author,
    ConfigFile,
    Contracts,
    Format,
    OutputFormat,
    ParentsConfigFile,
    author_of,
    month_of,
    reason_of,
    typed,
)
from monitor.cli.output import cell, console, print_json, print_line, warned
from monitor.review.accepting import accept_entries
from monitor.review.entry import ReviewEntry
from monitor.review.listing import Review, list_review
from monitor.site.site import load_for_command
from probes.parsing.problems import InputError

app = typer.Typer()

_KINDS = {"doubt": "in doubt", "missed": "may be missing", "repriced": "would change"}
_FACTS_SHOWN = 6


@app.callback(invoke_without_command=True)
def review(
    context: typer.Context,
    config: ParentsConfigFile = None,
    month: AnyMonth = None,
    contract: Contracts = None,
    everything: Annotated[bool, typer.Option("--all", help="Accepted entries too.")] = False,
    output_format: OutputFormat = Format.TABLE,
) -> None:
    """List what to look at before claiming: amounts in doubt, and refunds that may be missing."""
    if context.invoked_subcommand:
        if month or contract:  # or `accept '*'` would take more than was meant
            fix = "put it in the id, as in 'osaka-1/2026-11/*'"
            raise InputError.of("--month" if month else "--contract", "does not limit accept", fix)
        return
    if config is None:
        raise InputError.of("--config", "is missing", "name the configuration file")
    period = month_of(month) if month else None

    async def work(books: Books, now: datetime) -> None:
        await catch_up(books)
        result = await list_review(books, now, period, contract or None, accepted_too=everything)
        if output_format is Format.JSON:
            print_json(warned(result).entries)
        else:
            _print(warned(result))
        if result.problems:  # the list is not whole, and a script must be able to tell
            raise InputError(result.problems)

    with_books(load_for_command(config), work)


@app.command()
def accept(
    ids: Annotated[
        list[str], typer.Argument(metavar="ID...", help="From `review`; * stands for any text.")
    ],
    config: ConfigFile,
    reason: Annotated[str, typer.Option(help="Why. It is kept, and is in no letter.")],
    author: Author = "",
) -> None:
    """Record that you have looked at these entries, and that their amounts stand as they are."""
    wanted, why, who = [typed("ID", each) for each in ids], reason_of(reason), author_of(author)
    accepted = act(
        load_for_command(config),
        lambda books, now: accept_entries(
            books, wanted, now, reason=why, author=who, source="command"
        ),
    )
    for entry in accepted:
        print_line(f"Accepted {entry.id}: {entry.amount:,} {entry.currency}.")


def _print(found: Review) -> None:
    out = console(piped_width=120)
    for entry in found.entries:
        heading = f"{entry.amount:,} {entry.currency} {_KINDS[entry.kind]}: {entry.id}"
        out.print(cell(heading), style="bold", soft_wrap=True)
        for indent, line in _lines(entry):
            out.print(Padding(cell(line), (0, 0, 0, indent), expand=False))
        out.print()
    count = sum(not entry.accepted for entry in found.entries)
    if not count:
        print_line("Nothing to review.")
        return
    sums = " and ".join(f"{each.amount:,} {each.currency}" for each in found.in_doubt)
    print_line(f"To review: {count:,}. In doubt altogether: {sums or 'nothing'}.")
    print_line("To let an amount stand as it is: circuit-sla review accept ID --reason ...")


def _lines(entry: ReviewEntry) -> list[tuple[int, str]]:
    """The lines under an entry's heading, each with its indent."""
    lines = [(2, entry.en)]
    lines += [(4, fact.in_a_line.en) for fact in entry.evidence[:_FACTS_SHOWN]]
    if (more := len(entry.evidence) - _FACTS_SHOWN) > 0:
        lines.append((4, f"and {more:,} more, which --format json lists"))
    if done := entry.accepted:
        by = f" by {done.author}" if done.author else ""
        return [*lines, (2, f"Accepted {done.at:%Y-%m-%d %H:%M}{by}: {done.reason}")]
    about = f"The outage is {entry.outage}. " if entry.outage else ""
    return [*lines, (2, about + entry.advice.en)]
