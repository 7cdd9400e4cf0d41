"""One row or message, as a version of a ticket for each circuit that it names."""

from collections.abc import Callable
from datetime import timedelta, tzinfo
from functools import partial
from typing import TypeVar

from probes.facts import Cause, Hold, Ticket
from probes.parsing.text import UnknownWordError, parse_name, parse_summary, quote
from probes.tables.columns import Schema
from probes.tables.rows import Row
from probes.tickets import helpdesks
from probes.tickets.holds import parse_holds
from probes.tickets.vocabulary import COLUMNS, Status, parse_cause, parse_section, parse_status

T = TypeVar("T")

SCHEMA = Schema(
    "tickets",
    COLUMNS,
    period=("started_at", "reported_at", "restored_at"),
    qualifiers="故障|障害|outage|incident|actual|impact|u",
)

_CLOCKS_DIFFER = timedelta(minutes=5)


def tickets_of(row: Row) -> list[Ticket]:
    row.require("ticket", "circuit")
    number = row.get("ticket", parse_name) or ""
    advice = ", or give its meaning in a --mapping file" if row.log.table else ""
    cause = _keyword(row, "cause", parse_cause, advice)
    section = _keyword(row, "section", parse_section, advice)
    stated = row.get("status", lambda _: parse_status(helpdesks.status_word(row)), advice)
    resolution = _keyword(row, "resolution", helpdesks.parse_resolution, advice)
    if resolution == "customer":
        cause = cause or Cause.CUSTOMER
    elif resolution == "withdrawn" and stated != "withdrawn":
        stated = "withdrawn"
        what = f"a ticket that is resolved as {quote(row.cells['resolution'])} is withdrawn"
        row.log.note_once(row.where("resolution"), what, "a --mapping file can say that it counts")
    stamps = helpdesks.stamps_of(row, closed=stated in ("closed", None))
    carrier_ticket = row.get("carrier_ticket", parse_name) or ""
    tickets = []
    for circuit in row.circuits() or [""]:
        zone = row.log.options.zone(circuit)
        started = row.time("started_at", zone)
        reported = row.time("reported_at", zone)
        restored = row.time("restored_at", zone)
        updated = row.time("updated_at", zone)
        notified = row.time("notified_at", zone)
        holds = row.get("on_hold", partial(_holds, row, zone))
        status = _status(row, stated, stamps, advice)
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
                stamps=stamps,
                source=row.source,
            )
        )
    return tickets


def _keyword(row: Row, column: str, parse: Callable[[str], T], advice: str) -> T | None:
    """Parses a keyword. A resolution or a root cause may be free text, which is only noted."""
    if not (column in (*row.header.guessed, "resolution") and row.cells.get(column)):
        return row.get(column, parse, advice)
    try:
        return parse(row.cells[column])
    except UnknownWordError as error:
        row.log.note_once(row.where(column), f"{error.what}, and was ignored", error.fix + advice)
        return None


def _holds(row: Row, usual: tzinfo | None, text: str) -> tuple[Hold, ...]:
    return parse_holds(text, row.zone("on_hold", usual), row.log.options)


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


def _status(row: Row, stated: Status | None, stamps: tuple[str, ...], advice: str) -> Status | None:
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
    if helpdesks.is_closing_stamp(row, stamps):
        if stated in ("open", "reopened"):
            return "reopened"
        if helpdesks.is_stale(row):
            row.refuse(
                "restored_at",
                f"{quote(cells['status'])} is an open status in Redmine, so "
                f"{quote(cells['restored_at'])} is left from before a reopening",
                "close the ticket or add a 復旧日時 field; if the status does close tickets "
                'at your site, map it to "closed" in a --mapping file',
            )
    if stated == "reopened":
        row.refuse(
            "restored_at",
            f"the ticket is reopened, but restored at {quote(cells['restored_at'])}",
            "blank the time if the circuit is still down, or else close the ticket",
        )
    # A ticket often stays open for the carrier's report after the circuit is back.
    return "closed" if stated == "open" else stated
