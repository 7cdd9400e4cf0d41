"""What the pages' forms do to the evidence: a report, a correction's preview, and a file."""

from datetime import UTC, datetime
from typing import Literal

from pydantic import Base64Bytes, Field

from monitor.books.from_files import FileKind
from monitor.claims.entry import Figure
from monitor.evidence.effects import Effects
from monitor.evidence.rehearsal import Rehearsal
from monitor.evidence.telling import failures_named, record_told
from monitor.evidence.uploads import import_upload
from monitor.rating.statement import Part
from monitor.state import DaemonState
from monitor.web.access import signed
from monitor.web.api.models import Name, NewCorrection, OutageReference, TimeText
from monitor.web.api.operations import Operations, Query, looking_up
from monitor.web.api.outages import correct_as_asked, time_in
from probes.parsing import limits
from probes.parsing.options import DateOrder, ReadOptions
from probes.parsing.problems import InputError
from probes.parsing.settings import parse_zone

operations = Operations()


class NewReport(Query):
    """The carrier was told. Give either an outage or an incident."""

    outage: OutageReference = ""
    incident: str = Field("", max_length=2 * limits.NAME_CHARACTERS, description="Its id")
    carrier_ticket: Name | None = None
    ticket: Name | None = Field(None, description="Your own number; by default, the carrier's")
    reported_at: TimeText | None = None
    author: str = Field("", max_length=limits.NAME_CHARACTERS)


class Reported(Part):
    """The ticket that a report is kept as."""

    ticket: str
    circuits: list[str]
    reported_at: datetime | None
    warnings: list[str]


class RefundChange(Part):
    """One contract's refund for a month, before and after."""

    contract: str
    month: str
    currency: str
    before: Figure
    after: Figure


class ValueChange(Part):
    """One value of a ticket, a window or a month, before and after."""

    circuit: str
    subject: str
    field: str
    before: str | None
    after: str | None


class Preview(Part):
    """What a correction would change."""

    changed_amounts: list[RefundChange]


class NewFile(Query):
    """A file to import. The optional fields are the flags of `import`."""

    kind: FileKind
    name: Name = Field(description="The file's name, which is kept as the source of its facts")
    content: Base64Bytes
    dry_run: bool = False
    circuit: Name | None = None
    at: TimeText | None = None
    encoding: Name | None = None
    date_order: DateOrder | None = None
    repeated_hour: Literal["first", "second"] | None = None
    sheet: Name | None = None
    timezone: Name | None = None
    author: str = Field("", max_length=limits.NAME_CHARACTERS)


class ImportedFile(Part):
    """What an import did, or in a dry run would do."""

    read: int
    new: int
    dry_run: bool
    unknown_circuits: dict[str, int]
    changed_values: list[ValueChange]
    changed_amounts: list[RefundChange]
    warnings: list[str]


@operations.add("POST", "/told")
async def told(daemon_state: DaemonState, asked: NewReport) -> Reported:
    """Record that the carrier was told of an outage, or of every circuit of an incident.

    With no `reported_at` it was now, unless the ticket already has a report.
    """
    books, now = daemon_state.books, datetime.now(UTC)
    if bool(asked.outage) == bool(asked.incident):
        raise InputError.of("body", "needs either outage or incident", "give one of them")
    with looking_up("outage" if asked.outage else "incident"):
        failures = await failures_named(books, now, asked.outage, asked.incident)
    zone = books.inventory.zone_of(failures[0].circuit)
    result = await record_told(
        books,
        failures,
        now,
        source=signed("http", asked.author.strip()),
        carrier_ticket=(asked.carrier_ticket or "").strip(),
        ticket=(asked.ticket or "").strip(),
        reported_at=time_in("reported_at", asked.reported_at, zone),
    )
    first = result.value[0]
    return Reported(
        ticket=first.ticket,
        circuits=[each.circuit for each in result.value],
        reported_at=first.reported_at and first.reported_at.astimezone(zone),
        warnings=list(map(str, result.warnings)),
    )


@operations.add("POST", "/corrections/preview")
async def preview(daemon_state: DaemonState, asked: NewCorrection) -> Preview:
    """Give the refunds that a correction would change. Nothing is stored."""
    rehearsal = Rehearsal(daemon_state.books, datetime.now(UTC))
    await correct_as_asked(daemon_state.books, asked, rehearsal.store)
    return Preview(changed_amounts=_amounts(rehearsal.effects))


@operations.add("POST", "/imports", looks_up=False)
async def import_file(daemon_state: DaemonState, asked: NewFile) -> ImportedFile:
    """Import a file, whole or not at all. Sending it again changes nothing."""
    books, inventory = daemon_state.books, daemon_state.books.inventory
    try:
        zone = parse_zone(asked.timezone) if asked.timezone else None
    except ValueError as error:
        raise InputError.of("timezone", str(error)) from None
    own_zone = inventory.zone_of(inventory.directory.resolve(asked.circuit or ""))
    result = await import_upload(
        books,
        asked.kind,
        asked.name,
        asked.content,
        datetime.now(UTC),
        options=ReadOptions(
            encoding=asked.encoding,
            date_order=asked.date_order,
            repeated_hour=asked.repeated_hour,
            sheet=asked.sheet,
        ),
        dry_run=asked.dry_run,
        author=asked.author.strip(),
        zone=zone,
        circuit=asked.circuit,
        at=time_in("at", asked.at, zone or own_zone),
    )
    read, new, unknown, effects = result.value
    return ImportedFile(
        read=read,
        new=new,
        dry_run=asked.dry_run,
        unknown_circuits=unknown,
        changed_values=[
            ValueChange.model_validate(each, from_attributes=True) for each in effects.values
        ],
        changed_amounts=_amounts(effects),
        warnings=list(map(str, result.warnings)),
    )


def _amounts(effects: Effects) -> list[RefundChange]:
    return [RefundChange.model_validate(each, from_attributes=True) for each in effects.amounts]
