"""An entry of the review, as `review` and the API publish it."""

from datetime import datetime
from typing import Literal

from pydantic import Field

from monitor.claims.entry import Figure
from monitor.evidence.history import FactEntry
from monitor.i18n import Text
from monitor.rating.statement import Part

Kind = Literal["doubt", "missed", "repriced"]


class AcceptanceEntry(Part):
    """Who let an entry stand as it was, when and why."""

    author: str
    reason: str
    at: datetime


class ReviewEntry(Part):
    """One thing to look at before claiming, with the money that hangs on it."""

    id: str = Field(description="It stays the same while the entry's start does")
    kind: Kind = Field(
        description="doubt: the amount is claimed, and may not be due. missed: it is not claimed, "
        "and may be due. repriced: the corrected rules would change a closed month by it"
    )
    code: str
    contract: str
    circuit: str
    carrier: Text
    month: str
    currency: str
    amount: Figure = Field(description="Never negative. Entries may overlap, so do not add them up")
    outage: str | None = Field(description="The id of the outage that it is about, if any")
    start: datetime
    end: datetime
    en: str
    ja: str
    advice: Text = Field(description="What settles it, other than accepting it")
    evidence: list[FactEntry]
    accepted: AcceptanceEntry | None


class InDoubt(Part):
    """How much of the refunds in one currency is in doubt. No amount is counted twice."""

    currency: str
    amount: Figure
