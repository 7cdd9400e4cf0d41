"""`claims`: what can be claimed and by when, each claim's steps, and its letter."""

from collections.abc import Sequence
from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer

from monitor.books.books import Books
from monitor.claims.claim import Claim, Step
from monitor.claims.entry import claim_entry, remarks_on
from monitor.claims.letter import draft_letter
from monitor.claims.listing import check_contract, find_claim, list_claims
from monitor.claims.steps import step_of
from monitor.cli.ledger import catch_up, with_books
from monitor.cli.options import (
    Author,
    ConfigFile,
    Contracts,
    Format,
    OutputFormat,
    author_of,
    parsed,
    typed,
)
from monitor.cli.output import print_json, print_line, print_stderr, print_table, warn_of
from monitor.cli.strays import warn_of_what_is_left_out
from monitor.closing.doubles import claimed_twice
from monitor.closing.outdated import outdated, outdated_by_files
from monitor.i18n import Language
from monitor.ledger.claims import add_claim_event
from monitor.ledger.statements import RevisionRef, find_heads
from monitor.rating.period import Month
from monitor.site.inventory import Inventory
from monitor.site.site import load_for_books
from probes.parsing.amounts import check_currency, parse_amount
from probes.parsing.dates import parse_date
from probes.parsing.problems import InputError, Problem

app = typer.Typer()

ClaimId = Annotated[str, typer.Argument(metavar="CLAIM", help="An id from `claims`.")]
On = Annotated[
    str | None, typer.Option(metavar="DATE", help="The day it happened. By default, today.")
]
Note = Annotated[str, typer.Option(help="For your own records; it is in no letter.")]


@app.callback(invoke_without_command=True)
def claims(
    context: typer.Context,
    # Not ConfigFile: a subcommand brings its own, so it cannot be required here.
    config: Annotated[
        Path | None,
        typer.Option("--config", "-c", envvar="CIRCUIT_SLA_CONFIG", help="The configuration file."),
    ] = None,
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
    problems: list[Problem] = []

    async def work(books: Books, now: datetime) -> None:
        for name in contract or ():
            await check_contract(books, name)
        await catch_up(books)
        await warn_of_what_is_left_out(books, now)
        found = await list_claims(books, now, contract or None, problems)
        shown = [claim for claim in found if everything or claim.wants_attention(now)]
        months = {(claim.contract, claim.month) for claim in shown}
        warn_of(await _doubts(books, months, contract or None, now))
        if output_format is Format.JSON:
            print_json([claim_entry(claim) for claim in shown])
            return
        print_claims(shown, now)
        if hidden := len(found) - len(shown):
            print_line(f"Settled or long expired: {hidden:,} more. --all lists them.")

    with_books(load_for_books(config), work)
    if problems:  # the list is not whole, and a script must be able to tell
        raise InputError(problems)


async def _doubts(
    books: Books, shown: set[tuple[str, str]], contracts: list[str] | None, now: datetime
) -> list[Problem]:
    """Of the months shown; and of the last two, which may have been closed with nothing due."""

    def is_shown(head: RevisionRef) -> bool:
        return (head.contract, head.month) in shown

    heads = set(filter(is_shown, await books.ledger.read(find_heads, claimable=True)))
    for back in (1, 2):
        month = str(Month(now.year, now.month).plus(-back))
        heads.update(await books.ledger.read(find_heads, month=month, contracts=contracts))
    return [*await claimed_twice(books, is_shown), *await outdated(books, sorted(heads))]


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
    site = load_for_books(config)

    async def work(books: Books, now: datetime) -> None:
        await catch_up(books)
        found, rated = await find_claim(books, claim, now)
        text, cautions = draft_letter(
            found,
            rated,
            now,
            language or site.config.language,
            site.config.organisation,
            _carrier_id(site.inventory, found),
        )
        print_line(text)
        own = (found.contract, found.month)
        doubled = await claimed_twice(books, lambda head: (head.contract, head.month) == own)
        for caution in [*cautions, *doubled, *outdated_by_files(books, rated)]:
            print_stderr(f"before you send it: {caution}")

    with_books(site, work)


def _carrier_id(inventory: Inventory, claim: Claim) -> str:
    """From today's files. The circuit's own id may be that of a carrier that it has moved to."""
    lease, circuit = inventory.leases.get(claim.contract), inventory.circuits.get(claim.circuit)
    if lease and lease.contract.carrier_id:
        return lease.contract.carrier_id
    carriers = {each.tariff.heading.carrier for each in inventory.leases_of(claim.circuit)}
    return circuit.carrier_id if circuit and carriers <= {claim.carrier} else ""


@app.command()
def filed(
    claim: ClaimId, config: ConfigFile, on: On = None, note: Note = "", author: Author = ""
) -> None:
    """Record that the claim was sent to the carrier."""
    _record(config, claim, "filed", on, note, author)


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
        claim, rated = await find_claim(books, claim_id, now)
        statement = rated.statement
        parsed("--amount", amount_text or "", lambda text: check_currency(text, statement.currency))
        event = step_of(
            claim, statement, step, now, on=day, credited=amount, note=note, author=author
        )
        await books.ledger.write(add_claim_event, event)
        if amount and claim.credited is not None:
            print_stderr(f"warning: this replaces the {claim.credited:,} recorded before")
        if statement.tax and amount == statement.total + statement.tax:
            print_stderr(
                f"warning: that is the refund with tax; before tax it is {statement.total:,}"
            )
        after = await list_claims(books, now, [claim.contract], [])
        print_claims([each for each in after if event in each.events or each.id == claim.id], now)

    with_books(load_for_books(config), work)
