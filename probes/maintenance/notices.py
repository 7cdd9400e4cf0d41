"""Carriers' notices in iCalendar, with the X-MAINTNOTE properties.

Lines are parsed one by one, so that a problem names its line, and a time zone that is not known
is refused instead of being dropped.
"""

import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from typing import TypeVar

from icalendar import vDuration
from icalendar.parser import Contentline
from icalendar.timezone.windows_to_olson import WINDOWS_TO_OLSON

from probes.facts import Maintenance
from probes.maintenance.rows import check_versions, made_uid, parse_status
from probes.parsing import limits
from probes.parsing.amounts import parse_count
from probes.parsing.options import ReadOptions
from probes.parsing.problems import InputError
from probes.parsing.settings import parse_zone
from probes.parsing.text import BadValueError, fold, parse_name, parse_summary, quote
from probes.parsing.times import parse_time
from probes.tables.rows import ParseLog

T = TypeVar("T")

_BY_HAND = "ask the carrier, or enter the window in a table"
_RECURRENCE = ("RRULE", "RDATE", "RECURRENCE-ID")


@dataclass(frozen=True)
class _Property:
    """One line of an iCalendar component."""

    where: str
    parameters: Mapping[str, object]
    value: str


@dataclass
class _Component:
    """One BEGIN to END block of an iCalendar file, such as an event or a time zone."""

    kind: str
    source: str
    properties: dict[str, list[_Property]] = field(default_factory=dict)

    def all(self, name: str) -> list[_Property]:
        return self.properties.get(name, [])

    def text(self, name: str) -> str:
        return self.all(name)[0].value if self.all(name) else ""


def read_notices(text: str, name: str, options: ReadOptions) -> list[Maintenance]:
    if len(text) > limits.CALENDAR_BYTES:
        what = f"the calendar is larger than {limits.size(limits.CALENDAR_BYTES)}"
        raise InputError.of(name, what, "split it")
    log = ParseLog(name, options)
    components = list(_components(text, log))
    zones = _fixed_zones(components)
    cancelling = any(each.text("METHOD").upper() == "CANCEL" for each in components)
    events = [each for each in components if each.kind == "VEVENT"]
    if not events and not log.problems:
        log.refuse(name, "the calendar holds no event", "check that it is the whole notice")
    facts: dict[Maintenance, None] = {}
    for event in events:
        log.count_row()
        cancelled = cancelling and event.text("METHOD").upper() == "CANCEL"
        facts.update(dict.fromkeys(_Notice(event, log, zones).facts(cancelled)))
    check_versions(facts, log)
    log.finish()
    return list(facts)


def _unfolded(text: str) -> Iterator[tuple[int, str]]:
    number = 1
    for line in re.split(r"\n(?![ \t])", text):
        if whole := re.sub(r"\n[ \t]", "", line).strip():
            yield number, whole
        number += line.count("\n") + 1


def _components(text: str, log: ParseLog) -> Iterator[_Component]:
    nest: list[_Component] = []
    for number, line in _unfolded(text):
        source = f"{log.name}:{number}"
        if not nest and not line.upper().startswith("BEGIN:V"):
            continue  # the mail around a notice
        try:
            name, parameters, value = Contentline(line).parts()  # type: ignore[no-untyped-call]
        except ValueError:
            log.refuse(source, f"{quote(line)} is not an iCalendar line", "write NAME:value")
            continue
        name, value = name.upper(), value.strip()
        if name == "BEGIN" and len(nest) < limits.NESTING:
            component = _Component(value.upper(), source)
            if nest:
                component.properties["METHOD"] = nest[-1].all("METHOD")
            nest.append(component)
        elif name == "END" and nest and nest[-1].kind == value.upper():
            done = nest.pop()
            if nest and nest[-1].kind == "VTIMEZONE":
                nest[-1].properties.setdefault("TZOFFSETTO", []).extend(done.all("TZOFFSETTO"))
            yield done
        elif name in ("BEGIN", "END") or not nest:
            log.refuse(source, f"{quote(line)} is out of place", "pair each BEGIN with an END")
            return
        else:
            found = _Property(f"{source}, {name}", parameters, value)
            nest[-1].properties.setdefault(name, []).append(found)
    if nest:
        what = f"{quote(nest[-1].kind)} has no END, so the file may be cut short"
        log.refuse(nest[-1].source, what, "save the notice again")


def _fixed_zones(components: list[_Component]) -> dict[str, tzinfo]:
    """The file's own zones that have a single offset."""
    zones: dict[str, tzinfo] = {}
    for each in components:
        offsets = {found.value for found in each.all("TZOFFSETTO")}
        parts = re.fullmatch(r"([+-])(0[0-9]|1[0-4])([0-5][0-9])", "".join(offsets))
        if each.kind == "VTIMEZONE" and parts:
            offset = timedelta(hours=int(parts[2]), minutes=int(parts[3]))
            zones[each.text("TZID")] = timezone(offset if parts[1] == "+" else -offset)
    return zones


@dataclass
class _Notice:
    """Turns one calendar event into Maintenance facts."""

    event: _Component
    log: ParseLog
    zones: Mapping[str, tzinfo]

    def facts(self, cancelled: bool) -> list[Maintenance]:
        event = self.event
        before = len(self.log.problems)
        status = self._get("X-MAINTNOTE-STATUS", parse_status)
        cancelled = cancelled or status == "cancelled" or fold(event.text("STATUS")) == "cancelled"
        uid = self._get("UID", parse_name) or self._get("X-MAINTNOTE-MAINTENANCE-ID", parse_name)
        for name in _RECURRENCE:
            for found in event.all(name):
                self.log.refuse(found.where, "a repeating event is not read", _BY_HAND)
        # Each version replaces the last, so it withdraws the circuits that it does not name.
        withdrawal = Maintenance(
            circuit="",
            uid=uid or "",
            sequence=self._get("SEQUENCE", parse_count) or 0,
            stamp=self._time("DTSTAMP", UTC),
            cancelled=True,
            summary=parse_summary(event.text("SUMMARY")),
            source=event.source,
        )
        if cancelled:
            self._require("UID", bool(uid), "it cannot be told what is cancelled")
            return [withdrawal]
        self._require("DTSTART", False, "the window has no start")
        self._require("DTEND", bool(event.text("DURATION")), "the window has no end")
        self._require("X-MAINTNOTE-OBJECT-ID", False, "the notice names no circuit")
        facts = [withdrawal] if uid else []
        for circuit in self._circuits():
            if len(self.log.problems) == before and (span := self._span(circuit)):
                facts.append(
                    replace(
                        withdrawal,
                        circuit=circuit,
                        uid=uid or made_uid(circuit, *span),
                        start=span[0],
                        end=span[1],
                        notified_at=withdrawal.stamp,
                        cancelled=False,
                    )
                )
        last = facts[-1] if facts else withdrawal
        if last.start and last.stamp and last.stamp > last.start:
            self.log.note(
                event.source,
                "the notice is dated after its window began, so alone it shows emergency work",
                "import the first notice too, if there was one",
            )
        return facts

    def _require(self, name: str, excused: bool, consequence: str) -> None:
        if not excused and not self.event.text(name):
            self.log.refuse(self.event.source, f"{name} is missing: {consequence}", _BY_HAND)

    def _get(self, name: str, parse: Callable[[str], T]) -> T | None:
        found = self.event.all(name)
        if len({each.value for each in found}) > 1:
            self.log.refuse(found[1].where, "this is given twice, differently", "keep one")
        elif found and found[0].value:
            try:
                return parse(found[0].value)
            except BadValueError as error:
                self.log.refuse(found[0].where, error.what, error.fix)
        return None

    def _circuits(self) -> list[str]:
        circuits = []
        general = self.event.text("X-MAINTNOTE-IMPACT")
        for found in self.event.all("X-MAINTNOTE-OBJECT-ID"):
            try:
                names = self._resolve(found.value)
            except BadValueError as error:
                self.log.refuse(found.where, error.what, error.fix)
                continue
            if fold(str(found.parameters.get("X-MAINTNOTE-OBJECT-IMPACT", general))) == "noimpact":
                self.log.note(found.where, f"no impact on {quote(found.value)}, so no window")
            else:
                circuits += names
        return list(dict.fromkeys(circuits))

    def _resolve(self, text: str) -> list[str]:
        directory = self.log.options.directory
        names = [directory.resolve(parse_name(word)) for word in text.split(",") if word.strip()]
        if any(name in directory for name in names):
            return names
        return [directory.resolve(parse_name(text))]

    def _span(self, circuit: str) -> tuple[datetime, datetime] | None:
        zone = self.log.options.zone(circuit)
        start, end = self._time("DTSTART", zone), self._time("DTEND", zone)
        if start and not self.event.text("DTEND") and (length := self._get("DURATION", _duration)):
            end = start + length
        if start and end and end <= start:
            self.log.refuse(self.event.source, "DTEND is not after DTSTART", _BY_HAND)
        return (start, end) if start and end else None

    def _time(self, name: str, floating: tzinfo | None) -> datetime | None:
        def parse(text: str) -> datetime:
            options = self.log.options
            zone = floating
            if zone_name := self.event.all(name)[0].parameters.get("TZID"):
                zone = self._zone(str(zone_name))
                options = replace(options, repeated_hour="first")  # RFC 5545, 3.3.5
            return parse_time(text, zone, options, unix=False)

        return self._get(name, parse)

    def _zone(self, name: str) -> tzinfo:
        try:
            return parse_zone(WINDOWS_TO_OLSON.get(name, name[:64]))
        except ValueError:
            if name in self.zones:
                return self.zones[name]
            fix = "change TZID to an IANA name, such as Asia/Tokyo"
            raise BadValueError(name, "is not a known time zone", fix) from None


def _duration(text: str) -> timedelta:
    try:
        length: timedelta = vDuration.from_ical(text[:40])  # type: ignore[no-untyped-call]
    except (ValueError, OverflowError):
        length = timedelta()
    if not timedelta() < length <= timedelta(days=limits.FUTURE_DAYS):
        raise BadValueError(text, "is not the length of a window", "write one such as PT2H")
    return length
