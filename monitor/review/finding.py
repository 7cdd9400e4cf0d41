"""What each kind of entry is given to look at, and what it finds there."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from decimal import Decimal

from monitor.books.books import History
from monitor.evidence.history import FactEntry, history_of
from monitor.evidence.outages import FoundOutage
from monitor.i18n import Text
from monitor.rating.rate import Rated, pricer_for
from monitor.rating.statement import Statement
from monitor.review.entry import Kind
from monitor.timeline.doubt import acceptance_of
from monitor.timeline.outage import Outage
from monitor.timeline.spans import Span
from monitor.timeline.timeline import Timeline
from probes.facts import Acceptance


@dataclass(frozen=True, slots=True, kw_only=True)
class Finding:
    """One thing to look at in a month. Accepting it stores an Acceptance for each of its spans."""

    kind: Kind
    code: str
    spans: Sequence[Span]  # in order
    amount: Decimal
    text: Text
    advice: Text
    outage: str | None = None
    evidence: Sequence[FactEntry] = ()
    of_whole_month: bool = False  # a month has only one, so its id needs no time


@dataclass(frozen=True, slots=True)
class MonthUnderReview:
    """One contract's month, priced from the ledger's facts. A closed one keeps its own terms."""

    rated: Rated
    timeline: Timeline
    corrected: Statement | None = None  # under today's rules of evidence, if it has older ones

    def total_with(self, outages: list[Outage]) -> Decimal:
        """What the rules would pay if these were the circuit's outages."""
        basis, timeline = self.rated.basis, replace(self.timeline, outages=outages)
        return pricer_for(self.rated.tariff, basis, timeline).price(basis.month).total

    def acceptance(self, code: str, span: Span) -> Acceptance | None:
        return acceptance_of(code, span, self.rated.basis.evidence.of(Acceptance))

    def facts_behind(self, outage: Outage) -> list[FactEntry]:
        history = History(self.rated.basis.evidence, self.timeline)
        found = FoundOutage(self.rated.statement.circuit, outage, history)
        return history_of(found, self.rated.tariff.heading.timezone)
