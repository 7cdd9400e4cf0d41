"""A made-up true history of a hub-and-branch network for one month. Times are seconds into it."""

import math
from dataclasses import dataclass, field
from datetime import timedelta
from random import Random
from typing import NamedTuple

from probes.circuit import Circuit
from probes.facts import Cause, Maintenance, Ticket
from tests.support.facts import at

START = at("2026-11-01 00:00")
MINUTE, HOUR, DAY = 60, 3600, 86400
MONTH = 30 * DAY
BOOTING = 2 * MINUTE  # sysUpTime runs for this long before the device passes traffic


def _circuit(number, name, probed, **options):
    probe = {"probe": "icmp", "target": f"198.51.100.{number}"} if probed else {}
    return Circuit(name, f"192.0.2.{number}", interface="wan", **probe, **options)


# Each has a device of its own. The first four are polled at the far end, and the others at ours.
CIRCUITS = {
    circuit.name: circuit
    for circuit in (
        _circuit(1, "hub", probed=True, only_path=True),
        _circuit(2, "branch", probed=True, only_path=True, via="hub"),
        _circuit(3, "unprobed-branch", probed=False, only_path=True, via="hub"),
        _circuit(4, "twig", probed=True, only_path=True, via="branch"),
        _circuit(5, "handoff", probed=True),
        _circuit(6, "unprobed-handoff", probed=False),
    )
}
FAR = [name for name, circuit in CIRCUITS.items() if circuit.only_path]
NEAR = [name for name in CIRCUITS if name not in FAR]

# For each kind of event: how many a month has, its least and greatest length, and where.
KINDS = {
    "port_fault": (3, MINUTE, 30 * HOUR, list(CIRCUITS)),  # the carrier's; the port goes down
    "path_fault": (2, MINUTE, 30 * HOUR, [*FAR, "handoff"]),  # the carrier's; the port stays up
    "power_cut": (1, 5 * MINUTE, 14 * HOUR, list(CIRCUITS)),
    "reboot": (1, 3 * MINUTE, 8 * MINUTE, list(CIRCUITS)),
    "shut": (1, 10, 3 * HOUR, NEAR),
    "own_works": (0.7, 10 * MINUTE, 6 * HOUR, list(CIRCUITS)),
    "agent_silent": (0.5, 2 * MINUTE, 20 * HOUR, ["hub", "branch", "twig", *NEAR]),
    "probe_blocked": (0.5, 2 * MINUTE, 20 * HOUR, ["hub", "branch", "twig"]),
    "monitor_stopped": (2, 10, 6 * HOUR, [""]),
    "monitor_blind": (0.7, MINUTE, 6 * HOUR, [""]),
}
FAULTS = ("port_fault", "path_fault")
POWERLESS = ("power_cut", "reboot")


class Event(NamedTuple):
    start: int
    end: int
    kind: str
    circuit: str  # blank for the monitor's own


class Report(NamedTuple):
    """The carrier was told of an event at this time."""

    event: Event
    at: int


@dataclass
class History:
    events: list[Event] = field(default_factory=list)
    reports: list[Report] = field(default_factory=list)
    told: list[Ticket | Maintenance] = field(default_factory=list)  # what the operators entered
    useless_last_change: set[str] = field(default_factory=set)  # it is always 0 on these

    def of(self, circuit, *kinds):
        return [e for e in self.events if e.circuit == circuit and e.kind in kinds]


def instant(seconds):
    return START + timedelta(seconds=seconds)


def make_up(seed):
    random = Random(seed)
    history = History(useless_last_change={name for name in CIRCUITS if random.random() < 0.5})
    for kind, (mean, least, most, places) in KINDS.items():
        for _ in range(sum(random.random() < mean / 10 for _ in range(10))):
            length = round(math.exp(random.uniform(math.log(least), math.log(most))))
            start, place = random.randrange(DAY, MONTH - 5 * DAY), random.choice(places)
            # Left to chance, events would seldom meet, and it is their meeting that misleads.
            if history.events and random.random() < 0.35:
                other = random.choice(history.events)
                start = random.randrange(other.start - min(length, HOUR), other.end + 5 * MINUTE)
                place = other.circuit if other.circuit in places else place
            event = Event(start, start + length, kind, place)
            if DAY <= start < MONTH - 3 * DAY and not _same_as_a_fault(event, history):
                history.events.append(event)
    for event in list(history.events):
        _operators_react(history, event, random)
    history.events.sort()
    return history


def _same_as_a_fault(event, history):
    """Whether agent and probe would fail together, which no monitor can tell from a fault."""
    silent = history.of(event.circuit, "agent_silent") if event.kind == "probe_blocked" else []
    return any(each.start < event.end and event.start < each.end for each in silent)


def _operators_react(history, event, random):
    start, end, kind, circuit = event
    if kind in FAULTS and circuit in NEAR and end - start > HOUR and random.random() < 0.4:
        reset = random.randrange(start + 5 * MINUTE, end - 5 * MINUTE)
        history.events.append(Event(reset, reset + random.randrange(5, 120), "shut", circuit))
    if kind == "own_works":
        # Works may start a little early, and may overrun.
        opens = start - random.randrange(-10 * MINUTE, HOUR)
        closes = max(opens + MINUTE, end + random.randrange(-HOUR, HOUR))
        times = {"start": instant(opens), "end": instant(closes)}
        history.told.append(
            Maintenance(circuit=circuit, uid=f"W{start}", cause=Cause.CUSTOMER, **times)
        )
    # A power cut looks like a fault, so it is often reported as one. So is a branch of a dead hub.
    if random.random() < {"port_fault": 0.9, "path_fault": 0.9, "power_cut": 0.5}.get(kind, 0):
        _report(history, event, random)
    if kind in FAULTS and circuit == "hub" and random.random() < 0.2:
        _report(history, event._replace(circuit="branch", kind="mistaken"), random)


def _report(history, event, random):
    start, end, kind, circuit = event
    reported = start + random.randrange(3 * MINUTE, 40 * MINUTE)
    if reported >= end:
        return
    history.reports.append(Report(event, reported))
    ticket = {"circuit": circuit, "ticket": f"T{len(history.reports)}"}
    if random.random() < 0.25:  # only the helpdesk's stamps, from before the call until much later
        times = {
            "reported_at": instant(random.randrange(start + MINUTE, reported)),
            "restored_at": instant(end + random.randrange(8 * HOUR)),
        }
        history.told.append(Ticket(**ticket, **times, stamps=tuple(times)))
        return
    times = {"reported_at": instant(reported), "restored_at": instant(end)}
    if kind in FAULTS and random.random() < 0.3:  # the carrier's own account
        times |= {"started_at": instant(start), "cause": Cause.CARRIER}
    else:  # closed when somebody noticed
        times["restored_at"] = instant(end + random.randrange(HOUR))
    history.told.append(Ticket(**ticket, **times))
