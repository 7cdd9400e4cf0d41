"""How much of a month's amount is in doubt, found by pricing it as if each doubt were right."""

from collections.abc import Callable, Collection, Iterator
from dataclasses import replace
from datetime import datetime
from decimal import Decimal
from fractions import Fraction
from functools import cache
from typing import NamedTuple

from monitor.rating.basis import Basis
from monitor.rating.doubt_texts import sentence_of
from monitor.rating.outage_entries import outage_id
from monitor.rating.pricing import Priced, Pricer
from monitor.rating.statement import DoubtEntry
from monitor.tariffs.rules import JitterRule
from monitor.timeline.doubt import Doubt, DoubtCode, acceptance_of
from monitor.timeline.evidence import FIRST_RULES
from monitor.timeline.likely_faults import likely_faults
from monitor.timeline.outage import Outage, stretches
from monitor.timeline.probe_days import Probing
from monitor.timeline.spans import TICK, clip, subtract, total
from monitor.timeline.timeline import Timeline
from probes.facts import Acceptance

# If these are right, the carrier had not been told.
_UNREPORTED = (DoubtCode.STAMPED_REPORT, DoubtCode.FAILED_AGAIN)
# If these are right, the outage before them went on. With any other, there was no outage.
_WENT_ON = (DoubtCode.LONG_SHUT, DoubtCode.MAYBE_ONE_OUTAGE)
_ENOUGH_DAYS = Fraction(2, 3)  # of the service days so far, for a mean to speak for the period
# Each is priced twice more, so past this many the shorter doubts are priced together.
_WEIGHED_SINGLY = 20

Price = Callable[[Basis, Timeline], Decimal]


class Weighed(NamedTuple):
    """A month's doubts, with the money that hangs on them."""

    in_doubt: Decimal
    entries: list[DoubtEntry]
    worst: frozenset[Doubt]  # those that leave the least, if they are right


def supposing(
    doubts: Collection[Doubt], basis: Basis, timeline: Timeline
) -> tuple[Basis, Timeline]:
    """Returns the basis and timeline as they would be if these doubts were right."""
    if any(doubt.code is DoubtCode.THIN_LATENCY for doubt in doubts):
        basis = replace(basis, evidence=replace(basis.evidence, probing=Probing()))
    timed = [doubt for doubt in doubts if doubt.code is not DoubtCode.THIN_LATENCY]
    untold = [doubt.span for doubt in timed if doubt.code in _UNREPORTED]
    holes = [span for doubt in timed if doubt.code not in _UNREPORTED for span in doubt.spans]
    went_on = {doubt.span.start: doubt.span for doubt in timed if doubt.code in _WENT_ON}
    outages: list[Outage] = []
    for each in timeline.outages:
        outage = replace(each, told_at=None) if clip(untold, each.span) else each
        for span in subtract([outage.span], clip(holes, outage.span)):
            outages.append(replace(outage.over(span), open=outage.open and span.end == outage.end))
            if span.end in went_on:
                outages.append(replace(outage.over(went_on[span.end]), open=False))
    return basis, replace(timeline, outages=stretches(outages) if went_on else outages)


def weigh_doubts(pricer: Pricer, priced: Priced, basis: Basis, price: Price) -> Weighed:
    """Prices the month without what each doubt questions, and without all of it."""
    account, whole = pricer.account, priced.total
    zero = account.money(Fraction())
    if basis.policy.rules == FIRST_RULES:
        return Weighed(Decimal(), [], frozenset())

    @cache
    def left(doubts: frozenset[Doubt]) -> Decimal:
        if not doubts or (not whole and all(doubt.code not in _WENT_ON for doubt in doubts)):
            return whole
        return price(*supposing(doubts, basis, pricer.timeline))

    span = priced.sheet.bill.span
    found: dict[Doubt, datetime | None] = {
        doubt: outage.start
        for outage in pricer.outages
        if outage.span.overlaps(span)
        for doubt in outage.doubts
    }
    for doubt, start in _by_tariff(pricer, priced, basis) if whole else ():
        accepted = acceptance_of(doubt.code, doubt.span, basis.evidence.of(Acceptance))
        if not accepted and left(frozenset({doubt})) < whole:
            found[doubt] = start
    if not found:
        return Weighed(zero, [], frozenset())

    lowering = frozenset(doubt for doubt in found if doubt.code not in _WENT_ON)
    by_length = sorted(found, key=lambda doubt: total(doubt.spans), reverse=True)
    groups = [frozenset({doubt}) for doubt in by_length[:_WEIGHED_SINGLY]]
    groups += filter(None, [frozenset(by_length[_WEIGHED_SINGLY:])])
    # Two outages can earn more than the one that they would make, so the least is searched for.
    mixes = (mix for group in groups for mix in (group, lowering ^ group))
    worst = min([frozenset(), lowering, frozenset(found), *mixes], key=left)
    entries = []
    for group in groups:
        # Under a cap, either of two outages may be enough, so that neither matters by itself.
        amount = max(whole - left(group), left(lowering - group) - left(lowering), zero)
        length = sum(total(doubt.spans) // TICK for doubt in group)
        for doubt in group:
            share = Fraction(total(doubt.spans) // TICK, length)
            gain = max(left(group) - whole, zero) if doubt.code in _WENT_ON else zero
            text, start = sentence_of(doubt, account.zone), found[doubt]
            entries.append(
                DoubtEntry(
                    code=doubt.code,
                    en=text.en,
                    ja=text.ja,
                    outage=start and outage_id(account.contract.circuit, start),
                    start=doubt.span.start.astimezone(account.zone),
                    end=doubt.span.end.astimezone(account.zone),
                    amount=account.money(Fraction(amount) * share),
                    gain=account.money(Fraction(gain) * share),
                )
            )
    entries.sort(key=lambda entry: (entry.start, entry.code))
    return Weighed(account.money(Fraction(whole - left(worst))), entries, worst)


def _by_tariff(
    pricer: Pricer, priced: Priced, basis: Basis
) -> Iterator[tuple[Doubt, datetime | None]]:
    """Yields the doubts that count only if they would lower the amount, with their outages."""
    bill, now = priced.sheet.bill, pricer.timeline.now
    if len(pricer.outages) > 1:
        starts = {outage.start for outage in pricer.outages if outage.span.overlaps(bill.span)}
        ends = {outage.end for outage in pricer.outages if outage.span.overlaps(bill.span)}
        for gap, sign in likely_faults(pricer.timeline, basis.evidence):
            if sign == "between_outages" and (gap.end in starts or gap.start in ends):
                yield Doubt(DoubtCode.MAYBE_ONE_OUTAGE, (gap.span,)), gap.end
    if not basis.evidence.probing.days:
        return
    account, counts = pricer.account, []
    sheet = priced.sheet
    rules = sheet.terms.rules.values()
    # Only some probes give a jitter. A peak is no less true for having been seen on one day.
    by_jitter = any(
        isinstance(rule, JitterRule) and rule.measure == "mean" and sheet.total_of(name)
        for name, rule in sheet.terms.rules.items()
    )
    for back in range(max((getattr(rule, "months_running", 1) for rule in rules), default=1)):
        month = basis.month.plus(-back)
        for start, end in clip([account.period(month).span], account.service):
            days = (account.date_of(min(end - TICK, now)) - account.date_of(start)).days + 1
            measured = sum(map(bool, pricer.figures.daily(month).received))
            if by_jitter and not pricer.figures.jitter(month).published:
                measured = pricer.figures.days_with_jitter(month)
            if measured < days * _ENOUGH_DAYS:
                counts.append(measured)
    if counts:
        yield Doubt(DoubtCode.THIN_LATENCY, (bill.span,), about=str(min(counts))), None
