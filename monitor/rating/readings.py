"""Which readings of the terms a month's amount depends on, found by pricing it the other way."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction

from monitor.rating.basis import Basis
from monitor.rating.outage_entries import causes_of
from monitor.rating.pricing import Priced, Pricer
from monitor.rating.statement import ReadingEntry
from monitor.tariffs.counting import Counting
from monitor.tariffs.rules import MEASURED_KINDS
from monitor.tariffs.terms import Reading, Situation, Terms
from monitor.timeline.outage import Outage
from monitor.timeline.spans import clip, subtract
from monitor.timeline.timeline import build_timeline
from monitor.timeline.windows import Window
from probes.facts import Cause, Maintenance
from probes.parsing.problems import InputError


def readings_that_matter(
    pricer: Pricer, priced: Priced, basis: Basis, total: Decimal
) -> Iterator[ReadingEntry]:
    """Yields the readings that the month's amount depends on.

    `total` includes manual adjustments, and so does the total under each other reading.
    """
    situations = {*priced.sheet.situations, *_situations(pricer, priced, basis)}
    at_stake = any(line.amount for line in priced.sheet.lines)
    for name, reading in priced.sheet.terms.readings.items():
        switched = name in pricer.readings
        applied, other, other_total = reading.default, reading.alternative, None
        if other and switched:
            applied, other = other, applied
        if other and (pricer.outages or at_stake or _moves_a_threshold(reading, priced)):
            toggled = replace(pricer, readings=tuple({*pricer.readings} ^ {name}))
            try:
                more = toggled.price(basis.month).total - priced.total
            except InputError:
                more = Decimal()  # it contradicts a reading that the contract has switched
            other_total = pricer.account.money(Fraction(total + more)) if more else None
        if other_total is not None or reading.when in situations:
            yield ReadingEntry(
                id=name,
                applied=applied,
                switched=switched,
                other=None if other_total is None else other,
                other_total=other_total,
            )


def _moves_a_threshold(reading: Reading, priced: Priced) -> bool:
    """Whether switching the reading changes a threshold.

    Only such a reading can turn a month with no outage and nothing due into one that pays.
    """
    rules = priced.sheet.terms.rules
    return any(
        name not in rules
        or not isinstance(change, dict)
        or (
            rules[name].kind in (*MEASURED_KINDS, "availability")
            and not change.keys() <= {"before_discount", "voided_by"}
        )
        for name, change in reading.changes.get("rules", {}).items()
    )


def _situations(pricer: Pricer, priced: Priced, basis: Basis) -> Iterator[Situation]:
    if priced.total:
        yield "always"
    if not pricer.outages:
        return
    if _windows_matter(pricer, priced, basis):
        yield "maintenance_window"
    if _ordered_works_matter(pricer, priced, basis):
        yield "ordered_works"


def _windows_matter(pricer: Pricer, priced: Priced, basis: Basis) -> bool:
    """Whether the amount depends on how maintenance windows are applied.

    It tries both extremes: windows excuse nothing, and they excuse all the time inside them.
    """
    windows = pricer.timeline.windows
    excused = [part for outage in pricer.outages for part in _excused(outage, windows)]
    if excused != pricer.outages and (
        replace(pricer, outages=excused).price(basis.month).total != priced.total
    ):
        return True
    if not any(outage.by_window for outage in pricer.outages):
        return False
    records = tuple(fact for fact in basis.evidence.records if not isinstance(fact, Maintenance))
    bare = build_timeline(replace(basis.evidence, records=records), basis.policy, basis.now)
    outages = Pricer.of(pricer.tariff, pricer.account, bare, pricer.figures).outages
    return replace(pricer, outages=outages).price(basis.month).total != priced.total


def _excused(outage: Outage, windows: Sequence[Window]) -> list[Outage]:
    planned = [window.span for window in windows if window.cause is Cause.MAINTENANCE]
    if outage.cause is not Cause.CARRIER or not clip(planned, outage.span):
        return [outage]
    outside = subtract([outage.span], planned)
    inside = subtract([outage.span], outside)
    works = [replace(outage.over(span), cause=Cause.MAINTENANCE) for span in inside]
    return sorted([*works, *map(outage.over, outside)], key=lambda part: part.start)


def _ordered_works_matter(pricer: Pricer, priced: Priced, basis: Basis) -> bool:
    left_out = {Cause.RELOCATION, Cause.RECONNECTION} - _sla_causes(priced.sheet.terms)
    as_faults = [
        replace(o, cause=Cause.CARRIER, told_at=o.start) if o.cause in left_out else o
        for o in pricer.outages
    ]
    if as_faults == pricer.outages:
        return False
    return _sla(replace(pricer, outages=as_faults).price(basis.month)) != _sla(priced)


def _sla_causes(terms: Terms) -> set[Cause]:
    return {
        c for rule in terms.rules.values() if isinstance(rule, Counting) for c in causes_of(rule)
    }


def _sla(priced: Priced) -> Decimal:
    lines = (line for line in priced.sheet.lines if line.kind not in ("waiver", "cap"))
    return sum((line.amount for line in lines), Decimal())
