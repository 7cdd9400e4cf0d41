"""A tariff's own worked examples, as its file states them."""

from datetime import datetime
from typing import Annotated

from pydantic import AfterValidator, Field, PlainValidator

from monitor.tariffs.quantities import Amount, Length, Milliseconds, Percentage, Step
from monitor.tariffs.versions import Day
from probes.facts import Cause, Section
from probes.parsing.settings import Settings


def _local_time(written: object) -> datetime:
    try:
        time = written if isinstance(written, datetime) else datetime.fromisoformat(str(written))
    except ValueError:
        raise ValueError('write a date and a time, such as "2026-09-01 10:00"') from None
    if not 1980 <= time.year < 2199:
        raise ValueError("write a time in the years 1980 to 2198")
    return time


def _month(written: str) -> str:
    try:
        _local_time(f"{written}-01")
    except ValueError:
        raise ValueError('write a month such as "2026-09"') from None
    return written


class ExampleOutage(Settings):
    """One outage of an example. The lengths are counted from its start."""

    start: Annotated[datetime, PlainValidator(_local_time)]  # in the tariff's zone by default
    length: Step
    cause: Cause = Cause.CARRIER
    section: Section = Section.REDUNDANT
    reported_after: Length | None = None  # at once by default
    notified_after: Length | None = None
    on_hold: Step | None = None  # the outage's last part


class Example(Settings):
    """A month, and what the tariff's author expects it to earn."""

    name: str = ""
    month: Annotated[str, AfterValidator(_month)]
    line_charge: Amount
    addon_charge: Amount | None = None
    baseline: Milliseconds | None = None
    readings: tuple[str, ...] = ()
    outages: tuple[ExampleOutage, ...] = Field((), max_length=200)
    # These four hold as the carrier's published figures, for this month and each one before it.
    latency: Milliseconds | None = None
    jitter: Milliseconds | None = None
    loss: Percentage | None = None
    availability: Percentage | None = None
    total: Amount
    claim_by: Day | None = None


class Examples(Settings):
    """The [[examples]] of one file."""

    examples: tuple[Example, ...] = Field((), max_length=200)
