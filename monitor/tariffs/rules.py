"""The kinds of rule, as a tariff's file states them. See docs/own-tariffs.md."""

from fractions import Fraction
from typing import Annotated, Generic, Literal, Self, TypeVar

from pydantic import AfterValidator, Field, model_validator

from monitor.i18n import Written
from monitor.tariffs.bands import (
    AvailabilityBands,
    Band,
    CountBands,
    LatencyBands,
    LengthBands,
    LossBands,
)
from monitor.tariffs.counting import Counting
from monitor.tariffs.quantities import (
    Amount,
    Count,
    Milliseconds,
    Money,
    Percentage,
    Quantity,
    ShareOrAmount,
    Step,
    Way,
    rounded,
)
from probes.facts import Cause
from probes.parsing.settings import Settings

Q = TypeVar("Q", bound=Quantity)

# These kinds price no outage, so nothing is restored from which a deadline could count.
MEASURED_KINDS = ("latency", "loss", "jitter")
PER_OUTAGE_KINDS = ("outage", "notice")

BasePart = Literal["line_rate", "addon_rate", "billed_line", "billed_addon"]


def _each_charge_once(parts: tuple[BasePart, ...]) -> tuple[BasePart, ...]:
    charges = ["line" if "line" in part else "addon" for part in parts]
    if not charges or len(set(charges)) < len(charges):
        raise ValueError("name the line charge, the add-ons or both, each once")
    return parts


Base = Annotated[tuple[BasePart, ...], AfterValidator(_each_charge_once)]


class Clause(Settings):
    """What every rule has: a title, and the clause of the carrier's terms that it comes from."""

    title: Written
    clause: Written


class TableRule(Clause, Generic[Q]):
    """A rule that looks a figure up in a table of bands, and pays a share of a base or a sum."""

    bands: tuple[Band[Quantity], ...]
    round_down_to: Q | None = None
    round_up_to: Q | None = None
    round_to: Q | None = None
    base: Base = ()
    before_discount: bool = False
    greater_base: bool = False  # the greater of the base's parts, and not their sum
    round_amount: Way = "down"
    round_amount_to: Amount | None = None
    voided_by: tuple[Cause, ...] = ()  # an outage of such a cause anywhere in the period
    months_running: int = Field(1, ge=1, le=12, strict=True)
    at_most: ShareOrAmount | None = None  # in one period
    only_above: Amount | None = None  # a period's total of this or less is not paid
    barred_by: tuple[str, ...] = ()
    only_greatest_of: tuple[str, ...] = ()

    @model_validator(mode="after")
    def _can_be_paid(self) -> Self:
        dues = [band.due for band in self.bands] + ([self.at_most] if self.at_most else [])
        if not self.base and any(not isinstance(due, Money) for due in dues):
            raise ValueError('the key base is missing; say what a share is of: ["billed_line"]')
        if self.greater_base and len(self.base) < 2:
            raise ValueError("with greater_base, name the line charge and the add-ons in base")
        steps = [step for step in (self.round_down_to, self.round_up_to, self.round_to) if step]
        if len(steps) > 1:
            raise ValueError("give at most one of round_down_to, round_up_to and round_to")
        if any(step and not step.value for step in (*steps, self.round_amount_to)):
            raise ValueError("round to a step above zero")
        return self

    def rounded(self, figure: Fraction) -> Fraction:
        """The figure as it is looked up in the bands."""
        if self.round_down_to:
            return rounded(figure, self.round_down_to.value, "down")
        if self.round_up_to:
            return rounded(figure, self.round_up_to.value, "up")
        return rounded(figure, self.round_to.value, "nearest") if self.round_to else figure


class LengthRule(TableRule[Step], Counting):
    """Prices each continuous outage, or the period's downtime added up."""

    kind: Literal["outage", "downtime"]
    bands: LengthBands
    whole_day_causes: tuple[Cause, ...] = ()
    only_below_availability: Percentage | None = None
    most_per_period: int | None = Field(None, ge=1, strict=True)

    @model_validator(mode="after")
    def _fits_its_kind(self) -> Self:
        if self.kind == "outage" and self.only_below_availability:
            raise ValueError('use only_below_availability with kind = "downtime" only')
        if self.kind == "downtime" and self.most_per_period:
            raise ValueError("drop most_per_period: a downtime rule pays once in a period anyway")
        _counted_one_way(self.causes, self.whole_day_causes)
        return self


class DaysRule(TableRule[Step], Counting):
    """Prices each calendar day by its downtime, or by the longest outage that touched it."""

    kind: Literal["days"]
    bands: LengthBands
    measure: Literal["total", "longest"] = "total"
    most_per_period: int | None = Field(None, ge=1, strict=True)


class MeanRepairRule(TableRule[Step], Counting):
    """Prices the mean length of the period's outages."""

    kind: Literal["mean_repair"]
    bands: LengthBands


class CountRule(TableRule[Count], Counting):
    """Prices the number of the period's outages."""

    kind: Literal["count"]
    bands: CountBands


class NoticeRule(TableRule[Step], Counting):
    """Prices the time that the carrier took to tell the subscriber of each outage."""

    kind: Literal["notice"]
    bands: LengthBands
    most_per_period: int | None = Field(None, ge=1, strict=True)

    @model_validator(mode="after")
    def _has_a_plain_clock(self) -> Self:
        if self.after_working_days or self.count_in:
            raise ValueError("drop after_working_days and count_in: a notice rule has neither")
        return self


class AvailabilityRule(TableRule[Percentage], Counting):
    """Prices the period's availability."""

    kind: Literal["availability"]
    bands: AvailabilityBands
    not_in_denominator: tuple[Cause, ...] = ()
    denominator: Step | None = None  # in place of the period's service time
    published_only: bool = False
    only_if_down: bool = False  # a figure for many circuits pays only those that had an outage


class MeasuredRule(TableRule[Q], Generic[Q]):
    """A rule on a monthly figure that probes measure, or that the carrier publishes."""

    published_only: bool = False
    voided_if_throughout: tuple[Cause, ...] = ()


class LatencyRule(MeasuredRule[Milliseconds]):
    """Prices the period's mean round trip, or the highest that lasted for a spell."""

    kind: Literal["latency"]
    bands: LatencyBands
    over_baseline: bool = False
    lasting: Step | None = None

    @model_validator(mode="after")
    def _can_find_a_spell(self) -> Self:
        if self.lasting and (self.lasting.value % 3600 or self.lasting.value > 28 * 86400):
            raise ValueError('write lasting in whole hours, from "1h" to "28d"')
        if self.lasting and self.published_only:
            raise ValueError("drop lasting or published_only: a published figure is a mean")
        return self


class LossRule(MeasuredRule[Percentage]):
    """Prices the share of the period's probes that were lost."""

    kind: Literal["loss"]
    bands: LossBands
    causes: tuple[Cause, ...] = ()  # loss in an outage of any other cause is left out
    during_outages: bool = False  # loss counts even in an outage that another rule counts


class JitterRule(MeasuredRule[Milliseconds]):
    """Prices the period's mean jitter, or that of its worst round."""

    kind: Literal["jitter"]
    bands: LatencyBands
    measure: Literal["mean", "peak"] = "mean"

    @model_validator(mode="after")
    def _can_be_published(self) -> Self:
        if self.measure == "peak" and self.published_only:
            raise ValueError("drop measure or published_only: a published figure is a mean")
        return self


class WaiverRule(Clause):
    """Waives the charges for time without service."""

    kind: Literal["waiver"]
    block: Step | None = None
    block_causes: tuple[Cause, ...] = ()
    all_time_causes: tuple[Cause, ...] = ()
    whole_day_causes: tuple[Cause, ...] = ()
    line_yields_to: tuple[str, ...] = ()  # outage rules whose refund replaces the line waiver

    @model_validator(mode="after")
    def _has_one_way_for_each_cause(self) -> Self:
        _counted_one_way(self.block_causes, self.all_time_causes, self.whole_day_causes)
        if (self.block is None) != (not self.block_causes):
            raise ValueError("give block and block_causes together")
        if not (self.block_causes or self.all_time_causes or self.whole_day_causes):
            raise ValueError("give block_causes, all_time_causes or whole_day_causes")
        return self


class NoRefund(Clause):
    """States that the terms give no refund for something, and why."""

    kind: Literal["none"]
    reason: Written


Rule = (
    LengthRule
    | DaysRule
    | MeanRepairRule
    | CountRule
    | NoticeRule
    | AvailabilityRule
    | LatencyRule
    | LossRule
    | JitterRule
    | WaiverRule
    | NoRefund
)


def _counted_one_way(*lists: tuple[Cause, ...]) -> None:
    causes = [cause for causes in lists for cause in set(causes)]
    if twice := sorted({cause for cause in causes if causes.count(cause) > 1}):
        raise ValueError(f"list {', '.join(twice)} among one of the rule's lists of causes only")
