"""The scorecard as `scorecard --format json` and the API publish it."""

from pydantic import Field

from monitor.claims.entry import Figure
from monitor.i18n import Text
from monitor.rating.statement import Part


class Score(Part):
    """The service and the money of some statements, all in one currency. Money is before tax."""

    currency: str
    availability_percent: Figure | None = Field(
        description="Over the statements that have data; null if none has"
    )
    coverage_percent: Figure = Field(description="The share of the time that polls or probes saw")
    down_seconds: Figure
    outages: int = Field(description="Those that count as downtime, by the month of their start")
    mean_restore_seconds: int | None = Field(description="Of the outages that have ended")
    latency_ms: Figure | None = Field(description="The monthly means, weighted by service time")
    owed: Figure
    in_doubt: Figure = Field(description="The part of `owed` that the review has yet to settle")
    filed: Figure
    credited: Figure
    expired: Figure
    lost_to_late_notice: Figure = Field(description="On top of `owed`")


class CarrierScore(Score):
    """One carrier's figures over all the months."""

    carrier: Text


class CircuitScore(CarrierScore):
    """One circuit's figures over all the months in which it was with one carrier."""

    circuit: str


class MonthScore(Score):
    """One month's figures over all the carriers."""

    month: str


class Scorecard(Part):
    """A run of months, summed in four ways. Amounts in different currencies are never added."""

    first_month: str
    last_month: str
    provisional: bool = Field(description="Some statement's amount is not settled yet")
    totals: list[Score] = Field(description="One for each currency")
    carriers: list[CarrierScore]
    months: list[MonthScore]
    circuits: list[CircuitScore] = Field(description="The one with the most downtime first")
