"""What the terms give beside refunds: damages, and the right to end a contract."""

from typing import Literal, Self

from pydantic import Field, model_validator

from monitor.i18n import Written
from monitor.tariffs.counting import Counting
from monitor.tariffs.quantities import Length, Step
from probes.facts import Cause
from probes.parsing.settings import Settings


class Damages(Settings):
    """The damages that the terms deem for a long outage, counted from when the carrier knew."""

    clause: Written
    causes: tuple[Cause, ...] = Field(min_length=1)
    block: Step | None = None  # the charges for its whole multiples are the amount
    at_least: Length | None = Field(None, alias="from")  # these two name the right, with no amount
    above: Length | None = None
    unlimited_causes: tuple[Cause, ...] = ()  # the deemed amount is no limit for these
    unlimited_at_any_length: bool = False
    note: Written | None = None

    @model_validator(mode="after")
    def _has_one_threshold(self) -> Self:
        if sum(map(bool, (self.block, self.at_least, self.above))) != 1:
            raise ValueError("give one of block, from and above")
        if not set(self.unlimited_causes) <= set(self.causes):
            raise ValueError("list each of unlimited_causes among the causes too")
        return self


class Chronic(Counting):
    """A run of trouble that lets the subscriber end the contract. Any one test is enough."""

    title: Written
    clause: Written
    causes: tuple[Cause, ...] = ()
    clock: Literal["start", "known"] = "start"
    outages: int | None = Field(None, ge=1, le=1000, strict=True)  # at least so many
    downtime: Step | None = None
    downtime_above: Step | None = None
    within: Step | None = None  # any span of this length
    missed: tuple[str, ...] = ()  # rules; a period is missed if one of them earns
    times: int | None = Field(None, ge=1, le=24, strict=True)
    periods: int | None = Field(None, ge=1, le=24, strict=True)
    notice_days: int | None = Field(None, ge=1, le=366, strict=True)

    @model_validator(mode="after")
    def _has_a_test(self) -> Self:
        counts = self.outages or self.downtime or self.downtime_above
        if bool(counts) == bool(self.missed):
            raise ValueError("give outages or downtime, or else missed; use two tables for both")
        if self.downtime and self.downtime_above:
            raise ValueError("give at most one of downtime and downtime_above")
        if self.missed:
            if self.times is None or self.times > (self.periods or self.times):
                raise ValueError("with missed, give times, and no fewer periods than times")
            if stray := self.model_fields_set & {"within", *Counting.model_fields}:
                raise ValueError(f"drop {min(stray)}: the missed rules do their own counting")
        elif not self.causes or self.times or bool(self.within) == bool(self.periods):
            raise ValueError("with outages or downtime, give causes, and within or periods")
        if self.within and self.within.value > 731 * 86400:
            raise ValueError('write within as "731d" at most')
        return self

    @property
    def periods_back(self) -> int:
        """How many periods before a statement's own can bear on the right."""
        if self.within:
            return -(-self.within.value // (28 * 86400))
        return (self.periods or self.times or 1) - 1

    @property
    def stands_for(self) -> int:
        """For how many days a right is shown as standing, after the day on which it arose."""
        return self.notice_days or 30
