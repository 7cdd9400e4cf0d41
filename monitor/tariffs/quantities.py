"""The values in a tariff: lengths, round trips, shares, counts and sums of money."""

import re
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from math import ceil, floor
from typing import Annotated, Literal
from unicodedata import normalize

from pydantic import PlainValidator

from monitor.i18n import Text, listed, untranslated
from monitor.timeline.spans import seconds
from probes.parsing.settings import parse_duration

_NUMBER = r"([0-9]{1,9}(?:\.[0-9]{1,9})?)"
_UNITS = {"ms": "ミリ秒", "min": "分", "m": "分", "s": "秒", "h": "時間", "d": "日"}


@dataclass(frozen=True, slots=True)
class Quantity:
    """An exact value, with the tariff's own way of writing it."""

    value: Fraction  # seconds, milliseconds of latency, or a share of one
    text: Text


@dataclass(frozen=True, slots=True)
class Money(Quantity):
    """A fixed sum in the tariff's currency, where a share might have stood."""


# Stands for the length of whichever period is being priced.
PERIOD = Quantity(Fraction(30 * 86400), Text("the period", "料金月"))


def _with_units(value: Fraction, written: object) -> Quantity:
    parts = re.findall(r"([\d.]+) ?(ms|min|[smhd])", normalize("NFKC", str(written)).lower())
    words = (Text(f"{n} {'min' if unit == 'm' else unit}", n + _UNITS[unit]) for n, unit in parts)
    return Quantity(value, listed(words, " ", "") if parts else untranslated(str(written)))


def _length(written: object) -> Quantity:
    return _with_units(seconds(parse_duration(written)), written)


def _step(written: object) -> Quantity:
    step = _length(written)
    if step.value < 1:
        raise ValueError('write a length of at least "1s"')
    return step


def _milliseconds(written: object) -> Quantity:
    value = seconds(parse_duration(written))
    if value >= 60:  # "10m" is ten minutes
        raise ValueError('write a round trip in milliseconds, such as "10ms"')
    return _with_units(value * 1000, written)


def _share(written: object) -> Quantity:
    text = normalize("NFKC", str(written)).strip()
    if match := re.fullmatch(_NUMBER + " ?%", text):
        value = Fraction(match[1]) / 100
    elif match := re.fullmatch(r"([0-9]{1,9}) ?/ ?([1-9][0-9]{0,8})", text):
        value = Fraction(int(match[1]), int(match[2]))
    else:
        raise ValueError('write a percentage or a fraction, such as "99.9%" or "1/30"')
    if value > 1:
        raise ValueError("write at most 100%")
    return Quantity(value, untranslated(text))


def _count(written: object) -> Quantity:
    text = normalize("NFKC", str(written)).strip()
    if not re.fullmatch("[0-9]{1,6}", text):
        raise ValueError("write a whole number of outages, such as 3")
    return Quantity(Fraction(text), Text(text, f"{text}件"))


def _amount(written: object) -> Money:
    text = normalize("NFKC", str(written)).strip()
    if not re.fullmatch(r"[0-9]{1,15}(\.[0-9]{1,9})?", text):
        raise ValueError('write a sum with no currency sign and no commas, such as "8.40"')
    return Money(Fraction(text), untranslated(f"{Decimal(text):,}"))


def _share_or_amount(written: object) -> Quantity:
    is_share = re.search("[%/]", normalize("NFKC", str(written)))
    return _share(written) if is_share else _amount(written)


def _length_or_period(written: object) -> Quantity:
    return PERIOD if written == "period" else _step(written)


Length = Annotated[Quantity, PlainValidator(_length)]
Step = Annotated[Quantity, PlainValidator(_step)]
Milliseconds = Annotated[Quantity, PlainValidator(_milliseconds)]
Share = Annotated[Quantity, PlainValidator(_share)]
Percentage = Share

Count = Annotated[Quantity, PlainValidator(_count)]
Amount = Annotated[Money, PlainValidator(_amount)]
ShareOrAmount = Annotated[Quantity, PlainValidator(_share_or_amount)]
LengthOrPeriod = Annotated[Quantity, PlainValidator(_length_or_period)]

Way = Literal["down", "up", "nearest"]


def rounded(value: Fraction, step: Fraction, way: Way) -> Fraction:
    """Rounds to a multiple of `step`. With "nearest", a half goes up."""
    steps = value / step
    if way == "nearest":
        steps += Fraction(1, 2)
    return (ceil(steps) if way == "up" else floor(steps)) * step
