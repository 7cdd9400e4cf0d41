"""The review: what to look at before claiming, and the accepting of it."""

from datetime import UTC, datetime
from functools import partial
from typing import Annotated

from pydantic import Field

from monitor.closing.listing import check_contract
from monitor.rating.period import Month
from monitor.rating.statement import Part
from monitor.review.accepting import accept_entries
from monitor.review.entry import InDoubt, ReviewEntry
from monitor.review.listing import list_review
from monitor.state import DaemonState
from monitor.web.api.models import MonthText, Name, Page, Paged
from monitor.web.api.operations import Operations, Query, looking_up
from probes.parsing import limits

operations = Operations()


class ReviewQuery(Paged):
    """Which entries of the review to list."""

    month: MonthText | None = None
    contract: Name | None = None
    all: bool = Field(False, description="Accepted entries too")


class ReviewPage(Page):
    """One page of the review."""

    entries: list[ReviewEntry]
    in_doubt: list[InDoubt] = Field(description="On all pages together")
    problems: list[str] = Field(description="Why a month is missing")


class NewAcceptance(Query):
    """The entries whose amounts stand as they are, and who says so and why."""

    ids: list[Annotated[str, Field(max_length=2 * limits.NAME_CHARACTERS)]] = Field(
        min_length=1, max_length=500, description="In an id, * stands for any text"
    )
    reason: str = Field(min_length=1, max_length=limits.SUMMARY_CHARACTERS)
    author: str = Field("", max_length=limits.NAME_CHARACTERS)


class AcceptedEntries(Part):
    """The entries that a request accepted."""

    entries: list[ReviewEntry]
    warnings: list[str] = Field(description="Which had been accepted before")


@operations.add("GET", "/review")
async def review(daemon_state: DaemonState, asked: ReviewQuery) -> ReviewPage:
    """What to look at before claiming, largest amount first. On a large site, name a month."""
    books, contracts = daemon_state.books, [asked.contract] if asked.contract else None
    if asked.contract:
        with looking_up("contract"):
            await check_contract(books, asked.contract)
    month = Month.parse(asked.month) if asked.month else None
    result = await list_review(books, datetime.now(UTC), month, contracts, accepted_too=asked.all)
    return ReviewPage(
        count=len(result.value.entries),
        entries=list(asked.page(result.value.entries)),
        in_doubt=result.value.in_doubt,
        problems=list(map(str, result.problems)),
    )


@operations.add("POST", "/review/accept", looks_up=False)
async def accept(daemon_state: DaemonState, asked: NewAcceptance) -> AcceptedEntries:
    """Accept entries of the review, all or none. Their amounts stand as they are."""
    result = await accept_entries(
        daemon_state.books,
        asked.ids,
        datetime.now(UTC),
        reason=asked.reason,
        author=asked.author.strip(),
        source="http",
        store=partial(daemon_state.intake.store, "http", insist=False),
    )
    return AcceptedEntries(entries=result.value, warnings=list(map(str, result.warnings)))
