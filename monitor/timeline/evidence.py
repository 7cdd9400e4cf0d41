"""Everything known about one circuit."""

from dataclasses import dataclass, field
from typing import Literal, TypeVar

from monitor.timeline.probe_days import Probing
from probes.facts import EPOCH, CircuitFact, Record, Watch

LONG_AGO = EPOCH

F = TypeVar("F", bound=CircuitFact)


@dataclass(frozen=True, slots=True)
class Evidence:
    """All the facts about one circuit: its records, the pollers' watches, and its probe sums."""

    records: tuple[Record, ...] = ()
    watches: tuple[Watch, ...] = ()
    probing: Probing = field(default_factory=Probing)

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


def _text(fact: CircuitFact) -> str:
    if fact.recorded_at:
        return ""
    names = [name for name, each in fact.__dataclass_fields__.items() if each.compare]
    return repr([getattr(fact, name) for name in names])
