"""The columns that each kind of table has, and the headers that they go by."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from typing import Any

from probes.parsing.options import NO_LAYOUT, Layout
from probes.parsing.price_basis import price_basis
from probes.parsing.text import fold
from probes.parsing.zones import zones_in

# The usual units in brackets after a header, and what each adds to the cells.
ZONES = dict.fromkeys(("utc", "gmt", "jst", "日本時間"), "")
MONEY = dict.fromkeys(("円", "jpy", "yen", "usd", "eur", "税抜", "税別", "円税抜", "税抜円"), "")
PERCENT = {"%": "%"}

_NOT_MILLISECONDS = {
    **dict.fromkeys(("s", "sec", "secs", "seconds", "秒"), "s"),
    **dict.fromkeys(("us", "μs", "usec", "microseconds", "マイクロ秒"), "us"),
}
_TIME_FORMAT = re.compile(r"(?:yy|mm|dd|hh|ss|24h|24時間(?:表記)?)+")


@dataclass(frozen=True)
class Column:
    """A column that an input table may have, and the headers that it may go by."""

    name: str
    aliases: str = ""  # other headers, split by "|"
    required: bool = False
    hints: str = ""  # an unknown header that holds one of these was probably meant for this
    units: Mapping[str, str] = field(default_factory=dict)
    blank_speaks: bool = False  # a blank says something, so a row may not stop short of it
    many: bool = False  # a repeated header adds values
    # Files older than the column may have a header that resembles it, and must still be read.
    added_later: bool = False
    fallbacks: str = ""  # headers that mean it only in a table that has none of its aliases
    spans: str = ""  # of the start of a period: headers for the whole period, such as 作業日時
    not_yet: tuple[str, ...] = ()  # of a time in a period: words that mean a blank
    keywords: tuple[Callable[[str], object], Any] | None = None  # their parser and their type

    @property
    def is_time(self) -> bool:
        return self.units is ZONES

    def understands(self, remark: str) -> bool:
        """Whether a remark in its header, such as a unit, leaves it the same column."""
        if self.is_time:
            return bool(zones_in(remark) or _TIME_FORMAT.fullmatch(fold(remark)))
        if self.units is MONEY:
            return price_basis(remark) != price_basis("")
        return fold(remark) in self.units or bool(self.suffix(remark))

    def suffix(self, remark: str) -> str:
        """What a unit in its header adds to each figure."""
        others = _NOT_MILLISECONDS if "ms" in self.units else {}
        return self.units.get(fold(remark)) or others.get(fold(remark), "")


# Any table of times may have this column.
_TIMEZONE = Column("timezone", fallbacks="tz|zone|タイムゾーン", added_later=True)


@dataclass(frozen=True)
class Export:
    """Another system's own headers, which are used where none of ours is found."""

    system: str
    signs: tuple[str, ...]  # the export has one of the headers of each
    headers: Mapping[str, str]  # by column; the best first
    stock: str = ""  # a pattern of its own headers that cannot matter, as `fold` leaves them

    def is_stock(self, header: str) -> bool:
        return re.fullmatch(self.stock, fold(header)) is not None


@dataclass(frozen=True, eq=False)
class Schema:
    """The columns of one kind of input table, such as tickets or circuits."""

    noun: str
    columns: tuple[Column, ...]
    exports: tuple[Export, ...] = ()
    configured: bool = False  # kept by hand and named in the configuration
    advice: str = ""  # another way out of a header that is not known
    period: tuple[str, ...] = ()  # the times of a row, from its start to its end
    qualifiers: str = ""  # words that may stand before any header, as 故障 does in 故障発生日時
    layout: Layout = NO_LAYOUT

    @cached_property
    def by_name(self) -> dict[str, Column]:
        zone = [_TIMEZONE] if any(column.is_time for column in self.columns) else []
        return {column.name: column for column in (*self.columns, *zone)}

    @cached_property
    def by_header(self) -> dict[str, Column]:
        return {
            fold(header): column
            for column in self.columns
            for header in (column.name, *column.aliases.split("|"))
            if header
        }


@lru_cache(maxsize=16)
def under(schema: Schema, layout: Layout) -> Schema:
    """The schema as a mapping file changes it."""
    return schema if layout is NO_LAYOUT else replace(schema, layout=layout)
