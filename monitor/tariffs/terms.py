"""One version of a tariff's terms, as its file states them. See docs/own-tariffs.md."""

import re
from collections.abc import Iterator
from functools import cached_property
from graphlib import CycleError, TopologicalSorter
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from monitor.i18n import Written
from monitor.tariffs.counting import Counting, Region
from monitor.tariffs.quantities import Amount, Quantity, Share
from monitor.tariffs.rights import Chronic, Damages
from monitor.tariffs.rules import (
    Base,
    JitterRule,
    LatencyRule,
    LossRule,
    Rule,
    TableRule,
    WaiverRule,
)
from monitor.timeline.probe_detail import Detail
from probes.parsing.settings import Settings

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


class Cap(Settings):
    """The most that one period can refund."""

    clause: Written
    base: Base = ()
    amount: Amount | None = None  # with a base too, the lower of the two holds
    greater_base: bool = False
    rules: tuple[str, ...] = ()  # none: every rule
    before_discount: bool = False
    share: Share | None = None  # of the base; all of it by default
    less_waivers: tuple[Literal["line", "addon"], ...] = ()
    shared_after_part_first_month: bool = False
    covers_waivers: bool = False

    @model_validator(mode="after")
    def _has_a_limit(self) -> Self:
        if not self.base and (self.share or not self.amount):
            raise ValueError("the key base is missing; add it, or give amount and no share")
        return self


class ClaimDeadline(Settings):
    """How soon a refund must be claimed."""

    clause: Written
    after: Literal["period", "restoration", "restoration_period", "start"]
    within: int = Field(ge=1, le=1000, strict=True)
    unit: Literal["days", "business_days", "months", "periods"]
    rules: tuple[str, ...] = ()  # none: every rule
    holidays: Region = ""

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
        if self.changes.keys() - {"rules", "cap", "claim", "chronic", "damages"}:
            raise ValueError("let changes hold rules, cap, claim, chronic and damages only")
        return self


class Terms(Settings):
    """The rules, cap, claim deadline, rights and readings of one version of a tariff."""

    rules: dict[str, Annotated[Rule, Field(discriminator="kind")]] = Field(
        min_length=1, max_length=40
    )
    cap: Cap | None = None
    claim: ClaimDeadline | None = None
    damages: Damages | None = None
    chronic: dict[str, Chronic] = Field(default_factory=dict, max_length=10)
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
        for name in (*self.rules, *self.chronic, *self.readings):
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

    @model_validator(mode="after")
    def _combines_its_own_rules(self) -> Self:
        tables = self.tables
        for where, owner, names in self._references():
            for name in (name for name in names if name not in tables or name == owner):
                others = ", ".join(each for each in tables if each != owner)
                fix = f"use one of {others}" if others else "add another rule with bands"
                raise ValueError(f"{where} names {name[:60]!r}; {fix}")
        try:
            self.in_order_of_bars()
        except CycleError as error:
            circle = " and ".join(sorted(set(error.args[1])))
            raise ValueError(f"{circle} bar one another; use only_greatest_of") from None
        return self

    def _references(self) -> Iterator[tuple[str, str, tuple[str, ...]]]:
        for name, rule in self.tables.items():
            yield f"rules.{name}.barred_by", name, rule.barred_by
            yield f"rules.{name}.only_greatest_of", "", rule.only_greatest_of
        yield "cap.rules", "", self.cap.rules if self.cap else ()
        for name, chronic in self.chronic.items():
            yield f"chronic.{name}.missed", "", chronic.missed

    @cached_property
    def tables(self) -> dict[str, TableRule[Quantity]]:
        """The rules that have bands."""
        return {name: rule for name, rule in self.rules.items() if isinstance(rule, TableRule)}

    def in_order_of_bars(self) -> list[str]:
        """Names the rules with bands, each after those that can bar it."""
        bars = {name: rule.barred_by for name, rule in self.tables.items()}
        return list(TopologicalSorter(bars).static_order())

    @cached_property
    def periods_back(self) -> int:
        """How many periods before a statement's own can bear on it."""
        running = max((rule.months_running - 1 for rule in self.tables.values()), default=0)
        spell = any(isinstance(rule, LatencyRule) and rule.lasting for rule in self.tables.values())
        chronic = max(
            (each.periods_back - (-each.stands_for // 28) for each in self.chronic.values()),
            default=0,
        )
        joins = any(
            isinstance(r, Counting) and (r.join_gap or r.join_within) for r in self.tables.values()
        )
        return max(running, chronic) + (spell or joins)

    @cached_property
    def detail(self) -> Detail:
        """What the rules need to know of probes, beyond each day's sums."""
        needed = Detail.NONE
        for rule in self.tables.values():
            if isinstance(rule, LossRule) and not rule.published_only:
                needed |= Detail.LOSSES
            spell = isinstance(rule, LatencyRule) and rule.lasting
            if spell or (isinstance(rule, JitterRule) and not rule.published_only):
                needed |= Detail.HOURS
        return needed
