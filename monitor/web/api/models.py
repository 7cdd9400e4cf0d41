"""What the API is asked, and what it answers. Every field here is a promise."""

from collections.abc import Sequence
from typing import Annotated, TypeVar

from pydantic import Field

from monitor.claims.entry import ClaimEntry
from monitor.evidence.history import FactEntry
from monitor.live.entries import CircuitEntry, IncidentEntry
from monitor.rating.statement import OutageEntry, Part, Statement
from monitor.timeline.timeline import State
from monitor.web.api.operations import Query
from probes.facts import Cause, Section
from probes.parsing import limits

T = TypeVar("T")

MonthText = Annotated[
    str,
    Field(
        pattern=r"^(19[89][0-9]|2[01][0-9]{2})-(0[1-9]|1[0-2])$",
        description="The period that starts in this month, such as 2026-11",
    ),
]
Name = Annotated[str, Field(min_length=1, max_length=limits.NAME_CHARACTERS)]
OutageReference = Annotated[
    str,
    Field(
        max_length=2 * limits.NAME_CHARACTERS,
        description="An outage's id, or CIRCUIT@TIME with a time during it",
    ),
]
TimeText = Annotated[
    str, Field(max_length=100, description="RFC 3339; with no offset, in the circuit's zone")
]


class Paged(Query):
    """A request for one page of a list."""

    limit: int = Field(100, ge=1, le=500)
    offset: int = Field(0, ge=0)

    def page(self, items: Sequence[T]) -> Sequence[T]:
        return items[self.offset : self.offset + self.limit]


class CircuitsQuery(Paged):
    """Which circuits to list."""

    search: str = Field(
        "",
        max_length=limits.NAME_CHARACTERS,
        description="Words to find in the name, contracts, carriers, their ids, device and labels",
    )
    state: State | None = None


class CircuitQuery(Query):
    """The circuit to give."""

    circuit: Name = Field(description="Its name, or the carrier's id for it")


class OutagesQuery(Paged):
    """Which outages to list."""

    circuit: Name | None = None
    month: MonthText | None = None
    dismissed: bool = Field(False, description="List dismissed outages too")


class OutageQuery(Query):
    """The outage to give."""

    outage: OutageReference


class StatementsQuery(Paged):
    """Which statements to list."""

    month: MonthText
    contract: Name | None = None


class ClaimsQuery(Paged):
    """Which claims to list."""

    contract: Name | None = None
    all: bool = Field(False, description="Settled and long expired claims too")


class NewCorrection(Query):
    """Give at least one of start, end, known_at, cause, section and dismissed."""

    outage: OutageReference
    reason: str = Field(min_length=1, max_length=limits.SUMMARY_CHARACTERS)
    author: str = Field("", max_length=limits.NAME_CHARACTERS)
    start: TimeText | None = None
    end: TimeText | None = None
    known_at: TimeText | None = None
    cause: Cause | None = None
    section: Section | None = None
    dismissed: bool | None = Field(None, description="False takes a dismissal back")


class Page(Part):
    """One page of a list."""

    count: int = Field(description="How many match, on all pages together")


class CircuitPage(Page):
    """One page of circuits."""

    circuits: list[CircuitEntry]


class IncidentPage(Page):
    """One page of the incidents that are under way."""

    incidents: list[IncidentEntry]


class OutagePage(Page):
    """One page of outages."""

    outages: list[OutageEntry]


class StatementPage(Page):
    """One page of a month's statements."""

    month: str
    statements: list[Statement]
    problems: list[str] = Field(description="Why a contract of this page has no statement")
    warnings: list[str] = Field(description="Why an amount on this page may be wrong")


class ClaimPage(Page):
    """One page of claims."""

    claims: list[ClaimEntry]
    problems: list[str] = Field(description="Why a month is missing")
    warnings: list[str] = Field(description="Why an amount may be wrong, or a claim missing")


class OutageHistory(Part):
    """An outage as it stands, and every fact behind it."""

    outage: OutageEntry
    facts: list[FactEntry]


class Corrected(Part):
    """The outages that a correction applies to."""

    outages: list[OutageEntry] = Field(description="As they stand now; an id follows its start")


class Accepted(Part):
    """The answer to facts that are now on disk."""

    accepted: int = Field(description="Facts in the body, repeats among them")
    unknown_circuits: list[str] = Field(description="Their facts count once they are configured")
    warnings: list[str] = Field(description="What was stored, but may not count as it was meant")


class Error(Part):
    """Why a request was refused."""

    error: str
    problems: list[str] = Field(description="Each says where, what, and how to mend it")
