"""What a file of tickets says, where the ledger goes on saying otherwise."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import datetime

from monitor.i18n import format_time
from monitor.site.inventory import Inventory
from monitor.timeline.tickets import fold_tickets
from probes.facts import Ticket
from probes.parsing.problems import Problem

_FLAGS = {
    "started_at": "--started",
    "reported_at": "--reported",
    "restored_at": "--restored",
    "cause": "--cause",
    "section": "--section",
}

Threads = dict[tuple[str, str], list[Ticket]]


def outranked(
    read: Sequence[Ticket], stored: Sequence[Ticket], inventory: Inventory
) -> Iterator[Problem]:
    """Warns where another version of a ticket overrides what the file says.

    `stored` is every version of the tickets that were `read`, and includes those.
    """
    told, known = _threads(read), _threads(stored)
    files = {_file_of(version) for version in read}
    for (number, circuit), versions in known.items():
        (standing,) = fold_tickets(versions)
        if circuit not in inventory.circuits:
            continue
        # Only the same file can take something back by leaving it out.
        own = [version for version in versions if _file_of(version) in files]
        command = f"circuit-sla ticket {number} --circuit {circuit}"
        if (number, circuit) not in told:
            if own and standing.status != "withdrawn":
                what = f"ticket {number} still stands on {circuit}, which the file no longer names"
                yield Problem(own[-1].source, what, f"if that is wrong: {command} --withdraw")
            continue
        (wanted,) = fold_tickets(told[number, circuit])
        if standing.status == "withdrawn":
            if wanted.status != "withdrawn":
                what = f"ticket {number} stays withdrawn, from another version"
                fix = f"if the file is right: {command} --reopen, and then --restored ..."
                yield Problem(told[number, circuit][-1].source, what, fix)
            continue
        for name, flag in _FLAGS.items():
            value, stated = getattr(standing, name), getattr(wanted, name)
            if value != stated and (stated or any(getattr(each, name) == value for each in own)):
                shown = (
                    format_time(value, inventory.zone_of(circuit))
                    if isinstance(value, datetime)
                    else value
                )
                what = f"ticket {number} keeps {name} {shown or 'blank'}, from another version"
                fix = f"if the file is right, set it: {command} {flag} ..."
                yield Problem(told[number, circuit][-1].source, what, fix)


def _threads(versions: Sequence[Ticket]) -> Threads:
    threads: Threads = defaultdict(list)
    for version in versions:
        threads[version.ticket, version.circuit].append(version)
    return threads


def _file_of(version: Ticket) -> str:
    return version.source.rpartition(":")[0]
