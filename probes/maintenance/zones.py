"""The time zones of a calendar: those that it names, and those that it defines."""

import re
from collections.abc import Iterable
from datetime import datetime, timezone, tzinfo

from icalendar import Timezone, vUTCOffset
from icalendar.timezone.windows_to_olson import WINDOWS_TO_OLSON

from probes.maintenance.components import Component
from probes.parsing import limits
from probes.parsing.settings import parse_zone
from probes.parsing.text import BadValueError, quote
from probes.tables.rows import ParseLog

_ONSET = ("DTSTART", "TZOFFSETFROM", "TZOFFSETTO", "RRULE", "RDATE")
# A change of clocks comes once a year. A rule that said more could take hours to follow.
_YEARLY = re.compile(
    r"((FREQ=YEARLY|INTERVAL=1|WKST=\w\w|BYMONTH=\d\d?|BYDAY=[+-]?\d?\w\w|BYSETPOS=-?\d|COUNT=\d+"
    r"|BYMONTHDAY=-?\d\d?(,-?\d\d?){0,6}|BY(HOUR|MINUTE|SECOND)=\d\d?|UNTIL=\w+)(;|$)){1,9}"
)
_ABBREVIATIONS = {"JST": "Asia/Tokyo"}


class Zones:
    """Finds the zone that a TZID means in one file."""

    def __init__(self, components: Iterable[Component], log: ParseLog) -> None:
        self._log = log
        self._definitions = {c.text("TZID"): c for c in components if c.kind == "VTIMEZONE"}
        self._built: dict[str, tzinfo | None] = {}
        self._disputed: set[str] = set()
        self._rules = 0

    @property
    def defined(self) -> list[str]:
        return list(self._definitions)

    def find(self, name: str) -> tzinfo:
        """The zone of a place comes from the zone database, since a file's copy may be stale.

        Any other name, such as GMT, means what the file defines it to mean.
        """
        known = _known(name)
        if known and (name not in self._definitions or "/" in name or " " in name):
            return known
        if zone := self._own(name) or (None if self._varies(name) else known):
            return zone
        fix = "change it to an IANA name, such as Asia/Tokyo"
        raise BadValueError(name, "is not a known time zone", fix)

    def compare(self, name: str, instant: datetime, where: str) -> None:
        """Warns if the file defines a well-known zone otherwise than it was read."""
        zone = self.find(name)
        if name not in self._disputed and (own := self._own(name)):
            wall = instant.astimezone(zone)
            if wall.replace(tzinfo=own).utcoffset() != wall.utcoffset():
                self._disputed.add(name)
                what = f"the file's own definition of {quote(name)} gives another time"
                self._log.note(where, f"{what} than {wall.isoformat()}, which is used", "check it")

    def _varies(self, name: str) -> bool:
        onsets = self._definitions[name].children if name in self._definitions else []
        return len({each.text("TZOFFSETTO") for each in onsets}) > 1

    def _own(self, name: str) -> tzinfo | None:
        if name not in self._built and name in self._definitions:
            try:
                self._built[name] = self._build(self._definitions[name].children)
            except (ValueError, TypeError, LookupError, OverflowError, AttributeError):
                self._built[name] = None
        return self._built.get(name)

    def _build(self, onsets: list[Component]) -> tzinfo | None:
        offsets = {each.text("TZOFFSETTO") for each in onsets}
        if len(offsets) == 1:
            return timezone(vUTCOffset.from_ical(offsets.pop()))  # type: ignore[no-untyped-call]
        rules = [rule.value.upper() for each in onsets for rule in each.all("RRULE")]
        self._rules += len(rules)
        yearly = all(_YEARLY.fullmatch(rule) and "YEARLY" in rule for rule in rules)
        if not yearly or self._rules > limits.ZONE_RULES or len(onsets) > limits.OCCURRENCES:
            return None
        lines = ["BEGIN:VTIMEZONE", "TZID:own"]
        for each in onsets:
            stated = (f"{key}:{found.value}" for key in _ONSET for found in each.all(key))
            lines += [f"BEGIN:{each.kind}", *stated, f"END:{each.kind}"]
        definition = Timezone.from_ical("\r\n".join([*lines, "END:VTIMEZONE"]))
        zone: tzinfo = definition.to_tz(lookup_tzid=False)  # type: ignore[attr-defined]
        # The rules are followed lazily, so a fault in them shows only when they are used.
        timezone(datetime(limits.LAST_YEAR, 12, 31, tzinfo=zone).utcoffset())  # type: ignore[arg-type]
        return zone


def _known(name: str) -> tzinfo | None:
    # Mozilla and Evolution put a path before the name: /mozilla.org/20070129_1/Asia/Tokyo.
    bare = "/".join(name.split("/")[-2:]) if name.startswith("/") else name
    try:
        return parse_zone(WINDOWS_TO_OLSON.get(name) or _ABBREVIATIONS.get(name) or bare[:64])
    except ValueError:
        return None
