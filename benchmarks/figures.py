"""A measured figure, beside its target."""

from dataclasses import dataclass


@dataclass
class Figure:
    name: str
    value: float
    unit: str = ""
    at_most: float | None = None
    at_least: float | None = None

    @property
    def missed(self):
        too_high = self.at_most is not None and self.value > self.at_most
        return too_high or (self.at_least is not None and self.value < self.at_least)

    def __str__(self):
        shown = f"{self.value:,.0f}" if self.value >= 100 else f"{self.value:.3g}"
        line = f"{self.name:<58}{shown:>9} {self.unit:<4}"
        for words, limit in (("at most", self.at_most), ("at least", self.at_least)):
            if limit is not None:
                line += f" {words} {limit:,}: {'MISSED' if self.missed else 'met'}"
        return line
