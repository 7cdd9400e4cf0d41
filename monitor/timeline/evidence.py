"""Everything known about one circuit."""

from dataclasses import dataclass, field
from datetime import datetime
from typing import Literal, NamedTuple, TypeVar

from monitor.timeline.probe_days import Probing
from monitor.timeline.spans import Span
from probes.facts import EPOCH, CircuitFact, Record, Watch

LONG_AGO = EPOCH

# Versions of the rules that turn evidence into outages. A closed statement keeps its version.
FIRST_RULES = 1  # any sign of down is the carrier's outage
RULES = 2  # signs are held against each other, and an outage can be in doubt

F = TypeVar("F", bound=CircuitFact)


class Hop(NamedTuple):
    """A circuit that another is reached through, or that is reached through another."""

    circuit: str
    only_path: bool


@dataclass(frozen=True, slots=True)
class Route:
    """How polls and probes reach a circuit, as the circuits file and its contract say."""

    only_path: bool = False  # its polls travel over the circuit itself
    via: tuple[Hop, ...] = ()  # nearest first
    members: tuple[tuple[str, "Route"], ...] = ()  # of a redundant group, each with its own route
    branches: tuple[Hop, ...] = ()  # a few of the circuits that are reached through this one


class Upstream(NamedTuple):
    """A time in which a circuit on the route let nothing through."""

    circuit: str
    start: datetime
    end: datetime

    @property
    def span(self) -> Span:
        return Span(self.start, self.end)


@dataclass(frozen=True, slots=True)
class Evidence:
    """All the facts about one circuit: its records, the pollers' watches, and its probe sums."""

    records: tuple[Record, ...] = ()
    watches: tuple[Watch, ...] = ()
    probing: Probing = field(default_factory=Probing)
    route: Route = Route()
    upstream: tuple[Upstream, ...] = ()
    members: tuple["Evidence", ...] = ()  # in the order of route.members
    downstream: tuple[Span, ...] = ()  # its branches answered; loaded only if it fell silent

    def of(self, kind: type[F]) -> list[F]:
        """Returns the facts of one kind, each once, in the order in which they were recorded."""
        found: list[F] = [record for record in self.records if isinstance(record, kind)]
        if len(found) < 2:
            return found
        # Facts read from files have no time of recording; their text then settles the order.
        found.sort(key=lambda fact: (fact.recorded_at or LONG_AGO, _text(fact)))
        return list(dict.fromkeys(found))


@dataclass(frozen=True, slots=True)
class Policy:
    """The site's choices that bear on what counts as an outage."""

    role: Literal["subscriber", "carrier"] = "subscriber"
    losses_for_outage: int = 3
    rules: int = RULES


def _text(fact: CircuitFact) -> str:
    if fact.recorded_at:
        return ""
    names = [name for name, each in fact.__dataclass_fields__.items() if each.compare]
    return repr([getattr(fact, name) for name in names])
