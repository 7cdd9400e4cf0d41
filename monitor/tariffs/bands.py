"""The tables of a tariff: which figure earns which share or sum."""

from collections.abc import Sequence
from fractions import Fraction
from itertools import pairwise
from math import ceil, floor
from typing import Annotated, Generic, Self, TypeVar

from pydantic import AfterValidator, Field, model_validator

from monitor.i18n import Text, bilingual, duration, floored, listed, untranslated
from monitor.tariffs.quantities import (
    PERIOD,
    Amount,
    Count,
    Length,
    LengthOrPeriod,
    Milliseconds,
    Money,
    Percentage,
    Quantity,
    Share,
    ShareOrAmount,
)
from monitor.timeline.spans import length_of
from probes.parsing.settings import Settings

_ALL = Quantity(Fraction(1), untranslated("100%"))

Q = TypeVar("Q", bound=Quantity)


class Band(Settings, Generic[Q]):
    """One row of a tariff's table: a range of the figure, and the share or sum that it pays."""

    at_least: Q | None = Field(None, alias="from")
    above: Q | None = None
    below: Q | None = None
    up_to: Q | None = None
    share: Share | None = None
    amount: Amount | None = None
    plus: ShareOrAmount | None = None  # added for each whole `per` of the figure
    per: Q | None = None
    beyond: Q | None = None  # steps are counted away from here, and not from zero
    round_up: bool = False  # a step that has begun counts
    at_most: ShareOrAmount | None = None
    pro_rata: LengthOrPeriod | None = None  # the share is for this long, and is paid in proportion
    times: int = Field(1, ge=1, le=1000, strict=True)
    ratio_decimals: int | None = Field(None, ge=0, le=12, strict=True)

    @model_validator(mode="after")
    def _is_a_range(self) -> Self:
        if (self.at_least and self.above) or (self.below and self.up_to):
            raise ValueError("give at most one of from and above, and one of below and up_to")
        if self.low and self.high and self.low.value >= self.high.value:
            raise ValueError("put the band's lower edge below its upper edge")
        if (self.plus is None) != (self.per is None) or (self.per and not self.per.value):
            raise ValueError("give plus and per together, with per above zero")
        grows = self.per or self.pro_rata
        if (self.round_up and not self.per) or (not grows and (self.beyond or self.at_most)):
            raise ValueError("use beyond, round_up and at_most with plus and per only")
        return self

    @model_validator(mode="after")
    def _pays_in_one_way(self) -> Self:
        if (self.share and self.amount) or not (self.share or self.amount or self.pro_rata):
            raise ValueError('give either share, such as "10%", or amount, such as "8.40"')
        for more in filter(None, (self.plus, self.at_most)):
            if isinstance(more, Money) != bool(self.amount):
                like = 'sums, such as "8.40"' if self.amount else 'shares, such as "10%"'
                raise ValueError(f"in this band, write plus and at_most as {like}")
        if self.pro_rata and self.plus:
            raise ValueError("give pro_rata, or plus and per, but not both")
        if not self.pro_rata and (self.times > 1 or self.ratio_decimals is not None):
            raise ValueError("use times and ratio_decimals with pro_rata only")
        if self.at_most and not self.pro_rata and self.at_most.value < self.due.value:
            raise ValueError(f"put at_most at or above {'amount' if self.amount else 'share'}")
        return self

    @property
    def due(self) -> Quantity:
        """The band's share or sum, before any steps or proportion."""
        return self.amount or self.share or _ALL

    @property
    def pays(self) -> bool:
        return bool(self.due.value or self.plus)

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

    def share_at(self, figure: Fraction, period: Fraction = PERIOD.value) -> Quantity:
        """Returns the share, or the Money, that a figure earns in a period of so many seconds."""
        due = self.due
        if self.pro_rata:
            whole = period if self.pro_rata is PERIOD else self.pro_rata.value
            value, text = self._in_proportion(figure - self.origin, whole)
        elif self.plus and self.per:
            distance = abs(figure - self.origin) / self.per.value
            steps = ceil(distance) if self.round_up else floor(distance)
            text = untranslated(f"{steps} × {self.plus.text.en}")
            if due.value:
                text = untranslated(f"({due.text.en} + {text.en})")
            value = due.value + steps * self.plus.value
        else:
            return due
        if self.at_most and value > self.at_most.value:
            return self.at_most
        return type(due)(value, text)

    def _in_proportion(self, part: Fraction, whole: Fraction) -> tuple[Fraction, Text]:
        ratio = part / whole
        text = duration(length_of(part)) + untranslated(" ÷ ") + duration(length_of(whole))
        if self.ratio_decimals is not None:
            cut = floored(ratio, self.ratio_decimals)
            ratio = Fraction(cut)
            text = bilingual("{r:f} ({t}, cut)", "{r:f}（{t}、以下切捨て）", r=cut, t=text)
        factors = [self.due.text] if self.amount or self.due.value != 1 else []
        factors += [untranslated(str(self.times))] if self.times > 1 else []
        return self.due.value * self.times * ratio, listed([*factors, text], " × ", " × ")

    def describe_steps(self) -> Text:
        """Says how the band's share grows with the figure. The text is empty for a flat band."""
        beyond = bilingual(" beyond {b}", "{b}から", b=self.beyond.text) if self.beyond else ""
        if self.pro_rata:
            text = bilingual("pro rata{beyond}", "{beyond}時間按分", beyond=beyond)
        elif self.plus and self.per:
            text = bilingual(
                "{plus} for each {how} {per}{beyond}",
                "{beyond}{per}ごとに{plus}、{how}",
                plus=self.plus.text,
                how=Text("started", "端数切上げ") if self.round_up else Text("whole", "端数切捨て"),
                per=self.per.text,
                beyond=beyond,
            )
        else:
            return untranslated("")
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
    for band in (band for band in ordered if band.per or band.pro_rata):
        if worse_is_higher and band.origin > (band.low.value if band.low else 0):
            raise ValueError("put beyond at or below its band's lower edge")
        if not worse_is_higher and band.origin < (band.high.value if band.high else 1):
            raise ValueError("give beyond, at or above its band's upper edge, to count down from")
    if faults:
        raise ValueError("; ".join(faults) + ". Start each band where the last one ends")
    return tuple(ordered)


def _not_pro_rata(bands: tuple[Band[Quantity], ...]) -> object:
    if any(band.pro_rata for band in bands):
        raise ValueError("use pro_rata where the bands are lengths of time, as in kind downtime")
    return bands


_STEPPED = AfterValidator(_not_pro_rata)
_RISING = AfterValidator(lambda bands: _seamless(bands, worse_is_higher=True))
_FALLING = AfterValidator(lambda bands: _seamless(bands, worse_is_higher=False))

LengthBands = Annotated[tuple[Band[Length], ...], _RISING]
LatencyBands = Annotated[tuple[Band[Milliseconds], ...], _STEPPED, _RISING]
LossBands = Annotated[tuple[Band[Percentage], ...], _STEPPED, _RISING]
CountBands = Annotated[tuple[Band[Count], ...], _STEPPED, _RISING]
AvailabilityBands = Annotated[tuple[Band[Percentage], ...], _STEPPED, _FALLING]
