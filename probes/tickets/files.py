"""A table of tickets."""

from dataclasses import replace
from itertools import islice
from pathlib import Path

from probes.facts import Ticket
from probes.parsing.options import ReadOptions
from probes.parsing.text import quote
from probes.tables.columns import Schema
from probes.tables.rows import Row
from probes.tables.table import Table, read_table
from probes.tickets.rows import WordParsers, tickets_of
from probes.tickets.vocabulary import COLUMNS, EXPORTS

_SCHEMA = Schema("tickets", COLUMNS, EXPORTS, advice=", or say which header it is with --mapping")
_WORDS = WordParsers(advice=", or give its meaning in a --mapping file")
_STATED = ("started_at", "reported_at", "restored_at", "cause", "section", "notified_at", "on_hold")


def read_tickets(path: Path, options: ReadOptions, mapping: Path | None = None) -> list[Ticket]:
    """Reads a table of tickets, through a mapping file if given, or raises InputError."""
    schema, words = _SCHEMA, _WORDS
    if mapping:
        from probes.tickets.mapping import read_mapping  # pydantic is slow to import

        own = read_mapping(mapping)
        schema, words = replace(schema, mapped=own.headers, ignored=own.ignored), own.words
        options = replace(options, date_order=options.date_order or own.date_order)
        if zone := own.timezone:
            options = replace(options, zone_of=lambda _: zone)
    table = read_table(path, schema, options)
    _check_times(table)
    tickets: dict[Ticket, None] = {}
    versions = _Versions()
    for row in table:
        for ticket in tickets_of(row, words):
            if ticket not in tickets:
                versions.add(ticket, row)
                tickets[ticket] = None
    table.log.finish()
    return list(tickets)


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
