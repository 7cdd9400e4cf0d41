"""A table of tickets."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import islice
from pathlib import Path

from probes.facts import Ticket
from probes.parsing.options import ReadOptions
from probes.parsing.text import quote
from probes.tables.columns import Column
from probes.tables.mapping import with_mapping
from probes.tables.objects import row_of
from probes.tables.rows import ParseLog, Row
from probes.tables.table import Table, read_table
from probes.tickets.helpdesks import EXPORTS, parse_resolution
from probes.tickets.rows import SCHEMA, tickets_of

_RESOLUTION = Column(
    "resolution",
    fallbacks="close_code|resolution code|解決状況|解決コード|クローズコード",
    added_later=True,
    keywords=(parse_resolution, str),
)
FILE_SCHEMA = replace(
    SCHEMA,
    columns=(*SCHEMA.columns, _RESOLUTION),
    exports=EXPORTS,
    advice=", or say which header it is with --mapping",
)
_STATED = ("started_at", "reported_at", "restored_at", "cause", "section", "notified_at", "on_hold")


def read_tickets(path: Path, options: ReadOptions, mapping: Path | None = None) -> list[Ticket]:
    """Reads a table of tickets, through a mapping file if given, or raises InputError."""
    table = read_table(path, FILE_SCHEMA, with_ticket_mapping(options, mapping))
    _check_times(table)
    tickets: dict[Ticket, None] = {}
    versions = _Versions()
    for row in table:
        for ticket in tickets_of(row):
            if ticket not in tickets:
                versions.add(ticket, row)
                tickets[ticket] = None
    table.log.finish()
    return list(tickets)


def with_ticket_mapping(options: ReadOptions, path: Path | None) -> ReadOptions:
    """The options for reading tickets through a mapping file, or raises InputError."""
    return with_mapping(options, path, FILE_SCHEMA)


def read_ticket_rows(
    rows: Sequence[Mapping[str, object]], source: str, options: ReadOptions
) -> list[Ticket]:
    """Reads rows that are keyed by the headers of an export, or raises InputError."""
    log = ParseLog(source, options, table=True)
    found = (row_of(row, FILE_SCHEMA, log, source, source) for row in rows)
    tickets = [ticket for row in found if row for ticket in tickets_of(row)]
    log.finish()
    return tickets


def _check_times(table: Table) -> None:
    """Refuses or notes a header that lacks one of the time columns.

    A time column under a name that we do not know would change every refund.
    """
    header, log = table.header, table.log
    if log.problems:
        return
    begins = header.places.keys() & {"started_at", "reported_at"}
    if begins and "restored_at" not in header.places and header.unknown:
        unknown = ", ".join(map(quote, islice(header.unknown, 10)))
        log.refuse(
            table.where,
            f"the column restored_at is missing, so no outage would end; not known are {unknown}",
            f"add it, even if blank{header.schema.advice}",
        )
    elif begins == {"started_at"}:
        log.note(
            table.where,
            "there is no column reported_at, so nothing here shows that the carrier was told",
            f"add it{header.schema.advice}",
        )
    elif begins and "restored_at" not in header.places:
        log.note(table.where, "there is no column restored_at, so no outage ends here")
    elif header.unread and not header.places.keys() & set(header.schema.period):
        what = "no column of times was found, so these tickets give no outage of their own"
        log.note(table.where, what, f"add reported_at and restored_at{header.schema.advice}")
    stand_ins = sorted(header.borrowed & {"reported_at", "restored_at"})
    if header.export and stand_ins:
        read = " and ".join(f"{quote(header.label(name))} as {name}" for name in stand_ins)
        log.note(
            table.where,
            f"this is a {header.export.system} export; read {read}",
            "if other columns hold the true times, name them with --mapping",
        )


class _Versions:
    """Catches rows that would overwrite each other: they may be two outages under one number."""

    def __init__(self) -> None:
        self._stated: dict[tuple[object, ...], Ticket] = {}
        self._latest: dict[tuple[object, ...], Ticket] = {}

    def add(self, ticket: Ticket, row: Row) -> None:
        for name in _STATED:
            if (value := getattr(ticket, name)) is None:
                continue
            key = (ticket.ticket, ticket.circuit, name)
            # A row with no updated_at cannot be ordered against any other.
            rivals = [self._stated.get((*key, None)), self._stated.get((*key, ticket.updated_at))]
            if ticket.updated_at is None:
                rivals.append(self._latest.get(key))
            self._stated.setdefault((*key, ticket.updated_at), ticket)
            self._latest[key] = ticket
            if rival := next((r for r in rivals if r and getattr(r, name) != value), None):
                row.refuse(
                    name,
                    f"{quote(row.cells[name])} differs from {rival.source}, "
                    f"which is also ticket {quote(ticket.ticket)} on {quote(ticket.circuit)}",
                    "give each outage its own number, or order the rows with updated_at",
                )
                return
