"""Which outages a rule counts, and how much of each."""

import re
from datetime import timedelta
from typing import Annotated, Literal, Self

import holidays
from holidays.registry import EntityLoader
from pydantic import AfterValidator, Field, PlainValidator, model_validator

from monitor.tariffs.quantities import Length, Step
from probes.facts import Cause, Section
from probes.parsing.settings import Settings

Weekday = Literal["mon", "tue", "wed", "thu", "fri", "sat", "sun"]
WEEKDAYS: tuple[Weekday, ...] = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")


def _region(code: str) -> str:
    country, dash, part = code.partition("-")
    if code and country not in EntityLoader.get_country_codes():
        raise ValueError('write a country\'s two-letter code, such as "JP", or a part: "GB-ENG"')
    # Listing the parts loads every country's holidays, which would slow each command's start.
    if dash and part not in (known := holidays.list_supported_countries()[country]):
        parts = ", ".join(f"{country}-{each}" for each in known)
        raise ValueError(f"write {country}" + (f", or one of {parts}" if parts else " alone"))
    return code


def _hours(written: object) -> tuple[timedelta, timedelta]:
    clock = "([0-9]{1,2}):([0-5][0-9])"
    if found := re.fullmatch(f"{clock} ?- ?{clock}", str(written).strip()):
        start, end = (timedelta(hours=int(found[n]), minutes=int(found[n + 1])) for n in (1, 3))
        if start < end <= timedelta(days=1):
            return start, end
    raise ValueError('write the hours within one day, such as "08:00-18:00" or "00:00-24:00"')


Region = Annotated[str, AfterValidator(_region)]  # an ISO 3166 code, of a country or a part of one
Hours = Annotated[tuple[timedelta, timedelta], PlainValidator(_hours)]


class Counting(Settings):
    """Which outages a rule counts, from when, and with what time left out."""

    causes: tuple[Cause, ...] = Field(min_length=1)
    clock: Literal["start", "known"]
    section: Section | None = None
    ignore_below: Length | None = None
    report_within: Length | None = None  # of the outage's start, or it is forfeited
    less_holds: bool = False
    after_working_days: int | None = Field(None, ge=1, le=100, strict=True)
    service_hours: Hours | None = None  # on working days
    working_days: tuple[Weekday, ...] = Field(WEEKDAYS[:5], min_length=1)
    holidays: Region = ""
    count_in: Step | None = None  # whole units of the clock, such as minutes
    count_if_above: Length | None = None  # a unit counts if it had more downtime than this
    join_gap: Step | None = None
    join_within: Step | None = None
    count_gaps: bool = False

    @model_validator(mode="after")
    def _uses_each_key(self) -> Self:
        calendar = self.holidays or "working_days" in self.model_fields_set
        if calendar and not (self.after_working_days or self.service_hours):
            raise ValueError(
                "use working_days and holidays with after_working_days or service_hours only"
            )
        if self.count_in and 3600 % self.count_in.value:
            raise ValueError('let count_in divide an hour, as "1min" and "5min" do')
        if self.count_if_above and not (
            self.count_in and self.count_if_above.value < self.count_in.value
        ):
            raise ValueError("give count_in too, and make it longer than count_if_above")
        if self.count_gaps and not (self.join_gap or self.join_within):
            raise ValueError("use count_gaps with join_gap or join_within only")
        return self
