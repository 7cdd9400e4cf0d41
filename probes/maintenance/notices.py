"""Carriers' notices in iCalendar, with the X-MAINTNOTE properties."""

from collections import defaultdict
from dataclasses import dataclass, field, replace
from datetime import UTC, tzinfo

from probes.facts import Maintenance, Scope
from probes.maintenance.components import Component, Property, components_of
from probes.maintenance.event import BY_HAND, EventValues, Night
from probes.maintenance.rows import made_uid, night_uid
from probes.maintenance.words import harmless_impact, parse_status, title_cancels
from probes.maintenance.zones import Zones
from probes.parsing import limits
from probes.parsing.amounts import parse_count
from probes.parsing.text import BadValueError, fold, parse_name, parse_summary, quote
from probes.tables.rows import ParseLog


@dataclass
class NoticeReader:
    """Gathers the facts of one file's calendars."""

    log: ParseLog
    circuit: str | None = None  # for a notice that names none
    facts: list[Maintenance] = field(default_factory=list)
    rules: int = 0

    def read(self, text: str, name: str, subject: str = "") -> None:
        """Reads one calendar. `subject` is that of the mail in which it came."""
        log = self.log
        components = list(components_of(text, name, log))
        zones = Zones(components, log)
        events = [each for each in components if each.kind == "VEVENT"]
        if not events and not log.problems:
            log.refuse(name, "the calendar holds no event", "check that it is the whole notice")
        facts: list[Maintenance] = []
        exceptions: list[Maintenance] = []
        for event in events:
            log.count_row()
            found = _Notice(self, event, zones, "" if events[1:] else subject).facts()
            (exceptions if event.all("RECURRENCE-ID") else facts).extend(found)
            self.check_size(len(facts) + len(exceptions), event.source)
        self.facts += _with_exceptions(facts, exceptions)

    def check_size(self, more: int, where: str) -> None:
        if len(self.facts) + more > limits.WINDOWS or self.rules > limits.REPEATING_EVENTS:
            what = f"{limits.WINDOWS:,} windows or {limits.REPEATING_EVENTS} repeating events"
            self.log.refuse(where, f"there are more than {what}", "split the file")
            self.log.finish()


def _with_exceptions(facts: list[Maintenance], exceptions: list[Maintenance]) -> list[Maintenance]:
    """Puts each changed occurrence in the place of the one that its series gives.

    An occurrence counts its versions apart from its series, so it is raised to the series' version.
    """
    versions = defaultdict(list)
    for fact in facts:
        versions[fact.uid].append((fact.sequence, fact.stamp))
    changed = {fact.uid for fact in exceptions}
    kept = [fact for fact in facts if fact.uid not in changed]
    for fact in exceptions:
        sequence, stamp = max(
            [(fact.sequence, fact.stamp), *versions[fact.scope.series][-1:]],
            key=lambda version: (version[0], version[1].timestamp() if version[1] else 0),
        )
        kept.append(replace(fact, sequence=sequence, stamp=stamp))
    return kept


class _Notice:
    """Turns one calendar event into Maintenance facts."""

    def __init__(self, reader: NoticeReader, event: Component, zones: Zones, subject: str) -> None:
        self.reader, self.log = reader, reader.log
        self.event, self.subject = event, subject
        self.values = EventValues(event, zones, reader.log)

    def facts(self) -> list[Maintenance]:
        event, before = self.event, len(self.log.problems)
        status = self._status()
        circuits, spared = self._circuits(quietly=status == "cancelled")
        withdrawal = self._withdrawal(status, circuits, spared)
        if status == "cancelled":
            self._require("UID", bool(withdrawal.uid), "it cannot be told what is cancelled")
            return [withdrawal]
        self._require("DTSTART", False, "the window has no start")
        self._require("DTEND", bool(event.text("DURATION")), "the window has no end")
        fix = "name it with `import maintenance --circuit`, or enter the window in a table"
        named = bool(circuits or spared)
        self._require("X-MAINTNOTE-OBJECT-ID", named, "the notice names no circuit", fix)
        repeats = bool(event.all("RRULE") or event.all("RDATE")) and not withdrawal.scope.series
        self.reader.rules += repeats
        self.reader.check_size(0, event.source)
        uid = withdrawal.uid
        series = uid if repeats else withdrawal.scope.series
        scope = replace(withdrawal.scope, series=series, intent="", circuits=(), night=None)
        first = replace(withdrawal, notified_at=withdrawal.stamp, cancelled=False, scope=scope)
        windows: list[Maintenance] = []
        nights: dict[tzinfo | None, list[Night]] = {}
        for circuit in circuits:
            zone = self.log.options.zone(circuit)
            if zone not in nights and len(self.log.problems) == before:
                nights[zone] = self.values.nights(zone, repeats)
            for start, end in nights.get(zone, ()):
                own = night_uid(uid, start) if uid and repeats else uid
                own = own or made_uid(circuit, start, end)
                windows.append(replace(first, circuit=circuit, uid=own, start=start, end=end))
            self.reader.check_size(len(windows), event.source)
        if first.stamp and any(each.start and first.stamp > each.start for each in windows):
            self.log.note(
                event.source,
                "the notice is dated after its window began, so alone it shows emergency work",
                "import the first notice too, if there was one",
            )
        return [withdrawal, *windows] if uid else windows

    def _status(self) -> str | None:
        event = self.event
        status = self.values.get("X-MAINTNOTE-STATUS", parse_status)
        stated = (event.text("STATUS"), event.text("METHOD") or event.calendar.text("METHOD"))
        if status == "cancelled" or any(fold(word).startswith("cancel") for word in stated):
            return "cancelled"
        titles = dict.fromkeys((parse_summary(event.text("SUMMARY")), self.subject))
        if any(title_cancels(title, status, self.log, event.source) for title in titles):
            return "cancelled"
        return status

    def _withdrawal(
        self, status: str | None, circuits: list[str], spared: list[str]
    ) -> Maintenance:
        """Each version replaces the last, so it withdraws the circuits that it does not name."""
        event = self.event
        zone = self.log.options.zone(next(iter(circuits + spared), ""))
        # A damaged value that only narrows a cancellation must not keep it from being read.
        lenient = replace(self.values, log=self._scratch())
        job = lenient.get("X-MAINTNOTE-MAINTENANCE-ID", parse_name) or ""
        uid = self.values.get("UID", parse_name) or self.values.get(
            "X-MAINTNOTE-MAINTENANCE-ID", parse_name
        )
        sequence = self.values.get("SEQUENCE", parse_count)
        scope = Scope(job=job, unnumbered=sequence is None)
        if status == "rescheduled":
            scope = replace(scope, intent="replace", circuits=(*circuits, *spared))
        elif status == "cancelled":
            night = None if event.all("RRULE") or event.all("RDATE") else lenient.night(zone)
            scope = replace(scope, intent="cancel", circuits=(*circuits, *spared), night=night)
        elif spared:
            night = lenient.night(zone)
            scope = replace(scope, intent="replace", circuits=tuple(spared), night=night)
        if uid and (occurrence := self.values.time("RECURRENCE-ID", zone)):
            uid, scope = night_uid(uid, occurrence), replace(scope, job="", series=uid)
        for found in (*event.all("EXRULE"), *event.all("RECURRENCE-ID")):
            if "RANGE" in found.parameters or event.all("EXRULE"):
                self.log.refuse(found.where, "a change to a range of dates is not read", BY_HAND)
        return Maintenance(
            circuit="",
            uid=uid or "",
            sequence=sequence or 0,
            stamp=self.values.get(
                "DTSTAMP", lambda _: self.values.instant(event.all("DTSTAMP")[0], UTC)
            ),
            cancelled=True,
            summary=parse_summary(event.text("SUMMARY")),
            source=event.source,
            scope=scope,
        )

    def _scratch(self) -> ParseLog:
        return ParseLog(self.log.name, replace(self.log.options, warn=None))

    def _require(self, name: str, excused: bool, consequence: str, fix: str = BY_HAND) -> None:
        if not excused and not self.event.text(name):
            self.log.refuse(self.event.source, f"{name} is missing: {consequence}", fix)

    def _circuits(self, quietly: bool) -> tuple[list[str], list[str]]:
        """The circuits that may stop, and those that the notice says will not."""
        log = self._scratch() if quietly else self.log
        circuits: list[str] = []
        spared: list[str] = []
        general = self.event.text("X-MAINTNOTE-IMPACT")
        named = [found for found in self.event.all("X-MAINTNOTE-OBJECT-ID") if found.value]
        if not named and self.reader.circuit:
            named = [Property(self.event.source, {}, self.reader.circuit)]
        for found in named:
            try:
                names = self._resolve(found.value)
            except BadValueError as error:
                if not quietly:
                    log.refuse(found.where, error.what, error.fix)
                continue
            impact = str(found.parameters.get("X-MAINTNOTE-OBJECT-IMPACT", general))
            if harmless := harmless_impact(impact):
                log.note(found.where, f"{harmless} on {quote(found.value)}, so no window")
            (spared if harmless else circuits).extend(names)
        return list(dict.fromkeys(circuits)), sorted(set(spared) - set(circuits))

    def _resolve(self, text: str) -> list[str]:
        directory = self.log.options.directory
        names = [directory.resolve(parse_name(word)) for word in text.split(",") if word.strip()]
        if any(name in directory for name in names):
            return names
        return [directory.resolve(parse_name(text))]
