"""Gathers the review of closed months and of those that are still open."""

from collections import defaultdict
from collections.abc import AsyncIterator, Collection, Iterator
from dataclasses import replace
from datetime import UTC, datetime
from decimal import Decimal
from typing import NamedTuple

from monitor.books.books import BATCH, Books, priceable
from monitor.closing.close import frozen_job, key_of, unclosed
from monitor.closing.corrected import under_corrected_rules
from monitor.closing.listing import check_contract
from monitor.ledger.statements import find_heads, load_closed
from monitor.rating.period import Month
from monitor.rating.rate import pricer_for, rate
from monitor.review.entry import AcceptanceEntry, InDoubt, ReviewEntry
from monitor.review.finding import Finding, MonthUnderReview
from monitor.review.kinds import KINDS
from monitor.runtime.batches import batches
from monitor.runtime.result import Result
from monitor.timeline.spans import Span
from probes.facts import Acceptance
from probes.parsing.problems import Problem


class Review(NamedTuple):
    """What to look at, largest amount first, and how much is in doubt altogether."""

    entries: list[ReviewEntry]
    in_doubt: list[InDoubt]
    spans: dict[str, list[Span]]  # the times that each entry is about, by its id


async def list_review(
    books: Books,
    now: datetime,
    month: Month | None = None,
    contracts: Collection[str] | None = None,
    *,
    accepted_too: bool = False,
) -> Result[Review]:
    """Lists the review of one month, or of every month. Its problems name those left out."""
    for name in contracts or ():
        await check_contract(books, name)
    entries: dict[str, ReviewEntry] = {}
    spans: dict[str, list[Span]] = defaultdict(list)
    sums: dict[str, Decimal] = defaultdict(Decimal)
    problems: list[Problem] = []
    async for each in _months(books, now, month, contracts, problems):
        sums[each.rated.statement.currency] += each.rated.statement.in_doubt
        for finding in _findings(each):
            entry = _entry(each, finding)
            spans[entry.id] += finding.spans
            entries.setdefault(entry.id, entry)
        for entry in _accepted(each) if accepted_too else ():
            entries.setdefault(entry.id, entry)
    ordered = sorted(entries.values(), key=lambda e: (bool(e.accepted), -e.amount, e.id))
    in_doubt = [InDoubt(currency=name, amount=sum_) for name, sum_ in sorted(sums.items()) if sum_]
    return Result(Review(ordered, in_doubt, dict(spans)), problems=problems)


async def _months(
    books: Books,
    now: datetime,
    month: Month | None,
    contracts: Collection[str] | None,
    problems: list[Problem],
) -> AsyncIterator[MonthUnderReview]:
    # Open months are listed first: one that is closed meanwhile is then not missed.
    jobs = [job async for job in unclosed(books, now, month=month, contracts=contracts)]
    heads = await books.ledger.read(find_heads, month=month and str(month), contracts=contracts)
    closed_keys = {(head.contract, head.month) for head in heads}
    jobs = [job for job in jobs if (job.lease.contract.name, str(job.month)) not in closed_keys]
    jobs, conflicts = await books.without_conflicts(jobs, now)
    jobs, unpriced = await priceable(jobs)
    problems += conflicts + unpriced
    async for rated, timeline in books.rate(jobs, now):
        yield MonthUnderReview(rated, timeline)
    for batch in batches(heads, BATCH):
        closed = await books.ledger.read(load_closed, batch)
        corrected = await under_corrected_rules(books, closed, now)
        async for rated, timeline in books.rate([frozen_job(each) for each in closed], now):
            yield MonthUnderReview(rated, timeline, corrected.get(key_of(rated)))


def _findings(month: MonthUnderReview) -> Iterator[Finding]:
    return (finding for kind in KINDS for finding in kind(month))


def _accepted(month: MonthUnderReview) -> Iterator[ReviewEntry]:
    """Yields the entries that the month would have if nothing had been accepted, and that were."""
    basis, tariff = month.rated.basis, month.rated.tariff
    records = tuple(each for each in basis.evidence.records if not isinstance(each, Acceptance))
    if len(records) == len(basis.evidence.records):
        return
    basis = replace(basis, evidence=replace(basis.evidence, records=records))
    timeline = pricer_for(tariff, basis).timeline
    rated = replace(month.rated, statement=rate(tariff, basis, timeline), basis=basis)
    for finding in _findings(replace(month, rated=rated, timeline=timeline)):
        if fact := month.acceptance(finding.code, finding.spans[0]):
            at = fact.made_at.astimezone(tariff.heading.timezone)
            yield _entry(
                month, finding, AcceptanceEntry(author=fact.author, reason=fact.reason, at=at)
            )


def _entry(
    month: MonthUnderReview, finding: Finding, accepted: AcceptanceEntry | None = None
) -> ReviewEntry:
    statement, zone = month.rated.statement, month.rated.tariff.heading.timezone
    start, end = finding.spans[0].start, finding.spans[-1].end
    when = "" if finding.of_whole_month else f"@{start.astimezone(UTC):%Y%m%dT%H%M%SZ}"
    return ReviewEntry(
        id=f"{statement.contract}/{statement.month}/{finding.code}{when}",
        kind=finding.kind,
        code=finding.code,
        contract=statement.contract,
        circuit=statement.circuit,
        carrier=statement.carrier,
        month=statement.month,
        currency=statement.currency,
        amount=finding.amount,
        outage=finding.outage,
        start=start.astimezone(zone),
        end=end.astimezone(zone),
        en=finding.text.en,
        ja=finding.text.ja,
        advice=finding.advice,
        evidence=list(finding.evidence),
        accepted=accepted,
    )
