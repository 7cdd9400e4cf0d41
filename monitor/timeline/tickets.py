"""A ticket's versions, folded into where it stands now."""

from collections.abc import Iterable
from dataclasses import replace

from monitor.timeline.evidence import LONG_AGO
from probes.facts import Ticket

_FIELDS = (
    "started_at",
    "reported_at",
    "restored_at",
    "cause",
    "section",
    "summary",
    "carrier_ticket",
    "notified_at",
)


def fold_tickets(versions: Iterable[Ticket]) -> list[Ticket]:
    """Returns each ticket's latest state, even if withdrawn. `versions` are in order of arrival."""
    return [states[-1] for states in _histories(versions)]


def usable_tickets(versions: Iterable[Ticket]) -> tuple[list[Ticket], list[tuple[Ticket, str]]]:
    """Returns the tickets that describe an outage, and the faulty ones with their faults.

    A mistake in an update does not erase a finished outage: the ticket's last sound state is used.
    """
    usable, unusable = [], []
    for states in _histories(versions):
        if states[-1].status == "withdrawn":
            continue
        sound = [state for state in states if not fault_in(state)][-1:]
        if fault := fault_in(states[-1]):
            unusable.append((states[-1], fault))
            sound = [state for state in sound if state.restored_at and state.status != "withdrawn"]
        usable += sound
    return usable, unusable


def _histories(versions: Iterable[Ticket]) -> list[list[Ticket]]:
    """Returns each ticket's states, one after each of its versions."""
    found: dict[str, list[Ticket]] = {}
    for version in sorted(versions, key=lambda v: v.updated_at or v.recorded_at or LONG_AGO):
        states = found.setdefault(version.ticket, [])
        states.append(_update(states[-1], version) if states else version)
    return [found[number] for number in sorted(found)]


def _update(ticket: Ticket, version: Ticket) -> Ticket:
    stated = {name: value for name in _FIELDS if (value := getattr(version, name))}
    if version.on_hold is not None:
        stated["on_hold"] = version.on_hold
    later = version.updated_at is not None and version.updated_at != ticket.updated_at
    reopens = version.status == "reopened" or (version.status == "open" and later)
    if reopens:
        stated["restored_at"] = version.restored_at
    # A helpdesk's stamps say when someone typed, so they never outrank a time that was stated.
    for name in version.stamps:
        if getattr(ticket, name) and name not in ticket.stamps:
            stated.pop(name, None)
    stamps = {*ticket.stamps} - stated.keys() | {*version.stamps} & stated.keys()
    stated["stamps"] = tuple(sorted(stamps))
    # A late copy of an earlier message must not bring a withdrawn ticket back.
    stays_withdrawn = ticket.status == "withdrawn" and not reopens
    stated["status"] = "withdrawn" if stays_withdrawn else version.status or ticket.status
    return replace(ticket, **stated, updated_at=version.updated_at)


def fault_in(ticket: Ticket) -> str | None:
    """Says why a ticket cannot describe an outage, or returns None if it can."""
    start = ticket.started_at or ticket.reported_at
    if start is None:
        return "it has neither a start nor a report"
    if ticket.restored_at and ticket.restored_at < start:
        return "its restoration is before its start"
    if ticket.status == "closed" and not ticket.restored_at:
        return "it is closed, with no time of restoration"
    return None
