"""The time zone that a cell, a header or a title states."""

import re
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from functools import lru_cache
from zoneinfo import ZoneInfo

from probes.parsing.text import BadValueError, plain

_HOURS = {
    **dict.fromkeys(("z", "utc", "gmt", "協定世界時", "世界標準時", "世界協定時"), 0),
    **dict.fromkeys(("jst", "kst", "日本時間", "日本時刻", "日本標準時", "japan time"), 9),
    **dict.fromkeys(("sgt", "hkt", "シンガポール時間", "香港時間", "singapore time"), 8),
}
# Each names several zones, or is often written for its summer time too.
_UNCLEAR = "[ecmp][sd]t|ces?t|bst|ist|ae[sd]t|(?:eastern|central|pacific) time"
_OFFSET = r"[+-][0-9]{1,2}(?::?[0-5][0-9])?"
_NAMED = "|".join(word for word in _HOURS if word != "z")
_AREAS = "africa|america|asia|atlantic|australia|etc|europe|indian|pacific|us"
_WORD = rf"(?:utc|gmt|jst) ?{_OFFSET}|{_NAMED}|(?:{_AREAS})(?:/[a-z_]+(?:[+-][0-9]+)?){{1,2}}"

# What may follow a time of day, in lower case.
ZONE_SUFFIX = rf" ?\(?(?P<zone>{_WORD}|z|{_OFFSET})?\)?"

_IN_TEXT = re.compile(
    rf"(?P<clock>[0-9]:[0-9]{{2}} ?(?:[ap]m )?\(?)?(?<![a-z])(?P<zone>{_WORD}|{_UNCLEAR}"
    r"|(?<![0-9])[+-][01][0-9]:[0-5][0-9])(?![a-z])"
)


_TALK_OF_ZONES = re.compile(
    r"time ?zone|タイムゾーン|標準時|時差|(?:現地|米国|東部|西部|中部|太平洋|英国|欧州"
    r"|中国|韓国|台湾|ロンドン|ニューヨーク)時[間刻]"
    r"|\b(?:local|standard|summer|daylight|london|york|uk) time\b"
)


def speaks_of_a_zone(text: str) -> bool:
    """Whether a title seems to name a zone, though none that `zones_in` knows."""
    return not zones_in(text) and _TALK_OF_ZONES.search(plain(text[:2000]).lower()) is not None


def with_zone_last(text: str) -> str:
    """Moves a 日本時間 that stands before its time, as Japanese has it, to the end."""
    before, zone, after = text.partition("日本時間")
    return f"{before}{after.strip()} {zone}" if after.strip()[:1].isalnum() else text


def zones_in(text: str) -> list[str]:
    """The zones that a header or a title names.

    The zone of a time in it, as in "Exported 09:00 UTC", says nothing of the table's times.
    """
    words = [m["zone"] for m in _IN_TEXT.finditer(plain(text[:2000]).lower()) if not m["clock"]]
    return [word for word in words if "/" not in word or word in _iana_names()]


@lru_cache(maxsize=1)
def _iana_names() -> dict[str, str]:
    from zoneinfo import available_timezones  # reads a folder of files

    return {name.lower(): name for name in available_timezones()}


@lru_cache(maxsize=256)
def parse_stated_zone(text: str, usual: tzinfo | None = None) -> tzinfo:
    """The zone that `text` names. A name such as EST is taken only as a name of `usual`."""
    word = plain(text[:100]).lower().strip("() ")
    if word in _HOURS:
        return timezone(timedelta(hours=_HOURS[word])) if _HOURS[word] else UTC
    if found := re.fullmatch(r"(?:utc|gmt|jst)? ?([+-])([0-9]{1,2})(?::?([0-5][0-9]))?", word):
        if int(found[2]) > 14:
            raise BadValueError(text, "has an impossible offset", "write one such as +09:00")
        offset = timedelta(hours=int(found[2]), minutes=int(found[3] or 0))
        return timezone(offset if found[1] == "+" else -offset)
    if "/" in word and word in _iana_names():
        return ZoneInfo(_iana_names()[word])
    if usual and re.fullmatch(_UNCLEAR, word):
        names = {(each.tzname() or "").lower() for each in _winter_and_summer(usual)}
        if word in names or (word.endswith(" time") and f"{word[0]}st" in names):
            return usual
    fix = "write one such as UTC, +09:00 or Asia/Tokyo, or name the zone with --timezone"
    raise BadValueError(text, "is not a clear time zone", fix)


def same_clock(one: tzinfo | None, other: tzinfo | None) -> bool:
    """Whether two zones show the same time all year, as JST and Asia/Tokyo do."""
    return bool(one and other and _winter_and_summer(one) == _winter_and_summer(other))


def _winter_and_summer(zone: tzinfo) -> list[datetime]:
    return [datetime(2026, month, 15, tzinfo=zone) for month in (1, 7)]
