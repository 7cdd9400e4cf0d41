"""The values and times of one calendar event."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta, tzinfo
from typing import TypeVar

from icalendar import vDuration

from probes.maintenance.components import Component, Property
from probes.maintenance.recurrence import starts_of
from probes.maintenance.zones import Zones
from probes.parsing import limits
from probes.parsing.text import BadValueError, quote
from probes.parsing.times import parse_time
from probes.tables.rows import ParseLog

T = TypeVar("T")
Night = tuple[datetime, datetime]

BY_HAND = "ask the carrier, or enter the window in a table"
_HAS_OFFSET = re.compile(r"(?i)(z|[+-]\d\d:?\d\d)$")


@dataclass(frozen=True)
class EventValues:
    """Parses an event's properties. Each getter gives None for a bad one, which it also reports."""

    event: Component
    zones: Zones
    log: ParseLog

    def get(self, name: str, parse: Callable[[str], T]) -> T | None:
        found = self.event.all(name)
        if len({each.value for each in found}) > 1:
            self.log.refuse(found[1].where, "this is given twice, differently", "keep one")
        elif found and found[0].value:
            try:
                return parse(found[0].value)
            except BadValueError as error:
                self.log.refuse(found[0].where, error.what, error.fix)
        return None

    def night(self, zone: tzinfo | None) -> Night | None:
        start, end = self.time("DTSTART", zone), self.time("DTEND", zone)
        if start and not self.event.text("DTEND") and (length := self.get("DURATION", _duration)):
            end = start + length
        if start and end and end <= start:
            self.log.refuse(self.event.source, "DTEND is not after DTSTART", BY_HAND)
        return (start, end) if start and end and start < end else None

    def nights(self, zone: tzinfo | None, repeats: bool) -> list[Night]:
        night = self.night(zone)
        if not night or not repeats:
            return [night] if night else []
        found = self.event.all("DTSTART")[0]
        zone = UTC if found.value[-1] in "Zz" else self._zone(found, zone) or UTC
        nights = dict([night])
        try:
            for name in ("RRULE", "RDATE", "EXDATE"):
                for found in self.event.all(name):
                    self._repeat(name, found, nights, night, zone)
            for end in nights.values():
                parse_time(end.isoformat(), UTC, self.log.options)  # the limits on any time
        except BadValueError as error:
            self.log.refuse(found.where, error.what, error.fix)
            self.log.finish()  # a rule that fails can be slow, so no other is tried
        return sorted(nights.items())

    def _repeat(
        self,
        name: str,
        found: Property,
        nights: dict[datetime, datetime],
        first: Night,
        zone: tzinfo,
    ) -> None:
        """Adds the nights of one RRULE or RDATE line, or removes those of an EXDATE line."""
        length = first[1] - first[0]
        if name == "RRULE":
            if len(self.event.all(name)) > 1:
                raise BadValueError(found.value, "is one of several rules", BY_HAND)
            nights.update((at, at + length) for at in starts_of(found.value, first[0], zone))
            return
        for value in filter(None, found.value.split(",")):
            begins, _, ends = value.strip().partition("/")
            if len(begins) == 8:  # a date alone keeps the event's time of day
                begins += f"T{first[0].astimezone(zone):%H%M%S}"
            start = self.instant(replace(found, value=begins), zone)
            if name == "EXDATE":
                if not nights.pop(start, None):
                    self.log.note(found.where, f"{quote(value)} is not one of the event's dates")
                continue
            if ends[:1].isdigit():
                nights[start] = self.instant(replace(found, value=ends), zone)
            else:
                nights[start] = start + (_duration(ends) if ends else length)
            if nights[start] <= start:
                raise BadValueError(value, "does not end after its start", BY_HAND)
            if len(nights) > limits.OCCURRENCES:
                raise BadValueError(value, f"makes more than {limits.OCCURRENCES} dates", BY_HAND)

    def time(self, name: str, zone: tzinfo | None) -> datetime | None:
        def parse(_: str) -> datetime:
            found = self.event.all(name)[0]
            return self.instant(found, self._zone(found, zone))

        return self.get(name, parse)

    def _zone(self, found: Property, otherwise: tzinfo | None) -> tzinfo | None:
        """The zone that the file gives for a time: its own, or else the calendar's."""
        name = found.parameters.get("TZID")
        if not name and not _HAS_OFFSET.search(found.value):
            name = self.event.calendar.text("X-WR-TIMEZONE")
            if not name and len(self.zones.defined) == 1:
                name = self.zones.defined[0]
        return self.zones.find(str(name)) if name else otherwise

    def instant(self, found: Property, zone: tzinfo | None) -> datetime:
        name = str(found.parameters.get("TZID", ""))
        if not name:
            return parse_time(found.value, zone, self.log.options, unix=False)
        options = replace(self.log.options, repeated_hour="first")  # RFC 5545, 3.3.5
        instant = parse_time(found.value, self.zones.find(name), options, unix=False)
        self.zones.compare(name, instant, found.where)
        return instant


def _duration(text: str) -> timedelta:
    try:
        length: timedelta = vDuration.from_ical(text[:40])  # type: ignore[no-untyped-call]
    except (ValueError, OverflowError):
        length = timedelta()
    if not timedelta() < length <= timedelta(days=limits.FUTURE_DAYS):
        raise BadValueError(text, "is not the length of a window", "write one such as PT2H")
    return length
