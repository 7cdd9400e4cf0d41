"""`claims`: what can be claimed and by when, each claim's steps, and its letter."""

from collections.abc import Sequence
from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer

from monitor.books.books import Books
from monitor.claims.actions import letter_for, record_step, review_claims
from monitor.claims.claim import Claim, Step
from monitor.claims.entry import claim_entry, remarks_on
from monitor.cli.claim_package import package
from monitor.cli.ledger import catch_up, with_books
from monitor.cli.options import (
    Author,
    ConfigFile,
    Contracts,
    Format,
    OutputFormat,
    ParentsConfigFile,
    author_of,
    parsed,
    typed,
)
from monitor.cli.output import print_json, print_line, print_stderr, print_table, warned
from monitor.i18n import Language
from monitor.site.site import load_for_command
from probes.parsing.amounts import parse_amount
from probes.parsing.dates import parse_date
from probes.parsing.problems import InputError

app = typer.Typer()

ClaimId = Annotated[str, typer.Argument(metavar="CLAIM", help="An id from `claims`.")]
On = Annotated[
    str | None, typer.Option(metavar="DATE", help="The day it happened. By default, today.")
]
Note = Annotated[str, typer.Option(help="For your own records; it is in no letter.")]


@app.callback(invoke_without_command=True)
def claims(
    context: typer.Context,
    config: ParentsConfigFile = None,
    contract: Contracts = None,
    everything: Annotated[
        bool, typer.Option("--all", help="Settled and long expired claims too.")
    ] = False,
    output_format: OutputFormat = Format.TABLE,
) -> None:
    """List what can be claimed and by when, record each claim's steps, and draft its letter."""
    if context.invoked_subcommand:
        return
    if config is None:
        raise InputError.of("--config", "is missing", "name the configuration file")

    async def work(books: Books, now: datetime) -> None:
        await catch_up(books)
        result = await review_claims(books, now, contract or None, everything=everything)
        shown, hidden = warned(result)
        if output_format is Format.JSON:
            print_json([claim_entry(claim) for claim in shown])
        else:
            print_claims(shown, now)
            if hidden:
                print_line(f"Settled or long expired: {hidden:,} more. --all lists them.")
        if result.problems:  # the list is not whole, and a script must be able to tell
            raise InputError(result.problems)

    with_books(load_for_command(config), work)


def print_claims(found: Sequence[Claim], now: datetime) -> None:
    headers = ("Claim by", "Left", "Claim", "Carrier", "Amount", "Status", "Remarks")
    rows = (
        (
            claim.claim_by,
            _left(claim, now),
            claim.id,
            claim.carrier.en,
            "" if claim.amount is None else f"{claim.amount:,} {claim.currency}",
            claim.status,
            "; ".join(_remarks(claim)),
        )
        for claim in found
    )
    print_table(headers, rows, "Nothing to claim.", numbers=("Left", "Amount"))


def _left(claim: Claim, now: datetime) -> str:
    if claim.status != "due" or claim.claim_by is None:
        return ""
    days = (claim.claim_by - claim.today(now)).days
    return {0: "today", 1: "1 day"}.get(days, f"{days} days")


def _remarks(claim: Claim) -> list[str]:
    said = [f"outage of {claim.outage_start:%Y-%m-%d %H:%M}"] if claim.outage_start else []
    if claim.in_doubt:
        said.append(f"{claim.in_doubt:,} in doubt: see `review`")
    if claim.credited is not None:
        said.append(f"{claim.credited:,} credited")
    if claim.shortfall:
        said.append(f"{claim.shortfall:,} short")
    said += remarks_on(claim)
    for last in claim.events[-1:]:
        said.append(f"{last.step} {last.on}" + (f": {last.note}" if last.note else ""))
    return said


@app.command()
def letter(
    claim: ClaimId,
    config: ConfigFile,
    language: Annotated[
        Language | None, typer.Option(help="By default, the configuration's.")
    ] = None,
) -> None:
    """Draft the letter to the carrier. It records nothing: once it is sent, use `filed`."""
    site = load_for_command(config)

    async def work(books: Books, now: datetime) -> None:
        await catch_up(books)
        result = await letter_for(books, claim, now, language)
        print_line(result.value.text)
        for caution in [*result.value.cautions, *result.warnings]:
            print_stderr(f"before you send it: {caution}")

    with_books(site, work)


app.command()(package)


@app.command()
def filed(
    claim: ClaimId,
    config: ConfigFile,
    amount: Annotated[
        str | None, typer.Option(help="What you asked for, before tax, if not all of it.")
    ] = None,
    on: On = None,
    note: Note = "",
    author: Author = "",
) -> None:
    """Record that the claim was sent to the carrier."""
    _record(config, claim, "filed", on, note, author, amount)


@app.command()
def credited(
    claim: ClaimId,
    config: ConfigFile,
    amount: Annotated[str, typer.Option(help="All that is credited for it so far, before tax.")],
    on: On = None,
    note: Note = "",
    author: Author = "",
) -> None:
    """Record what the carrier really credited."""
    _record(config, claim, "credited", on, note, author, amount)


@app.command()
def rejected(
    claim: ClaimId, config: ConfigFile, on: On = None, note: Note = "", author: Author = ""
) -> None:
    """Record that the carrier refused the claim, or what it has not credited of it."""
    _record(config, claim, "rejected", on, note, author)


@app.command()
def due(claim: ClaimId, config: ConfigFile, note: Note = "", author: Author = "") -> None:
    """Take back a claim's steps. They stay in its history."""
    _record(config, claim, "due", None, note, author)


def _record(
    config: Path,
    claim_id: str,
    step: Step,
    on: str | None,
    note: str,
    author: str,
    amount_text: str | None = None,
) -> None:
    amount = None if amount_text is None else parsed("--amount", amount_text, parse_amount)
    day = None if on is None else parsed("--on", on, parse_date)
    note, author = typed("--note", note), author_of(author)

    async def work(books: Books, now: datetime) -> None:
        await catch_up(books)
        result = await record_step(
            books,
            claim_id,
            step,
            now,
            on=day,
            filed=amount if step == "filed" else None,
            credited=amount if step == "credited" else None,
            written_as=amount_text or "",
            note=note,
            author=author,
        )
        print_claims(warned(result), now)

    with_books(load_for_command(config), work)
