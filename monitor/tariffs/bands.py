"""The tables of a tariff: which length, availability or latency earns which share."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise
from math import ceil, floor
from typing import Annotated, Generic, Self, TypeVar
from unicodedata import normalize

from pydantic import AfterValidator, Field, PlainValidator, model_validator

from monitor.i18n import Text, bilingual, listed, untranslated
from monitor.timeline.spans import seconds
from probes.parsing.settings import Settings, parse_duration

_NUMBER = r"([0-9]{1,9}(?:\.[0-9]{1,9})?)"
_UNITS = {"ms": "ミリ秒", "min": "分", "m": "分", "s": "秒", "h": "時間", "d": "日"}


@dataclass(frozen=True, slots=True)
class Quantity:
    """An exact value, with the tariff's own way of writing it."""

    value: Fraction  # seconds, milliseconds of latency, or a share of one
    text: Text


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


Length = Annotated[Quantity, PlainValidator(_length)]
Step = Annotated[Quantity, PlainValidator(_step)]
Milliseconds = Annotated[Quantity, PlainValidator(_milliseconds)]
Share = Annotated[Quantity, PlainValidator(_share)]
Percentage = Share

Q = TypeVar("Q", bound=Quantity)


class Band(Settings, Generic[Q]):
    """One row of a tariff's table: a range of the figure, and the share that it refunds."""

    at_least: Q | None = Field(None, alias="from")
    above: Q | None = None
    below: Q | None = None
    up_to: Q | None = None
    share: Share
    plus: Share | None = None  # added for each whole `per` of the figure
    per: Q | None = None
    beyond: Q | None = None  # steps are counted away from here, and not from zero
    round_up: bool = False  # a step that has begun counts
    at_most: Share | None = None

    @model_validator(mode="after")
    def _is_a_range(self) -> Self:
        if (self.at_least and self.above) or (self.below and self.up_to):
            raise ValueError("give at most one of from and above, and one of below and up_to")
        if self.low and self.high and self.low.value >= self.high.value:
            raise ValueError("put the band's lower edge below its upper edge")
        if (self.plus is None) != (self.per is None) or (self.per and not self.per.value):
            raise ValueError("give plus and per together, with per above zero")
        if not self.per and (self.beyond or self.round_up or self.at_most):
            raise ValueError("use beyond, round_up and at_most with plus and per only")
        if self.at_most and self.at_most.value < self.share.value:
            raise ValueError("put at_most at or above share")
        return self

    @property
    def low(self) -> Quantity | None:
        return self.at_least or self.above

    @property
    def high(self) -> Quantity | None:
        return self.below or self.up_to

    @property
    def origin(self) -> Fraction:
        return self.beyond.value if self.beyond else Fraction()

    def holds(self, figure: Fraction) -> bool:
        return not (
            (self.at_least and figure < self.at_least.value)
            or (self.above and figure <= self.above.value)
            or (self.below and figure >= self.below.value)
            or (self.up_to and figure > self.up_to.value)
        )

    def share_at(self, figure: Fraction) -> Quantity:
        if self.plus is None or self.per is None:
            return self.share
        distance = abs(figure - self.origin) / self.per.value
        steps = ceil(distance) if self.round_up else floor(distance)
        text = untranslated(f"{steps} × {self.plus.text.en}")
        if self.share.value:
            text = untranslated(f"({self.share.text.en} + {text.en})")
        value = self.share.value + steps * self.plus.value
        return (
            self.at_most if self.at_most and value > self.at_most.value else Quantity(value, text)
        )

    def describe_steps(self) -> Text:
        """Says what `plus` is added for. The text is empty for a flat band."""
        if self.plus is None or self.per is None:
            return untranslated("")
        how = Text("started", "端数切上げ") if self.round_up else Text("whole", "端数切捨て")
        text = bilingual(
            "{plus} for each {how} {per}{beyond}",
            "{beyond}{per}ごとに{plus}、{how}",
            plus=self.plus.text,
            how=how,
            per=self.per.text,
            beyond=bilingual(" beyond {b}", "{b}から", b=self.beyond.text) if self.beyond else "",
        )
        if self.at_most:
            text += bilingual(", {m} at most", "、上限{m}", m=self.at_most.text)
        return text

    def describe(self) -> Text:
        edges = (
            (self.at_least, "at least {edge}", "{edge}以上"),
            (self.above, "more than {edge}", "{edge}超"),
            (self.below, "below {edge}", "{edge}未満"),
            (self.up_to, "up to {edge}", "{edge}以下"),
        )
        words = [bilingual(en, ja, edge=edge.text) for edge, en, ja in edges if edge]
        return listed(words, " and ", "") if words else Text("any", "すべて")


def band_for(bands: Sequence[Band[Quantity]], figure: Fraction) -> Band[Quantity] | None:
    """Finds the band that holds the figure, if any. `bands` must be in order."""
    low, high = bands[0].low, bands[-1].high
    if (low and figure < low.value) or (high and figure > high.value):
        return None
    return next((band for band in bands if band.holds(figure)), None)


def share_for(bands: Sequence[Band[Quantity]], figure: Fraction) -> Fraction:
    band = band_for(bands, figure)
    return band.share_at(figure).value if band else Fraction()


def next_edge(bands: Sequence[Band[Quantity]], figure: Fraction) -> Fraction | None:
    """The next figure, going up, at which the share changes."""
    here = band_for(bands, figure)
    edges = [b.low.value for b in bands if b is not here and b.low and b.low.value >= figure]
    if here and here.per:
        distance = (figure - here.origin) / here.per.value
        steps = ceil(distance) if here.round_up else floor(distance) + 1
        edges.append(here.origin + steps * here.per.value)
    return min(edges, default=None)


def _seamless(bands: tuple[Band[Quantity], ...], worse_is_higher: bool) -> object:
    ordered = sorted(bands, key=lambda band: band.low.value if band.low else -1)
    if not ordered:
        raise ValueError("give at least one band")
    faults = []
    for lower, upper in pairwise(ordered):
        pair = f'"{lower.describe().en}" and "{upper.describe().en}"'
        if lower.high is None or upper.low is None or lower.high.value > upper.low.value:
            faults.append(f"the bands {pair} overlap")
        elif lower.high.value < upper.low.value:
            faults.append(f"there is a gap between the bands {pair}")
        elif bool(lower.up_to) == bool(upper.at_least):
            how = "overlap" if lower.up_to else "leave a gap"
            faults.append(f"the bands {pair} {how} at exactly {upper.low.text.en}")
    if worst := ordered[-1].high if worse_is_higher else ordered[0].low:
        faults.append(f"there is a gap beyond {worst.text.en}, so the worst case earns nothing")
    for band in (band for band in ordered if band.per):
        if worse_is_higher and band.origin > (band.low.value if band.low else 0):
            raise ValueError("put beyond at or below its band's lower edge")
        if not worse_is_higher and band.origin < (band.high.value if band.high else 1):
            raise ValueError("give beyond, at or above its band's upper edge, to count down from")
    if faults:
        raise ValueError("; ".join(faults) + ". Start each band where the last one ends")
    return tuple(ordered)


_RISING = AfterValidator(lambda bands: _seamless(bands, worse_is_higher=True))
_FALLING = AfterValidator(lambda bands: _seamless(bands, worse_is_higher=False))

LengthBands = Annotated[tuple[Band[Length], ...], _RISING]
LatencyBands = Annotated[tuple[Band[Milliseconds], ...], _RISING]
AvailabilityBands = Annotated[tuple[Band[Percentage], ...], _FALLING]
