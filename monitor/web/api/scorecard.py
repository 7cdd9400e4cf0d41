"""The scorecard."""

from datetime import UTC, datetime
from functools import partial

from pydantic import Field

from monitor.books.worker import run_long_work
from monitor.rating.period import Month
from monitor.scorecard.gather import scorecard_for
from monitor.scorecard.scores import Scorecard
from monitor.state import DaemonState
from monitor.web.api.models import MonthText
from monitor.web.api.operations import Operations, Query

operations = Operations()


class ScorecardQuery(Query):
    """A run of months. By default, the twelve that end with the present one."""

    first: MonthText | None = Field(None, alias="from")
    last: MonthText | None = Field(None, alias="to")


class ScorecardAnswer(Scorecard):
    """A scorecard, with the reasons to doubt its sums."""

    problems: list[str] = Field(description="Why a statement is missing from the sums")
    warnings: list[str] = Field(description="Why an amount may be wrong")


@operations.add("GET", "/scorecard", looks_up=False)
async def scorecard(daemon_state: DaemonState, asked: ScorecardQuery) -> ScorecardAnswer:
    """Service and money over a run of months, by carrier, by month and by circuit."""
    first, last = (Month.parse(text) if text else None for text in (asked.first, asked.last))
    work = partial(scorecard_for, now=datetime.now(UTC), first=first, last=last)
    result = await run_long_work(daemon_state.books, work)
    return ScorecardAnswer(
        **dict(result.value),
        problems=list(map(str, result.problems)),
        warnings=list(map(str, result.warnings)),
    )
