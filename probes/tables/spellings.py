"""Looser spellings of a header, such as 故障発生日時, 発生日 beside 発生時刻, or 月額(千円)."""

import re
from collections.abc import Iterator
from enum import Enum, auto
from functools import lru_cache
from typing import NamedTuple

from probes.parsing.text import fold, plain
from probes.tables.columns import Schema


class Part(Enum):
    """Which part of an instant a header says that its column holds."""

    BOTH = auto()
    DAY = auto()
    CLOCK = auto()
    HOURS = auto()  # 時間, which is a time of day only beside a date; alone it may be a length
    UNSAID = auto()


_ENDINGS = {
    **dict.fromkeys(("日時", "期間", "datetime", "timestamp", "at", "on"), Part.BOTH),
    **dict.fromkeys(("年月日", "日付", "日", "date", "day"), Part.DAY),
    **dict.fromkeys(("時刻", "時間帯", "time"), Part.CLOCK),
    "時間": Part.HOURS,
}
_ENDING = re.compile(f"(?:{'|'.join(_ENDINGS)})$")
_LONGEST_ENDING = max(map(len, _ENDINGS))
_LONGEST_HEADER = 80
_INSTANTS = ("開始", "終了", "発生")  # these have no length
_CUSTOM_FIELD = re.compile(r"(?:custom field|カスタムフィールド) ?\((.*)\)", re.IGNORECASE)
_BRACKETS = re.compile(r"[(\[【]([^()\[\]【】]*)[)\]】]")
_LAST_WORD = re.compile(r"(.+?)[ _]?((?<=[ _])[^ _]+|(?<=[^\x00-\x7f])[A-Za-z]+|%)")


class Spelling(NamedTuple):
    """A column that a header may mean."""

    column: str
    rank: int  # the lowest is the likeliest
    part: Part = Part.UNSAID
    spans: bool = False  # the header speaks of the whole period, not only of its start
    remark: str = ""


def split_remark(header: str) -> tuple[str, str]:
    """A header's name, and what it adds in brackets or as a last word, such as a unit."""
    text = " ".join(plain(header[:200]).split())
    if custom := _CUSTOM_FIELD.fullmatch(text):
        text = custom[1]
    if remarks := _BRACKETS.findall(text):
        return _BRACKETS.sub(" ", text), " ".join(remarks)
    last = _LAST_WORD.fullmatch(text)
    return text, last[2] if last else ""


def split_time(word: str) -> tuple[str, Part]:
    """A folded header without its words for date and time, and the part that the last names."""
    part = Part.UNSAID
    for _ in range(3):  # two tiers can give 発生日時 and 時刻
        if ending := _ENDING.search(word, max(len(word) - _LONGEST_ENDING, 0)):
            part = _ENDINGS[ending[0]] if part is Part.UNSAID else part
            word = word[: ending.start()]
    return word, Part.CLOCK if part is Part.HOURS and word.endswith(_INSTANTS) else part


def spellings(schema: Schema, header: str) -> Iterator[Spelling]:
    """Yields the column that the header may mean, if there is one."""
    if len(header) > _LONGEST_HEADER:
        return
    name, remark = split_remark(header)
    readings = [(name, remark)]
    if remark and name.endswith(remark):
        readings = [(name, ""), (name.removesuffix(remark), remark)]
    for name, remark in readings:
        found = _look_up(schema, fold(name))
        if found and (not remark or schema.by_name[found.column].understands(remark)):
            yield found._replace(remark=remark)
            return


def _look_up(schema: Schema, word: str) -> Spelling | None:
    names, stems = _index(schema)
    stem, part = split_time(word)
    for table, key in ((names, word), (stems, stem)):
        bare = re.sub(f"^(?:{schema.qualifiers})+", "", key)
        if word and (found := table.get(key) or (table.get(bare) if bare else None)):
            return found._replace(part=part, spans=found.spans or word.endswith("期間"))
    return None


@lru_cache(maxsize=64)
def _index(schema: Schema) -> tuple[dict[str, Spelling], dict[str, Spelling]]:
    """The schema's headers, and for its times their stems, such as the 発生 of 発生日時."""
    names: dict[str, Spelling] = {}
    stems: dict[str, Spelling] = {}
    for column in schema.by_name.values():
        own = [column.name, *column.aliases.split("|"), *column.fallbacks.split("|")]
        for rank, header in enumerate([*own, *column.spans.split("|")]):
            spelling = Spelling(column.name, rank, spans=rank >= len(own))
            if header and column.is_time:
                stems.setdefault(split_time(fold(header))[0], spelling)
            elif header:
                names.setdefault(fold(header), spelling)
    return names, stems
