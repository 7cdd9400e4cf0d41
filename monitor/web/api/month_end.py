"""Closing a month, and what follows: packages, letters, and the steps of claims."""

import asyncio
from base64 import b64encode
from datetime import UTC, date, datetime
from functools import partial
from typing import Annotated, Literal

from pydantic import Field

from monitor.books.worker import run_long_work
from monitor.claims.actions import Wanted, letter_for, record_steps
from monitor.claims.claim import Claim, Step
from monitor.claims.document import render
from monitor.claims.entry import ClaimEntry, Figure, claim_entry
from monitor.claims.package import Package
from monitor.claims.packaging import contents_of, package_for, record_package_filed
from monitor.closing.month_end import close_now
from monitor.i18n import Language
from monitor.rating.period import Month
from monitor.rating.statement import Part
from monitor.runtime.failures import Failure
from monitor.runtime.result import Result
from monitor.state import DaemonState
from monitor.web.api.models import MonthText, Name
from monitor.web.api.operations import Operations, Query
from probes.parsing import limits
from probes.parsing.amounts import parse_amount
from probes.parsing.problems import InputError

operations = Operations()

ClaimId = Annotated[str, Field(min_length=1, max_length=2 * limits.NAME_CHARACTERS)]


class NewClosing(Query):
    """The month to close."""

    month: MonthText
    contracts: list[Name] | None = Field(None, min_length=1, max_length=500)
    reprice: bool = Field(False, description="Revise a closed month under today's files")


class ClosedStatement(Part):
    """A revision that has just been stored."""

    contract: str
    month: str
    revision: int
    currency: str
    total: Figure
    difference: Figure | None
    provisional: bool


class ClosedMonth(Part):
    """What a closing stored."""

    statements: list[ClosedStatement]
    problems: list[str] = Field(description="Why a period was not closed")
    warnings: list[str]


class ClaimToMove(Query):
    """One claim of a step."""

    id: ClaimId
    amount: Name | None = Field(
        None, description="Before tax: all that is credited so far, or the part that was filed"
    )


class NewStep(Query):
    """One step of several claims."""

    step: Step
    claims: list[ClaimToMove] = Field(min_length=1, max_length=500)
    on: date | None = Field(None, description="By default, today")
    note: str = Field("", max_length=limits.SUMMARY_CHARACTERS)
    author: str = Field("", max_length=limits.NAME_CHARACTERS)


class MovedClaims(Part):
    """The claims that a step moved, as they now stand."""

    claims: list[ClaimEntry]
    warnings: list[str]


class LetterQuery(Query):
    """The claim to draft a letter for."""

    claim: ClaimId
    language: Language | None = None


class Letter(Part):
    """One claim's letter to the carrier."""

    text: str
    warnings: list[str] = Field(description="What to check before it is sent")


class OfPackage(Query):
    """What names a package."""

    carrier: Name
    month: MonthText
    number: Name | None = Field(None, description="Your own document number")


class PackageQuery(OfPackage):
    """The package to make, and its form."""

    format: Literal["html", "pdf"] = "html"
    language: Language | None = None


class PackageFiling(OfPackage):
    """The package that was sent."""

    contents: Name = Field(description="As it was given with the package")
    on: date | None = Field(None, description="By default, today")
    author: str = Field("", max_length=limits.NAME_CHARACTERS)


class PackageFile(Part):
    """One carrier's claim for one month."""

    number: str
    contents: str = Field(description="It changes when the package's claims or amounts do")
    claims: list[str]
    asked: dict[str, Figure] = Field(description="Before tax, by currency")
    document: str = Field(description="The file, in base64")
    warnings: list[str] = Field(description="What is left out, and what to check before sending")


@operations.add("POST", "/close", looks_up=False)
async def close(daemon_state: DaemonState, asked: NewClosing) -> ClosedMonth:
    """Close a month that has ended, without waiting for the grace time."""
    work = partial(
        close_now,
        now=datetime.now(UTC),
        month=Month.parse(asked.month),
        contracts=asked.contracts,
        reprice=asked.reprice,
    )
    result = await run_long_work(daemon_state.books, work)
    return ClosedMonth(
        statements=[ClosedStatement(**each._asdict()) for each in result.value],
        problems=list(map(str, result.problems)),
        warnings=list(map(str, result.warnings)),
    )


@operations.add("POST", "/claims/steps", looks_up=False)
async def step(daemon_state: DaemonState, asked: NewStep) -> MovedClaims:
    """Record claims as filed, credited, rejected or due again, all or none."""
    wanted = []
    for claim in asked.claims:
        where = f"amount of {claim.id}"
        if claim.amount and asked.step not in ("filed", "credited"):
            raise InputError.of(where, "is for a filing or a credit only", "leave it out")
        try:
            amount = parse_amount(claim.amount) if claim.amount else None
        except ValueError as error:
            raise InputError.of(where, str(error)) from None
        wanted.append(Wanted(claim.id, amount, claim.amount or ""))
    result = await record_steps(
        daemon_state.books,
        wanted,
        asked.step,
        datetime.now(UTC),
        on=asked.on,
        note=asked.note.strip(),
        author=asked.author.strip(),
    )
    return _moved(result)


@operations.add("GET", "/claims/letter", looks_up=False)
async def letter(daemon_state: DaemonState, asked: LetterQuery) -> Letter:
    """Draft one claim's letter. It records nothing."""
    result = await letter_for(daemon_state.books, asked.claim, datetime.now(UTC), asked.language)
    text, cautions = result.value
    return Letter(text=text, warnings=[*cautions, *map(str, result.warnings)])


@operations.add("GET", "/claims/package", looks_up=False)
async def package(daemon_state: DaemonState, asked: PackageQuery) -> PackageFile:
    """Make one claim for all of a carrier's contracts in a month. It records nothing."""
    result = await _package(daemon_state, asked)
    made, language = result.value, asked.language or daemon_state.config.language
    try:
        document = await asyncio.to_thread(render, made, asked.format, language)
    except Failure as error:  # it says which package or font to install
        raise InputError.of("format", str(error)) from None
    return PackageFile(
        number=made.number,
        contents=contents_of(made),
        claims=[item.claim_id for item in made.items],
        asked={total.currency: total.asked for total in made.totals},
        document=b64encode(document).decode(),
        warnings=list(map(str, result.warnings)),
    )


@operations.add("POST", "/claims/package/filed", looks_up=False)
async def package_filed(daemon_state: DaemonState, asked: PackageFiling) -> MovedClaims:
    """Record each claim of a package as filed, unless the package has changed since."""
    result = await record_package_filed(
        daemon_state.books,
        (await _package(daemon_state, asked)).value,
        datetime.now(UTC),
        on=asked.on,
        author=asked.author.strip(),
        sent=asked.contents,
    )
    return _moved(result)


async def _package(daemon_state: DaemonState, asked: OfPackage) -> Result[Package]:
    work = partial(
        package_for,
        carrier=asked.carrier,
        month=Month.parse(asked.month),
        now=datetime.now(UTC),
        number=asked.number or "",
    )
    return await run_long_work(daemon_state.books, work)


def _moved(result: Result[list[Claim]]) -> MovedClaims:
    claims = list(map(claim_entry, result.value))
    return MovedClaims(claims=claims, warnings=list(map(str, result.warnings)))
