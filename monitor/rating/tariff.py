"""A tariff: who and what it is for, and the terms in force on a day under chosen readings."""

import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from itertools import pairwise
from typing import Any, NamedTuple

from pydantic import Field

from monitor.rating.terms import Terms
from monitor.rating.words import Written
from probes.problems import InputError, Problem
from probes.settings import Settings, Zone
from probes.toml import validate

Table = dict[str, Any]


class TariffFile(NamedTuple):
    name: str
    text: str


class Dates(Settings):
    valid_from: date | None = None
    valid_until: date | None = None  # the last day

    def covers(self, day: date) -> bool:
        return (self.valid_from or date.min) <= day <= (self.valid_until or date.max)

    def describe(self) -> str:
        return f"{self.valid_from or 'any time'} to {self.valid_until or 'further notice'}"


class Heading(Dates):
    name: Written
    carrier: Written
    currency: str = Field(pattern="^[A-Z]{3}$")
    decimals: int = Field(ge=0, le=4)
    timezone: Zone
    allows_billing_day: bool = True
    end_date_is_service_day: bool = False
    taxable: bool = True


_STAND_IN = Heading.model_validate(
    {"name": "", "carrier": "", "currency": "XXX", "decimals": 0, "timezone": "UTC"}
)


@dataclass(frozen=True, eq=False)
class Tariff:
    id: str
    files: tuple[TariffFile, ...]  # what it extends first, itself last
    heading: Heading
    versions: tuple[tuple[Dates, Table], ...]
    _terms: dict[tuple[int, tuple[str, ...]], Terms] = field(default_factory=dict)

    def terms_on(self, day: date, readings: Sequence[str] = ()) -> Terms:
        for index, (dates, _) in enumerate(self.versions):
            if dates.covers(day):
                return self.terms_of(index, readings)
        covered = "; ".join(dates.describe() for dates, _ in self.versions)
        raise InputError.of(
            f"tariff {self.id}",
            f"no version covers {day} (it covers {covered})",
            "add the terms of that time in a tariff of your own that extends this one",
        )

    def terms_of(self, version: int, readings: Sequence[str] = ()) -> Terms:
        key = (version, tuple(sorted(readings)))
        if key not in self._terms:
            where, table = self.files[-1].name, self.versions[version][1]
            if len(self.versions) > 1:
                where += f" (version {version + 1})"
            if readings:
                known = self.terms_of(version).readings
                where += f" (with {', '.join(key[1])} switched)"
                for name in key[1]:
                    table = overlay(table, known[name].changes if name in known else {})
            self._terms[key] = validate(Terms, _without_removed(table), where)
        return self._terms[key]

    @property
    def limits_claims(self) -> bool:
        return any(self.terms_of(index).claim for index in range(len(self.versions)))

    @property
    def switchable(self) -> set[str]:
        every = (self.terms_of(index).readings for index in range(len(self.versions)))
        return {name for found in every for name, reading in found.items() if reading.alternative}


def parse_tariff(tariff_id: str, files: Sequence[TariffFile]) -> Tariff:
    """Checks every version, and each under every alternative reading."""
    where = files[-1].name
    table: Table = {}
    for file in files:
        table = overlay(table, tomllib.loads(file.text, parse_float=Decimal))
    table.pop("extends", None)
    changes = table.pop("versions", None) or [{}]
    if not isinstance(changes, list) or not all(isinstance(change, dict) for change in changes):
        raise InputError.of(f"{where}, versions", "is not a list of tables", "write [[versions]]")
    terms = {key: table.pop(key) for key in Terms.model_fields if key in table}

    problems: list[Problem] = []
    try:
        heading = validate(Heading, table, where)
    except InputError as error:
        problems += error.problems
        heading = _STAND_IN  # so that the rules are checked in the same run
    tariff = Tariff(tariff_id, tuple(files), heading, _versions(heading, terms, changes, where))
    for index in range(len(tariff.versions)):
        try:
            for name, reading in tariff.terms_of(index).readings.items():
                if reading.alternative:
                    tariff.terms_of(index, [name])
        except InputError as error:
            problems += error.problems
    if problems:
        raise InputError(problems)
    return tariff


def _versions(
    heading: Dates, terms: Table, changes: list[Table], where: str
) -> tuple[tuple[Dates, Table], ...]:
    versions = []
    for number, change in enumerate(changes, 1):
        stated = {key: change.pop(key, getattr(heading, key)) for key in Dates.model_fields}
        dates = validate(Dates, stated, f"{where} (version {number})")
        if not dates.covers(dates.valid_from or date.min):
            raise InputError.of(where, f"{dates.describe()} ends before it begins", "swap them")
        versions.append((dates, overlay(terms, change)))
    versions.sort(key=lambda version: version[0].valid_from or date.min)
    for (first, _), (second, _) in pairwise(versions):
        if first.covers(second.valid_from or date.min):
            raise InputError.of(
                f"{where}, versions",
                f"{first.describe()} and {second.describe()} overlap",
                "set valid_until to the day before the next version's valid_from",
            )
    return tuple(versions)


def overlay(base: Mapping[str, Any], changes: Mapping[str, Any]) -> Table:
    """Tables merge key by key; anything else, a list of bands too, is replaced whole."""
    merged = dict(base)
    for key, value in changes.items():
        below = merged.get(key)
        both_tables = isinstance(value, dict) and isinstance(below, dict)
        merged[key] = overlay(merged[key], value) if both_tables else value
    return merged


def _without_removed(table: Table) -> Table:
    """`false` takes an inherited key away. Every flag in the terms is false by default."""
    return {
        key: _without_removed(value) if isinstance(value, dict) and key != "changes" else value
        for key, value in table.items()
        if value is not False
    }
