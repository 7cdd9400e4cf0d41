"""Names and keywords, however they were typed."""

import re
import unicodedata
from collections.abc import Mapping
from functools import lru_cache
from typing import Generic, TypeVar

from probes.parsing import limits
from probes.parsing.problems import suggest

T = TypeVar("T")

_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060\ufeff\u00ad"))
_DASHES = dict.fromkeys(map(ord, "\u2010\u2011\u2012\u2013\u2014\u2015\u2212"), "-")
_NARROW = {code + 0xFEE0: code for code in range(0x30, 0x7B) if chr(code).isalnum()}
_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\ud800-\udfff\ufffd]")
_ROUNDED_ID = re.compile(r"[1-9](\.[0-9]+)?E\+[0-9]{2}")
_SHEET_ERROR = re.compile(r"#(N/A|REF!|VALUE!|DIV/0!|NAME\?|NUM!|NULL!|SPILL!|CALC!|#+)")


class BadValueError(ValueError):
    """A value that cannot be read. Its text is a whole message; readers use the parts."""

    def __init__(self, text: str, reason: str, fix: str) -> None:
        self.what = f"{quote(text)} {reason}"
        self.fix = fix
        super().__init__(f"{self.what}; {fix}")


class AmbiguousError(BadValueError):
    """A value that could mean two things.

    One option settles every such value of a file, so a few examples are enough.
    """


class UnknownWordError(BadValueError):
    """A keyword that is not known. One line of a mapping settles it, so it is reported once."""


def quote(text: str) -> str:
    """A value as a message shows it: short, and with nothing that a terminal would obey."""
    shown = text if len(text) <= 60 else text[:57] + "..."
    return '"' + _CONTROL.sub(lambda found: ascii(found[0])[1:-1], shown) + '"'


def plain(text: str) -> str:
    """Makes full-width forms, odd spaces and odd dashes ordinary, and strips the text."""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).translate(_INVISIBLE).translate(_DASHES)
    return text.strip()


def fold(text: str) -> str:
    """What is left of a header or keyword without its case, width, spaces and punctuation."""
    return re.sub(r"[^\w#%]|_", "", plain(text[:400]).casefold())


def word_key(text: str) -> str:
    """A site's own word, for looking up. Punctuation is kept: it may be "○", or part of an id."""
    return plain(text).casefold()


def parse_name(text: str) -> str:
    if len(text) > limits.NAME_CHARACTERS:
        raise BadValueError(text, "is too long", f"use at most {limits.NAME_CHARACTERS} characters")
    return _name(text)


@lru_cache(maxsize=1 << 17)
def _name(text: str) -> str:
    name = plain(text)
    if not name.isascii():  # Japanese punctuation stays as its author wrote it
        name = unicodedata.normalize("NFC", text).translate(_INVISIBLE | _NARROW).strip()
    if not name or _CONTROL.search(name):
        raise BadValueError(text, "holds a line break or an unprintable character", "remove it")
    if _SHEET_ERROR.fullmatch(name):
        raise BadValueError(text, "is a spreadsheet's error", "mend the formula")
    if _ROUNDED_ID.fullmatch(name):
        fix = "format the column as text, and enter the id again"
        raise BadValueError(text, "is an id that a spreadsheet has rounded", fix)
    return name


def parse_summary(text: str) -> str:
    """Tidies free text and cuts it to length. It bears on no amount, so is never refused."""
    tidy = _CONTROL.sub(" ", unicodedata.normalize("NFC", text[: limits.SUMMARY_CHARACTERS]))
    return " ".join(tidy.split())


class Vocabulary(Generic[T]):
    """The keywords of a column, each with the other words (split by "|") that mean the same."""

    def __init__(self, noun: str, words: Mapping[T, str]) -> None:
        self._noun = noun
        self._keywords = [str(keyword).lower() for keyword in words]
        self._meanings = {
            fold(word): keyword
            for keyword, others in words.items()
            for word in (str(keyword), *others.split("|"))
            if word
        }

    def __call__(self, text: str) -> T:
        try:
            return self._meanings[fold(text)]
        except KeyError:
            advice = suggest(text[:60].lower(), self._keywords)
            raise UnknownWordError(text, f"is not a known {self._noun}", advice) from None


parse_flag = Vocabulary(
    "answer", {True: "yes|y|1|on|はい|有|あり", False: "no|n|0|off|いいえ|無|なし"}
)
