"""Splits iCalendar text into components.

The icalendar library parses each line. It is not given the whole file, because it would drop a bad
line or an unknown zone in silence, and could not say on which line a problem is.
"""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace

from icalendar.parser import Contentline

from probes.parsing import limits
from probes.parsing.text import quote
from probes.tables.rows import ParseLog

# The properties that decide a window. Damage to one of these is never passed over.
_DECISIVE = re.compile(
    r"(BEGIN|END|METHOD|UID|SEQUENCE|STATUS|DT(START|END|STAMP)|DURATION|(R|EX)(RULE|DATE)"
    r"|RECURRENCE-ID|TZ(ID|OFFSETTO|OFFSETFROM)|X-WR-TIMEZONE"
    r"|X-MAINTNOTE-(OBJECT-ID|MAINTENANCE-ID|IMPACT|STATUS))\b"
)
_PROSE = re.compile(r"[A-Z]?[a-z]+: |(BEGIN|END): *\d")  # "Duration: 2 hours"
_TEXTS = ("DESCRIPTION", "X-ALT-DESC", "COMMENT", "SUMMARY", "LOCATION")


@dataclass(frozen=True)
class Property:
    """One line of an iCalendar component."""

    where: str
    parameters: Mapping[str, object]
    value: str


@dataclass
class Component:
    """One BEGIN to END block of an iCalendar file, such as an event or a time zone."""

    kind: str
    source: str
    parent: "Component | None" = None
    properties: dict[str, list[Property]] = field(default_factory=dict)
    children: list["Component"] = field(default_factory=list)

    def all(self, name: str) -> list[Property]:
        return self.properties.get(name, [])

    def text(self, name: str) -> str:
        return self.all(name)[0].value if self.all(name) else ""

    @property
    def calendar(self) -> "Component":
        return self.parent.calendar if self.parent else self


def components_of(text: str, name: str, log: ParseLog) -> Iterator[Component]:
    """Yields each component as it ends."""
    inside: Component | None = None
    depth, last = 0, "BEGIN"
    for number, line in _unfolded(text):
        source = f"{name}:{number}"
        if not inside and not line.upper().startswith("BEGIN:V"):
            continue  # the text around a notice
        try:
            key, parameters, value = Contentline(line).parts()  # type: ignore[no-untyped-call]
        except ValueError:
            key = ""
        if not key or (last in _TEXTS and _PROSE.match(line)):
            if not inside or _DECISIVE.fullmatch(last) or _DECISIVE.match(line):
                log.refuse(source, f"{quote(line)} is not an iCalendar line", "write NAME:value")
            else:
                log.note(source, f"{quote(line)} was taken as the rest of the line above")
                above = inside.all(last)
                whole = f"{above[-1].value} {line}"[: limits.SUMMARY_CHARACTERS]
                above[-1] = replace(above[-1], value=whole)
            continue
        last, value = key.upper(), value.strip()
        if _DECISIVE.fullmatch(last) and "=3D" in line:
            what = f"{quote(line)} is still encoded for mail (quoted-printable)"
            log.refuse(source, what, "import the whole mail, with its headers")
        if last == "BEGIN" and depth < limits.NESTING:
            inside, depth = Component(value.upper(), source, inside), depth + 1
        elif last == "END" and inside and inside.kind == value.upper():
            yield inside
            if inside.parent:
                inside.parent.children.append(inside)
            inside, depth = inside.parent, depth - 1
        elif last in ("BEGIN", "END") or not inside:
            log.refuse(source, f"{quote(line)} is out of place", "pair each BEGIN with an END")
            return
        else:
            found = Property(f"{source}, {last}", parameters, value)
            inside.properties.setdefault(last, []).append(found)
    if inside:
        what = f"{quote(inside.kind)} has no END, so the file may be cut short"
        log.refuse(inside.source, what, "save the notice again")


def _unfolded(text: str) -> Iterator[tuple[int, str]]:
    number = 1
    for line in re.split(r"\n(?![ \t])", text):
        if whole := re.sub(r"\n[ \t]", "", line).strip():
            yield number, whole
        number += line.count("\n") + 1
