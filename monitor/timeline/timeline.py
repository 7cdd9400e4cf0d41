"""A circuit's history, as its evidence tells it."""

from dataclasses import dataclass, replace
from datetime import datetime
from typing import Literal

from monitor.timeline.corrections import correct
from monitor.timeline.evidence import FIRST_RULES, Evidence, Policy
from monitor.timeline.find_doubts import with_doubts
from monitor.timeline.measured_time import MeasuredTime
from monitor.timeline.measurement import measure
from monitor.timeline.members import MemberDown, group_outages, in_common
from monitor.timeline.outage import Outage, stretches
from monitor.timeline.reconcile import reconcile, under_windows, with_shutdowns
from monitor.timeline.spans import TICK, Span, subtract, union
from monitor.timeline.tickets import usable_tickets
from monitor.timeline.windows import Window, fold_windows
from probes.facts import Correction, LinkReading, Maintenance, Ticket

State = Literal["up", "down", "unknown"]


@dataclass(frozen=True, slots=True)
class Timeline:
    """A circuit's up, down and unknown time until `now`, with its outages and windows."""

    now: datetime
    outages: list[Outage]  # disjoint, in order
    dismissed: list[Outage]
    up: list[Span]  # time that is neither here nor in an outage is unknown
    measured: list[Span]  # up or down, by polls or probes
    windows: list[Window]
    unusable_tickets: list[tuple[Ticket, str]]  # each with the reason
    link_reading: LinkReading | None  # the interface now, if it is being polled
    seen: MeasuredTime | None = None  # what polls and probes saw, before tickets and corrections
    failed_upstream: str = ""  # the circuit on its route that lets nothing through now
    members_down: tuple[MemberDown, ...] = ()  # of a group, while it was not down itself

    @property
    def cut_off(self) -> LinkReading | None:
        """The link reading which says that the circuit's poller is cut off now, if it is."""
        return self.seen.cut_off if self.seen else None

    @property
    def probe_blocked_since(self) -> datetime | None:
        """Since when probes have been lost while polls cross the circuit, if that goes on."""
        return self.seen.probe_blocked_since if self.seen else None

    @property
    def members_down_now(self) -> tuple[str, ...]:
        return tuple(name for name, span in self.members_down if span.holds(self.now - TICK))

    @property
    def current_outage(self) -> Outage | None:
        return next((o for o in self.outages if o.open or o.span.holds(self.now)), None)

    @property
    def state(self) -> State:
        if self.current_outage:
            return "down"
        return "up" if any(span.holds(self.now - TICK) for span in self.up) else "unknown"

    def unbroken(self, outage: Outage) -> list[Outage]:
        """Returns the outage with all that adjoin it, whatever their causes."""
        whole = next(s for s in union(o.span for o in self.outages) if s.holds(outage.start))
        return [other for other in self.outages if whole.holds(other.start)]


def build_timeline(evidence: Evidence, policy: Policy, now: datetime) -> Timeline:
    """Works out a circuit's timeline from its evidence."""
    members = [build_timeline(each, policy, now) for each in evidence.members]
    measurement = measure(evidence, policy, max([now, *(each.now for each in members)]))
    now = measurement.now
    if any(each.now != now for each in members):  # a poller's clock is a little ahead
        members = [build_timeline(each, policy, now) for each in evidence.members]
    windows = fold_windows(evidence.of(Maintenance))
    tickets, unusable = usable_tickets(evidence.of(Ticket))

    reconciled = reconcile(tickets, measurement, policy)
    outages = stretches(part for whole in reconciled for part in under_windows(whole, windows))
    outages = stretches(with_shutdowns(outages, measurement))
    members_up = union(span for each in members for span in each.up)
    if members:
        outages = group_outages([each.outages for each in members], members_up, outages, windows)
    corrected = correct(outages, evidence.of(Correction))
    outages = stretches(outage for outage in corrected if not outage.dismissed)
    outages = [replace(o, open=True) if _goes_on(o, now) else o for o in outages]
    if policy.rules != FIRST_RULES:
        inherited = [doubt for each in members for o in each.outages for doubt in o.doubts]
        outages = with_doubts(outages, evidence, measurement, windows, inherited)

    measured = union(measurement.up + measurement.down)
    if members:
        measured = union([*measured, *members_up, *in_common([each.measured for each in members])])
    # A correction can say that it is no outage, but not that a line still seen down is up.
    still_down = [span for span in measurement.down[-1:] if span.end == now]
    return Timeline(
        now=now,
        outages=outages,
        dismissed=[outage for outage in corrected if outage.dismissed],
        up=subtract(measured, [*still_down, *(outage.span for outage in outages)]),
        measured=measured,
        windows=windows,
        unusable_tickets=unusable,
        link_reading=measurement.link_reading,
        seen=measurement,
        members_down=tuple(
            MemberDown(name, span)
            for (name, _), each in zip(evidence.route.members, members, strict=True)
            for span in subtract((o.span for o in each.outages), (o.span for o in outages))
        ),
        failed_upstream=next((u.circuit for u in evidence.upstream if u.start < now <= u.end), ""),
    )


def _goes_on(outage: Outage, now: datetime) -> bool:
    if outage.end != now or any(correction.end for correction in outage.corrections):
        return False
    seen_down = bool(outage.measured) and outage.measured[-1].end == now
    return seen_down or any(ticket.restored_at is None for ticket in outage.tickets)
