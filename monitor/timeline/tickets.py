"""A ticket's versions, folded into where it stands now."""

from collections.abc import Iterable
from dataclasses import replace

from monitor.timeline.evidence import LONG_AGO
from probes.facts import Ticket

_FIELDS = ("started_at", "reported_at", "restored_at", "cause", "section", "summary")


def fold_tickets(versions: Iterable[Ticket]) -> list[Ticket]:
    """One ticket for each number, withdrawn ones too. `versions` are in order of arrival."""
    folded: dict[str, Ticket] = {}
    for version in sorted(versions, key=lambda v: v.updated_at or v.recorded_at or LONG_AGO):
        before = folded.get(version.ticket)
        folded[version.ticket] = _update(before, version) if before else version
    return [folded[number] for number in sorted(folded)]


def _update(ticket: Ticket, version: Ticket) -> Ticket:
    stated = {name: value for name in _FIELDS if (value := getattr(version, name))}
    reopens = version.status == "reopened" or (version.status == "open" and version.updated_at)
    if reopens:
        stated["restored_at"] = version.restored_at
    # A late copy of an earlier message must not bring a withdrawn ticket back.
    stays_withdrawn = ticket.status == "withdrawn" and not reopens
    stated["status"] = "withdrawn" if stays_withdrawn else version.status or ticket.status
    return replace(ticket, **stated)


def fault_in(ticket: Ticket) -> str | None:
    """Why a folded ticket cannot stand for an outage, if it cannot."""
    start = ticket.started_at or ticket.reported_at
    if start is None:
        return "it has neither a start nor a report"
    if ticket.restored_at and ticket.restored_at < start:
        return "its restoration is before its start"
    if ticket.status == "closed" and not ticket.restored_at:
        return "it is closed, with no time of restoration"
    return None
