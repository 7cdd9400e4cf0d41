"""A tariff: who and what it is for, and the terms in force on a day under chosen readings."""

import tomllib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from decimal import Decimal
from functools import cached_property
from typing import NamedTuple

from pydantic import Field

from monitor.i18n import Written
from monitor.tariffs.examples import Example, Examples
from monitor.tariffs.quantities import Money
from monitor.tariffs.terms import Terms
from monitor.tariffs.versions import Dates, TomlTable, Version, lay_file, overlay
from monitor.timeline.probe_detail import Detail
from probes.parsing.problems import InputError, Problem, suggest
from probes.parsing.settings import Settings, Zone
from probes.parsing.validation import validate

_DATING = (*Dates.model_fields, "versions")


class TariffFile(NamedTuple):
    """The name and text of one TOML file of a tariff."""

    name: str
    text: str


class Heading(Settings):
    """What holds for every version of a tariff: its carrier, currency and calendar."""

    name: Written
    carrier: Written
    currency: str = Field(pattern="^[A-Z]{3}$")
    decimals: int = Field(ge=0, le=4, strict=True)
    timezone: Zone
    allows_billing_day: bool = True
    end_date_is_service_day: bool = False
    taxable: bool = True


_KEYS = (*Heading.model_fields, *Terms.model_fields, *_DATING, "extends", "examples")
_STAND_IN = Heading.model_validate(
    {"name": "", "carrier": "", "currency": "XXX", "decimals": 0, "timezone": "UTC"}
)


@dataclass(frozen=True, eq=False)
class Tariff:
    """A carrier's refund rules: a heading, and dated versions of the terms."""

    id: str
    files: tuple[TariffFile, ...]  # what it extends first, itself last
    heading: Heading
    versions: tuple[Version, ...]  # in order of date
    examples: tuple[Example, ...] = ()  # its own file's; they are not inherited
    _terms: dict[tuple[int, tuple[str, ...]], Terms] = field(default_factory=dict)

    def version_on(self, day: date) -> int | None:
        return next((n for n, (dates, _) in enumerate(self.versions) if dates.covers(day)), None)

    def terms_on(self, day: date, readings: Sequence[str] = ()) -> Terms:
        """Returns the terms in force on a day. For a month, use `rating.terms_for_month`."""
        version = self.version_on(day)
        if version is not None:
            return self.terms_of(version, readings)
        covered = "; ".join(dates.describe() for dates, _ in self.versions)
        raise InputError.of(
            f"tariff {self.id}",
            f"no version covers {day} (it covers {covered})",
            "add the terms of that time in a tariff of your own that extends this one",
        )

    def terms_of(self, version: int, readings: Sequence[str] = ()) -> Terms:
        """Returns one version's terms, with the named readings switched to their alternatives."""
        key = (version, tuple(sorted(readings)))
        if key not in self._terms:
            where, (dates, table) = self.files[-1].name, self.versions[version]
            if len(self.versions) > 1:
                where += f" ({dates.describe()})"
            if readings:
                known = self.terms_of(version).readings
                where += f" (with {', '.join(key[1])} switched)"
                for name in key[1]:
                    table = overlay(table, known[name].changes if name in known else {})
            if strays := list(_stray_removals(table, where)):
                raise InputError(strays)
            self._terms[key] = validate(Terms, table, where)
        return self._terms[key]

    @property
    def limits_claims(self) -> bool:
        return any(self.terms_of(index).claim for index in range(len(self.versions)))

    @cached_property
    def detail(self) -> Detail:
        """What its rules need to know of probes, in any version and under any reading."""
        needed = Detail.NONE
        for index in range(len(self.versions)):
            for readings in ((), *([name] for name in self.switchable)):
                needed |= self.terms_of(index, readings).detail
        return needed

    @cached_property
    def has_chronic(self) -> bool:
        return any(self.terms_of(index).chronic for index in range(len(self.versions)))

    @cached_property
    def needs_baseline(self) -> bool:
        every = (self.terms_of(index).rules.values() for index in range(len(self.versions)))
        return any(getattr(rule, "over_baseline", False) for rules in every for rule in rules)

    @property
    def switchable(self) -> set[str]:
        """The ids of the readings that have an alternative in any version."""
        every = (self.terms_of(index).readings for index in range(len(self.versions)))
        return {name for found in every for name, reading in found.items() if reading.alternative}


def parse_tariff(tariff_id: str, files: Sequence[TariffFile]) -> Tariff:
    """Builds a tariff from its files, and checks every version under each alternative reading."""
    table: TomlTable = {}
    versions, falls_back = [Version(Dates(), {})], False
    for file in files:
        own = tomllib.loads(file.text, parse_float=Decimal)
        own.pop("extends", None)
        worked = own.pop("examples", [])
        terms = {key: own.pop(key) for key in Terms.model_fields if key in own}
        dating = {key: own.pop(key) for key in _DATING if key in own}
        versions = lay_file(versions, terms, dating, file.name, falls_back)
        table = overlay(table, own)
        falls_back = not file.name.startswith("_")  # a mere part has no terms to fall back on

    problems = [
        Problem(f"{files[-1].name}, {key[:60]}", "this key is not known", suggest(key[:60], _KEYS))
        for key in table
        if key not in _KEYS
    ]
    try:
        known = {key: value for key, value in table.items() if key in _KEYS}
        heading = validate(Heading, known, files[-1].name)
    except InputError as error:
        problems += error.problems
        heading = _STAND_IN  # so that the rules are checked in the same run
    examples: tuple[Example, ...] = ()
    try:
        examples = validate(Examples, {"examples": worked}, files[-1].name).examples
    except InputError as error:
        problems += error.problems
    tariff = Tariff(tariff_id, tuple(files), heading, tuple(versions), examples)
    # A fault that versions share is told once, for the first of them.
    faults: dict[Problem, Problem] = {}
    for index, (dates, _) in enumerate(versions):
        for each in _problems_of(tariff, index):
            undated = replace(each, where=each.where.replace(f" ({dates.describe()})", ""))
            faults.setdefault(undated, each)
    problems += faults.values()
    if problems:
        raise InputError(problems)
    return tariff


def _problems_of(tariff: Tariff, version: int) -> Iterator[Problem]:
    try:
        readings = tariff.terms_of(version).readings
    except InputError as error:
        yield from error.problems
        return
    if tariff.heading is not _STAND_IN:
        yield from _too_fine(tariff, tariff.terms_of(version))
    for name in (name for name, reading in readings.items() if reading.alternative):
        try:
            tariff.terms_of(version, [name])
        except InputError as error:
            fix = f"mend readings.{name}.changes, or drop it with readings.{name} = false"
            for each in error.problems:
                yield replace(each, fix=each.fix.removesuffix("add it") or fix)


def _too_fine(tariff: Tariff, terms: Terms) -> Iterator[Problem]:
    """Refuses a sum that the currency cannot pay, such as 8.40 in yen."""
    sums = [("cap.amount", terms.cap.amount if terms.cap else None)]
    for name, rule in terms.tables.items():
        sums.append((f"rules.{name}.round_amount_to", rule.round_amount_to))
        flat = (band.amount for band in rule.bands if not band.pro_rata)
        sums += (
            (f"rules.{name}", each) for each in (*flat, rule.at_most) if isinstance(each, Money)
        )
    for key, amount in sums:
        if amount and (amount.value * 10**tariff.heading.decimals).denominator > 1:
            what = f"{amount.text.en} has more places than decimals = {tariff.heading.decimals}"
            yield Problem(f"{tariff.files[-1].name}, {key}", what, "correct one or the other")


def _stray_removals(terms: TomlTable, where: str) -> Iterator[Problem]:
    for group in ("rules", "chronic", "readings"):
        members = terms.get(group)
        if isinstance(members, dict):
            kept = [name for name, value in members.items() if value is not False]
            for name in (name[:60] for name, value in members.items() if value is False):
                what = "there is nothing of that name to take away"
                yield Problem(f"{where}, {group}.{name}", what, suggest(name, kept))
