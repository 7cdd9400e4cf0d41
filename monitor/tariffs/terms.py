"""The rules of one version of a tariff, as its file states them. See docs/own-tariffs.md."""

import re
from typing import Annotated, Any, Literal, Self

import holidays
from pydantic import AfterValidator, Field, field_validator, model_validator

from monitor.i18n import Written
from monitor.tariffs.bands import (
    AvailabilityBands,
    LatencyBands,
    Length,
    LengthBands,
    Percentage,
    Share,
    Step,
)
from probes.facts import Cause, Section
from probes.parsing.settings import Settings

BasePart = Literal["line_rate", "addon_rate", "billed_line", "billed_addon"]


def _each_charge_once(parts: tuple[BasePart, ...]) -> tuple[BasePart, ...]:
    charges = ["line" if "line" in part else "addon" for part in parts]
    if not charges or len(set(charges)) < len(charges):
        raise ValueError("name the line charge, the add-ons or both, each once")
    return parts


Base = Annotated[tuple[BasePart, ...], AfterValidator(_each_charge_once)]

# What the engine can notice about a month, so that a statement names only readings that matter.
Situation = Literal[
    "always",
    "maintenance_window",
    "crosses_period",
    "waiver_pieces",
    "capped",
    "rate_on_last_day",
    "business_days",
    "ordered_works",
    "latency_voided",
]


class Clause(Settings):
    """What every rule has: a title, and the clause of the carrier's terms that it comes from."""

    title: Written
    clause: Written


class TableRule(Clause):
    """A rule that looks a figure up in a table of bands, and refunds that share of a base."""

    base: Base
    before_discount: bool = False
    voided_by: tuple[Cause, ...] = ()  # an outage of such a cause anywhere in the period


class Counting(Settings):
    """Which outages a rule counts, and from when."""

    causes: tuple[Cause, ...] = Field(min_length=1)
    clock: Literal["start", "known"]
    section: Section | None = None
    ignore_below: Length | None = None


class LengthRule(TableRule, Counting):
    """Prices each continuous outage, or the period's downtime added up."""

    kind: Literal["outage", "downtime"]
    bands: LengthBands
    whole_day_causes: tuple[Cause, ...] = ()
    round_down_to: Step | None = None
    only_below_availability: Percentage | None = None

    @model_validator(mode="after")
    def _fits_its_kind(self) -> Self:
        if self.kind == "outage" and self.only_below_availability:
            raise ValueError('use only_below_availability with kind = "downtime" only')
        _counted_one_way(self.causes, self.whole_day_causes)
        return self


class AvailabilityRule(TableRule, Counting):
    """Prices the period's availability."""

    kind: Literal["availability"]
    bands: AvailabilityBands
    not_in_denominator: tuple[Cause, ...] = ()


class LatencyRule(TableRule):
    """Prices the period's mean round trip."""

    kind: Literal["latency"]
    bands: LatencyBands
    months_running: int = Field(1, ge=1, le=12, strict=True)
    voided_if_throughout: tuple[Cause, ...] = ()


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


Rule = LengthRule | AvailabilityRule | LatencyRule | WaiverRule | NoRefund


class Cap(Settings):
    """The most that one period can refund."""

    clause: Written
    base: Base
    before_discount: bool = False
    share: Share | None = None  # of the base; all of it by default
    less_waivers: tuple[Literal["line", "addon"], ...] = ()
    shared_after_part_first_month: bool = False
    covers_waivers: bool = False


class ClaimDeadline(Settings):
    """How soon a refund must be claimed."""

    clause: Written
    after: Literal["period", "restoration"]
    within: int = Field(ge=1, le=1000, strict=True)
    unit: Literal["days", "business_days", "periods"]
    rules: tuple[str, ...] = ()  # none: every rule
    holidays: str = ""  # a country's ISO 3166 code

    @field_validator("holidays")
    @classmethod
    def _is_a_country(cls, code: str) -> str:
        if code and code not in holidays.list_supported_countries():
            raise ValueError('write a country\'s two-letter code, such as "JP"')
        return code

    @model_validator(mode="after")
    def _uses_its_holidays(self) -> Self:
        if self.holidays and self.unit != "business_days":
            raise ValueError('use holidays with unit = "business_days" only')
        return self


class Reading(Settings):
    """An interpretation of an unclear clause, with any alternative that a contract may choose."""

    default: Written
    alternative: Written | None = None
    changes: dict[str, Any] = Field(default_factory=dict)  # laid over the terms when switched
    when: Situation | None = None

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        if (self.alternative is None) != (not self.changes):
            raise ValueError("give alternative and changes together")
        if self.alternative is None and self.when is None:
            raise ValueError("give when, or alternative and changes, or no statement will name it")
        if self.changes.keys() - {"rules", "cap", "claim"}:
            raise ValueError("let changes hold rules, cap and claim only")
        return self


class Terms(Settings):
    """The rules, cap, claim deadline and readings of one version of a tariff."""

    rules: dict[str, Annotated[Rule, Field(discriminator="kind")]] = Field(
        min_length=1, max_length=40
    )
    cap: Cap | None = None
    claim: ClaimDeadline | None = None
    readings: dict[str, Reading] = Field(default_factory=dict, max_length=40)

    @model_validator(mode="after")
    def _names_its_own_rules(self) -> Self:
        waivers = [rule for rule in self.rules.values() if isinstance(rule, WaiverRule)]
        if len(waivers) > 1:
            raise ValueError("keep one rule of kind waiver, or a charge could be waived twice")
        for name in (name for waiver in waivers for name in waiver.line_yields_to):
            if name not in self.rules or self.rules[name].kind != "outage":
                raise ValueError(f"line_yields_to names {name!r}; name a rule of kind outage")
        for name in self.claim.rules if self.claim else ():
            if name not in self.rules:
                raise ValueError(f"claim.rules names {name!r}; use one of {', '.join(self.rules)}")
        if reserved := {"cap", "adjustment"} & self.rules.keys():
            raise ValueError(f"rename the rule {reserved.pop()!r}: statements use that name")
        for name in (*self.rules, *self.readings):
            if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_-]{0,59}", name):
                raise ValueError(
                    f"rename {name[:60]!r}: use a letter, then letters, digits, _ or -"
                )
        for name in self.readings:
            if re.fullmatch("r[0-9]+", name):
                raise ValueError(f"rename {name} to {name.upper()}, as a contracts file reads it")
        if self.cap and not waivers and (self.cap.less_waivers or self.cap.covers_waivers):
            raise ValueError("with no waiver rule, drop cap.less_waivers and cap.covers_waivers")
        return self


def _counted_one_way(*lists: tuple[Cause, ...]) -> None:
    causes = [cause for causes in lists for cause in set(causes)]
    if twice := sorted({cause for cause in causes if causes.count(cause) > 1}):
        raise ValueError(f"list {', '.join(twice)} among one of the rule's lists of causes only")
