"""One row or message, as a version of a ticket for each circuit that it names."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import timedelta
from functools import partial

from probes.facts import Cause, Section, Ticket
from probes.parsing.text import fold, parse_name, parse_summary, quote
from probes.tables.columns import Schema
from probes.tables.rows import Row
from probes.tickets.holds import parse_holds
from probes.tickets.vocabulary import COLUMNS, Status, parse_cause, parse_section, parse_status

SCHEMA = Schema("tickets", COLUMNS)

_CLOCKS_DIFFER = timedelta(minutes=5)


@dataclass(frozen=True)
class WordParsers:
    """How to parse a ticket's cause, section, status and circuit; a mapping has its own."""

    cause: Callable[[str], Cause | None] = parse_cause
    section: Callable[[str], Section | None] = parse_section
    status: Callable[[str], Status | None] = parse_status
    circuit: Callable[[str], str] = str
    advice: str = ""


_OURS = WordParsers()


def tickets_of(row: Row, words: WordParsers = _OURS) -> list[Ticket]:
    row.require("ticket", "circuit")
    number = row.get("ticket", parse_name) or ""
    cause = row.get("cause", words.cause, words.advice)
    section = row.get("section", words.section, words.advice)
    stated = row.get("status", words.status, words.advice)
    carrier_ticket = row.get("carrier_ticket", parse_name) or ""
    tickets = []
    for circuit in row.circuits(words.circuit) or [""]:
        zone = row.log.options.zone(circuit)
        started = row.time("started_at", zone)
        reported = row.time("reported_at", zone)
        restored = row.time("restored_at", zone)
        updated = row.time("updated_at", zone)
        notified = row.time("notified_at", zone)
        holds = row.get("on_hold", partial(parse_holds, zone=zone, options=row.log.options))
        status = _status(row, stated, words.advice)
        if status == "reopened":
            restored = None
        if restored and (began := started or reported) and restored < began:
            _check_order(row, "started_at" if started else "reported_at")
        if row.bad:
            return []
        times = {
            "started_at": started,
            "reported_at": reported,
            "restored_at": restored,
            "notified_at": notified,
        }
        for column, time in times.items():
            if time and (now := row.log.options.now) and time - now > _CLOCKS_DIFFER:
                what = f"{quote(row.cells[column])} is in the future"
                row.log.note(row.where(column), what, "check the date and the zone")
        tickets.append(
            Ticket(
                circuit=circuit,
                ticket=number,
                started_at=started,
                reported_at=reported,
                restored_at=restored,
                cause=cause,
                section=section,
                status=status,
                updated_at=updated,
                summary=row.get("summary", parse_summary) or "",
                carrier_ticket=carrier_ticket,
                notified_at=notified,
                on_hold=holds,
                source=row.source,
            )
        )
    return tickets


def _check_order(row: Row, first: str) -> None:
    # A report alone may follow the restoration: an earlier version can hold the start.
    if first == "reported_at" and ("started_at" not in row.cells or "started_at" in row.bad):
        if row.log.table and "started_at" not in row.bad:
            row.log.note(row.where("restored_at"), "the restoration is before the report")
        return
    row.refuse(
        "restored_at",
        f"the restoration {quote(row.cells['restored_at'])} is before the start "
        f"{quote(row.cells[first])}",
        "correct one of them" if first == "started_at" else "fill in started_at, or correct one",
    )


def _status(row: Row, stated: Status | None, advice: str) -> Status | None:
    cells = row.cells
    if stated == "withdrawn" or "status" in row.bad:
        return stated
    if "restored_at" not in cells:
        return None if stated == "open" else stated  # work on a ticket goes on after restoration
    if not cells["restored_at"]:
        if stated == "closed":
            row.refuse(
                "restored_at",
                f"there is no restoration time, but the status is {quote(cells['status'])}",
                f"fill it in, or change the status{advice}",
            )
        elif row.log.table and not (cells.get("started_at") or cells.get("reported_at")):
            row.refuse("started_at", "the open ticket has no start and no report", "fill in one")
        return stated or "open"
    if stated in ("open", "reopened") and _is_closing_stamp(row):
        return "reopened"
    if stated == "reopened":
        row.refuse(
            "restored_at",
            f"the ticket is reopened, but restored at {quote(cells['restored_at'])}",
            "blank the time if the circuit is still down, or else close the ticket",
        )
    # A ticket often stays open for the carrier's report after the circuit is back.
    return "closed" if stated == "open" else stated


def _is_closing_stamp(row: Row) -> bool:
    """Whether restored_at is the helpdesk's own stamp, which a reopening does not clear."""
    export = row.header.export
    label = fold(row.header.label("restored_at"))
    return bool(export and label in map(fold, export.headers["restored_at"].split("|")))
