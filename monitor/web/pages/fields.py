"""What was typed into a form: its values, and what is wrong with each."""

import re
from collections.abc import Callable, Collection, Iterable
from datetime import datetime, tzinfo
from typing import TypeVar

from aiohttp.web import FileField

from monitor.i18n import Text, bilingual
from monitor.web.pages.wording import in_page_words
from probes.parsing import limits
from probes.parsing.problems import Problem
from probes.parsing.times import parse_time

T = TypeVar("T")

_NEEDED = Text("Fill this in.", "入力してください。")
_CHOOSE = Text("Choose one.", "選択してください。")
_TWO_ZONES = Text(
    "These circuits are in different time zones. Add an offset, such as +09:00.",
    "タイムゾーンの異なる回線が含まれます。+09:00 のように時差を付けてください。",
)


class Invalid(Exception):
    """The form cannot be carried out. Its Fields say why."""


class Fields:
    """A form as it was sent. Each reader notes what is wrong, so that all faults show at once."""

    def __init__(self, now: datetime, sent: Iterable[tuple[str, object]] = ()) -> None:
        self._now = now
        self._values: dict[str, list[str]] = {}
        self.files: dict[str, FileField] = {}
        self.errors: dict[str, list[Text]] = {}  # by field; "" is the form as a whole
        for name, value in sent:
            if isinstance(value, FileField):
                self.files[name] = value
            elif isinstance(value, str):
                self._values.setdefault(name, []).append(value)

    def shown(self, name: str, default: str = "") -> str:
        """What a field shows: what was typed into it, or else its default."""
        return self._values.get(name, [default])[0]

    def set(self, name: str, value: str) -> None:
        self._values[name] = [value]

    def filled(self, prefix: str) -> list[str]:
        """The fields that are not blank, of those whose names begin so."""
        names = (name for name in self._values if name.startswith(prefix))
        return [name for name in names if self.shown(name).strip()]

    def all(self, name: str) -> list[str]:
        return list(dict.fromkeys(self._values.get(name, [])))

    def text(self, name: str, needed: bool = False, most: int = limits.SUMMARY_CHARACTERS) -> str:
        text = self.shown(name).strip()
        if needed and not text:
            self.refuse(name, _NEEDED)
        elif len(text) > most:
            too_long = "Write at most {n:,} characters.", "{n:,}文字以内で入力してください。"
            self.refuse(name, bilingual(*too_long, n=most))
        return text

    def choice(self, name: str, choices: Collection[str], needed: bool = False) -> str:
        chosen = self.shown(name)
        if chosen in choices or not (chosen or needed):
            return chosen
        self.refuse(name, _CHOOSE)
        return ""

    def parsed(
        self, name: str, parse: Callable[[str], T], advice: str, needed: bool = False
    ) -> T | None:
        """Reads a field with a parser. `advice` stands for the parser's own error in Japanese."""
        text = self.text(name, needed, limits.NAME_CHARACTERS)
        try:
            return parse(text) if text and name not in self.errors else None
        except ValueError as error:
            self.refuse(name, Text(str(error), f"読み取れません。{advice}"))
            return None

    def time(self, name: str, zones: Iterable[tzinfo]) -> datetime | None:
        """Reads a time, which must be the same instant in each of the zones."""
        advice = f"{self._now:%Y-%m-%d} 10:30 のように、日付と時刻を入力してください。"
        found = self.parsed(name, lambda text: {parse_time(text, z) for z in zones}, advice)
        if found and len(found) > 1:
            self.refuse(name, _TWO_ZONES)
        return found.pop() if found else None

    def refuse(self, name: str, why: Text) -> None:
        self.errors.setdefault(name, []).append(why)

    def check(self) -> None:
        if self.errors:
            raise Invalid

    def explain(self, problems: Iterable[Problem]) -> None:
        """Puts each of an action's problems under the field that it is about, if there is one."""
        for problem in problems:
            # An action names a flag, a column or an argument, and the fields are named after them.
            names = problem.where, re.sub(r"^--|^page \(.*\), ", "", problem.where)
            if name := next((each for each in names if each in self._values), ""):
                self.refuse(name, in_page_words(problem, with_place=False))
            else:
                self.refuse("", in_page_words(problem))
