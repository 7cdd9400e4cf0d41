"""Bad input, described so that its author can mend it."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from difflib import get_close_matches


@dataclass(frozen=True, slots=True)
class Problem:
    """One thing that is wrong with some input: where it is, what it is, and how to mend it."""

    where: str  # "tickets.csv:12, cause" or "site.toml, snmp.interval"
    what: str  # quotes the value, unless it is a secret
    fix: str = ""  # what would be accepted

    def __str__(self) -> str:
        return f"{self.where}: {self.what}" + (f"; {self.fix}" if self.fix else "")


class InputError(Exception):
    """Every problem found in some input. Commands print them and exit 2."""

    def __init__(self, problems: Iterable[Problem]) -> None:
        self.problems = list(problems)
        super().__init__("\n".join(map(str, self.problems)))

    @classmethod
    def of(cls, where: str, what: str, fix: str = "") -> "InputError":
        return cls([Problem(where, what, fix)])


def suggest(word: str, choices: Iterable[str]) -> str:
    """Advice for a name that is not among `choices`."""
    names = sorted(choices)
    near = get_close_matches(word, names, n=3)
    if len(names) > 20:
        return f"did you mean {' or '.join(near)}?" if near else f"use one such as {names[0]}"
    if not names:
        return "none is defined"
    listed = f"use one of {', '.join(names)}"
    return f"{listed} (did you mean {near[0]}?)" if near else listed


def first_few(names: Sequence[str], limit: int) -> str:
    """Lists at most `limit` names, and counts the rest: "a, b and 3 more"."""
    listed, rest = ", ".join(names[:limit]), len(names) - limit
    return f"{listed} and {rest:,} more" if rest > 0 else listed
