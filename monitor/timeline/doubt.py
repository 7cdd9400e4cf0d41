"""A reason to look at an outage before claiming for it, and how an operator settles one."""

from collections.abc import Iterable
from datetime import datetime, timedelta
from enum import StrEnum
from typing import NamedTuple

from monitor.timeline.spans import Span
from probes.facts import Acceptance

# Tickets are written to the minute, and a command takes a moment to run.
_LEEWAY = timedelta(minutes=1)


class DoubtCode(StrEnum):
    """What is in doubt. docs/doubts.md explains each code."""

    REBOOT = "reboot"
    RESET = "reset"
    AFTER_SHUT = "after_shut"
    LONG_SHUT = "long_shut"
    OWN_WORKS = "own_works"
    TRAFFIC_CROSSED = "traffic_crossed"
    SILENCE_ALONE = "silence_alone"
    INFERRED = "inferred"
    TICKET_ALONE = "ticket_alone"
    HELPDESK_STAMPS = "helpdesk_stamps"
    STAMPED_REPORT = "stamped_report"
    FAILED_AGAIN = "failed_again"
    # These two depend on the tariff, so the rating finds them.
    MAYBE_ONE_OUTAGE = "maybe_one_outage"
    THIN_LATENCY = "thin_latency"


class Doubt(NamedTuple):
    """One doubt, with its evidence. It is worked out from the facts, and never stored."""

    code: DoubtCode
    spans: tuple[Span, ...]  # the time that is in doubt, in order
    at: datetime | None = None  # when the evidence happened, such as a boot
    about: str = ""  # what the evidence is called, such as a ticket's number

    @property
    def span(self) -> Span:
        return Span(self.spans[0].start, self.spans[-1].end)


def acceptance_of(code: str, span: Span, acceptances: Iterable[Acceptance]) -> Acceptance | None:
    """Returns the acceptance that settles the entry with this code and span, if there is one.

    An entry that has since grown is not settled, unless it was still going on when it was accepted.
    """
    for each in acceptances:
        ongoing = abs(each.made_at - each.end) <= _LEEWAY
        if (
            each.code == code
            and each.start - _LEEWAY <= span.start <= each.end
            and each.start <= span.end
            and (ongoing or span.end <= each.end + _LEEWAY)
        ):
            return each
    return None
