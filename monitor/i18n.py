"""Figures and trade words in English and Japanese, as a statement's working uses them."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime, timedelta, tzinfo
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from typing import Annotated, Literal

from pydantic import BeforeValidator

from probes.facts import Cause, Section

Language = Literal["en", "ja"]


@dataclass(frozen=True, slots=True)
class Text:
    """The same words in English and Japanese."""

    en: str
    ja: str

    def __add__(self, other: "Text") -> "Text":
        return Text(self.en + other.en, self.ja + other.ja)

    def __getitem__(self, language: Language) -> str:
        return self.ja if language == "ja" else self.en


def untranslated(text: str) -> Text:
    """Returns a Text that is the same in both languages, such as a number or a user's words."""
    return Text(text, text)


def bilingual(en: str, ja: str, **values: object) -> Text:
    """Fills an English and a Japanese template. A value that is a Text goes in in each language."""
    return Text(
        en.format(**{k: v.en if isinstance(v, Text) else v for k, v in values.items()}),
        ja.format(**{k: v.ja if isinstance(v, Text) else v for k, v in values.items()}),
    )


def listed(texts: Iterable[Text], en: str = ", ", ja: str = "、") -> Text:
    texts = list(texts)
    return Text(en.join(text.en for text in texts), ja.join(text.ja for text in texts))


def _written(value: object) -> object:
    match value:
        case str():
            return untranslated(value)
        case {"en": str(en), "ja": str(ja), **rest} if not rest:
            return Text(en, ja)
    raise ValueError('write "text", or {en = "text", ja = "text"}')


Written = Annotated[Text, BeforeValidator(_written)]

CAUSES = {
    Cause.CARRIER: Text("carrier's fault", "事業者の責め"),
    Cause.GROSS_NEGLIGENCE: Text("gross negligence", "故意又は重大な過失"),
    Cause.THIRD_PARTY: Text("third party", "第三者起因"),
    Cause.FORCE_MAJEURE: Text("force majeure", "天災・事変"),
    Cause.MAINTENANCE: Text("planned maintenance", "利用中止（事前通知あり）"),
    Cause.EMERGENCY_MAINTENANCE: Text("emergency maintenance", "利用中止（事前通知なし）"),
    Cause.RELOCATION: Text("relocation", "移転"),
    Cause.RECONNECTION: Text("reconnection", "他社接続回線接続変更"),
    Cause.INTERCONNECT_SUSPENSION: Text("interconnect suspension", "接続休止"),
    Cause.CUSTOMER: Text("subscriber's side", "契約者の責め"),
    Cause.SUSPENSION: Text("suspension of use", "利用停止"),
}
SECTIONS = {
    Section.REDUNDANT: Text("redundant section", "冗長区間"),
    Section.OTHER: Text("other section", "冗長区間以外"),
}


def floored(value: Fraction, places: int) -> Decimal:
    return _scaled(value.numerator * 10**places // value.denominator, places)


@lru_cache(maxsize=256)  # most circuits have the same few, and a Decimal takes 104 bytes
def _scaled(units: int, places: int) -> Decimal:
    return Decimal(f"{units}e-{places}")


def percent(share: Fraction) -> Decimal:
    """Turns a share into a percentage, with six decimal places.

    It is rounded down, so that a figure just short of a threshold never seems to meet it.
    """
    return _scaled(share.numerator * 10**8 // share.denominator, 6)


def format_decimal(number: Decimal) -> str:
    text = f"{number:f}"
    return text.rstrip("0").rstrip(".") if "." in text else text


@lru_cache(maxsize=1024)
def duration(length: timedelta) -> Text:
    hours, rest = divmod(length, timedelta(hours=1))
    minutes, seconds = divmod(rest.seconds, 60)
    fraction = f".{rest.microseconds // 1000:03}".rstrip("0").rstrip(".")
    parts = [Text(f"{hours} h", f"{hours}時間")] if hours else []
    if minutes:
        parts.append(Text(f"{minutes} min", f"{minutes}分"))
    if seconds or fraction or not parts:
        parts.append(Text(f"{seconds}{fraction} s", f"{seconds}{fraction}秒"))
    return listed(parts, " ", "")


def format_time(instant: datetime, zone: tzinfo) -> str:
    return f"{instant.astimezone(zone):%Y-%m-%d %H:%M:%S}"
