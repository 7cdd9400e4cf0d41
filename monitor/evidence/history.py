"""Every fact behind an outage, in the order in which it was recorded."""

from datetime import datetime, timedelta, tzinfo

from pydantic import Field

from monitor.evidence.fact_words import KINDS, in_words, lost_probes
from monitor.evidence.outages import FoundOutage
from monitor.i18n import Text, untranslated
from monitor.rating.statement import Part
from monitor.timeline.evidence import LONG_AGO, Evidence
from monitor.timeline.spans import Span, union
from probes.facts import Acceptance, Correction, LinkEvent, LinkReading, Maintenance, Record, Ticket

_NEAR = timedelta(minutes=5)


class FactEntry(Part):
    """One fact in an outage's history."""

    recorded_at: datetime | None = Field(description="Null for probes, kept as daily sums")
    kind: str
    source: str
    says: str = Field(description="For people to read; the wording may change")
    says_ja: str = Field(description="The same in Japanese")

    @property
    def said(self) -> Text:
        return Text(self.says, self.says_ja)

    @property
    def kind_name(self) -> Text:
        return KINDS.get(self.kind, untranslated(self.kind))

    @property
    def in_a_line(self) -> Text:
        return self.kind_name + Text(" - ", "／") + self.said


def fact_entry(
    kind: str, said: Text, source: str = "", recorded_at: datetime | None = None
) -> FactEntry:
    return FactEntry(
        recorded_at=recorded_at, kind=kind, source=source, says=said.en, says_ja=said.ja
    )


def history_of(found: FoundOutage, zone: tzinfo) -> list[FactEntry]:
    """Lists the facts behind an outage, with those that were outranked or withdrawn."""
    evidence = found.history.evidence
    entries = _entries(found, evidence, zone)
    for (name, _), member in zip(evidence.route.members, evidence.members, strict=True):
        for at, entry in _entries(found, member, zone):
            said = Text(f"{name}: ", f"{name}：") + entry.said
            entries.append((at, fact_entry(entry.kind, said, entry.source, entry.recorded_at)))
    return [entry for _, entry in sorted(entries, key=lambda pair: pair[0])]


def _entries(
    found: FoundOutage, evidence: Evidence, zone: tzinfo
) -> list[tuple[datetime, FactEntry]]:
    outage = found.outage
    spans = [outage.span, *outage.measured]
    spans += (Span(each.target_start, each.target_end) for each in outage.corrections)
    near = Span(union(spans)[0].start - _NEAR, union(spans)[-1].end + _NEAR)

    def is_near(start: datetime | None, end: datetime | None) -> bool:
        return start is not None and start <= near.end and (end or start) >= near.start

    tickets = {t.ticket for t in outage.tickets} | {
        t.ticket
        for t in evidence.of(Ticket)
        if is_near(t.started_at or t.reported_at, t.restored_at)
    }
    notices = {m.uid for m in evidence.of(Maintenance) if is_near(m.start, m.end)}
    readings = evidence.of(LinkReading)
    in_force = [reading for reading in readings if reading.seen_at < near.start][-1:]
    records: list[Record] = [
        *in_force,
        *(r for r in readings if near.holds(r.seen_at) or near.holds(r.since)),
        *(event for event in evidence.of(LinkEvent) if near.holds(event.at)),
        *(ticket for ticket in evidence.of(Ticket) if ticket.ticket in tickets),
        *(notice for notice in evidence.of(Maintenance) if notice.uid in notices),
        *(c for c in evidence.of(Correction) if c in outage.corrections),
        *(each for each in evidence.of(Acceptance) if near.holds(each.start)),
    ]
    entries = [
        (record.recorded_at or LONG_AGO, _entry(record, zone)) for record in dict.fromkeys(records)
    ]
    for run in evidence.probing.spells(found.history.timeline.now):
        if not run.answered and is_near(run.first, run.last):
            said = lost_probes(run.rounds, run.first, run.last, zone)
            entries.append((run.last, fact_entry("probes", said)))
    return entries


def _entry(record: Record, zone: tzinfo) -> FactEntry:
    of_interface = isinstance(record, LinkReading | LinkEvent)
    return fact_entry(
        "interface" if of_interface else type(record).__name__.lower(),
        in_words(record, zone),
        record.source,
        record.recorded_at and record.recorded_at.astimezone(zone),
    )
