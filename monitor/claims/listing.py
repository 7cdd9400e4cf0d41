"""Gathers the claims of closed statements and of months that are still open."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from datetime import date, datetime
from decimal import Decimal

from monitor.books.books import BATCH, Books, RatingJob, priceable
from monitor.claims.claim import (
    Claim,
    ClaimEvent,
    claims_in,
    may_be_partly_bound,
    without_deadline,
)
from monitor.claims.events import load_events
from monitor.claims.status import standing
from monitor.closing.close import unclosed
from monitor.closing.listing import check_contract
from monitor.ledger.statements import RevisionRef, find_heads, load_closed, load_statements
from monitor.rating.period import Month
from monitor.rating.rate import Rated
from monitor.rating.statement import Statement
from monitor.runtime.batches import batches, yielding
from probes.parsing.problems import InputError, Problem, suggest

Key = tuple[str, str]  # contract and month
Events = Mapping[str, Sequence[ClaimEvent]]
# Whether an open month is already known to have nothing to claim, and so need not be priced.
IsQuiet = Callable[[RatingJob], bool]


def never_quiet(job: RatingJob) -> bool:
    return False


async def list_claims(
    books: Books,
    now: datetime,
    contracts: Collection[str] | None = None,
    is_quiet: IsQuiet = never_quiet,
) -> tuple[list[Claim], list[Problem]]:
    """Returns every claim, soonest deadline first, and why any month could not be priced."""
    return await ClaimCache().claims(books, now, contracts, is_quiet)


async def find_claim(books: Books, claim_id: str, now: datetime) -> tuple[Claim, Rated]:
    """Finds a claim by its id, with the statement that it comes from."""
    contract = claim_id.rpartition("/")[0]
    if not contract:
        fix = "give an id from `circuit-sla claims`, such as CONTRACT/2026-11"
        raise InputError.of("claim", f"{claim_id!r} is not a claim's id", fix)
    await check_contract(books, contract)
    found, problems = await list_claims(books, now, [contract])
    claims = {claim.id: claim for claim in found}
    if claim_id not in claims:
        fix = suggest(claim_id, claims) if claims else f"{contract} has nothing to claim"
        raise InputError([Problem("claim", f"there is no claim {claim_id!r}", fix), *problems])
    return claims[claim_id], await rated_for(books, claims[claim_id], now)


async def claims_of(
    books: Books, statements: Iterable[Statement], now: datetime
) -> dict[str, list[Claim]]:
    """Returns the claims of one month's latest statements, by contract."""
    events, found = await load_events(books), {}
    for statement in statements:
        claims = claims_in(statement)
        if may_be_partly_bound(statement):
            claims = claims_in(statement, without_deadline(await rated_for(books, claims[0], now)))
        found[statement.contract] = list(standing(claims, events.get(statement.contract, ()), now))
    return found


async def rated_for(books: Books, claim: Claim, now: datetime) -> Rated:
    """The statement that a claim comes from: as closed, or else as it stands now."""
    if heads := await books.ledger.read(find_heads, month=claim.month, contracts=[claim.contract]):
        return (await books.ledger.read(load_closed, heads))[0]
    job = books.job(books.inventory.lease(claim.contract), Month.parse(claim.month))
    (rated,) = [rated async for rated, _ in books.rate([job], now)]
    return rated


class ClaimCache:
    """Remembers the closed statements that it has read, so the daemon can ask again and again."""

    def __init__(self) -> None:
        self._closed: dict[Key, list[Claim]] = {}
        self._seq = 0

    async def deadlines(self, books: Books, is_quiet: IsQuiet, now: datetime) -> list[Claim]:
        """The claims that have a deadline, of any status, soonest first."""
        leases = books.inventory.leases
        tariffs = {lease.tariff.id: lease.tariff for lease in leases.values()}
        limiting = {name for name, tariff in tariffs.items() if tariff.limits_claims}
        limited = {name for name, lease in leases.items() if lease.tariff.id in limiting}
        found, _ = await self.claims(books, now, limited, is_quiet, deadlines_only=True)
        return [claim for claim in found if claim.claim_by]

    async def closed(self, books: Books, now: datetime) -> list[Claim]:
        """The claims of every closed statement."""
        events = await load_events(books)
        await self._read_closed(books, None, events)
        return await _standing(self._closed, events, now)

    async def claims(
        self,
        books: Books,
        now: datetime,
        contracts: Collection[str] | None,
        is_quiet: IsQuiet,
        deadlines_only: bool = False,
    ) -> tuple[list[Claim], list[Problem]]:
        """The claims of these contracts, soonest deadline first.

        With `deadlines_only`, the closed months are instead those of any contract that have a
        deadline, because a closed month keeps its deadline when the contract changes or goes.
        """
        events = await load_events(books)
        # Open months first: one that is closed meanwhile is then found twice, not missed.
        months, problems = await _open_months(books, now, contracts, is_quiet, events)
        await self._read_closed(books, None if deadlines_only else contracts, events)
        for key, claims in self._closed.items():
            if not deadlines_only or key in months or any(claim.claim_by for claim in claims):
                months[key] = claims
        return await _standing(months, events, now), problems

    async def _read_closed(
        self, books: Books, contracts: Collection[str] | None, events: Events
    ) -> None:
        heads = await books.ledger.read(find_heads, after_seq=self._seq, contracts=contracts)
        stepped = _months_with_steps(events)
        wanted = []
        for head in heads:
            key = head.contract, head.month
            # A revision may have taken away an amount that had been claimed already.
            if head.claimable or key in stepped or key in self._closed:
                wanted.append(head)
        for batch in batches(wanted, BATCH):
            await self._read(books, batch)
        self._seq = max((head.seq for head in heads), default=self._seq)

    async def _read(self, books: Books, heads: Sequence[RevisionRef]) -> None:
        statements = await books.ledger.read(load_statements, heads)
        for head, statement in zip(heads, statements, strict=True):
            unbound = Decimal(0)
            if may_be_partly_bound(statement):
                unbound = without_deadline((await books.ledger.read(load_closed, [head]))[0])
            self._closed[head.contract, head.month] = claims_in(statement, unbound)


async def _open_months(
    books: Books,
    now: datetime,
    contracts: Collection[str] | None,
    is_quiet: IsQuiet,
    events: Events,
) -> tuple[dict[Key, list[Claim]], list[Problem]]:
    if contracts is not None and not contracts:
        return {}, []
    stepped = _months_with_steps(events)
    jobs = [
        job
        async for job in unclosed(books, now, contracts=contracts)
        if (job.lease.contract.name, str(job.month)) in stepped or not is_quiet(job)
    ]
    jobs, conflicts = await books.without_conflicts(jobs, now)
    jobs, unpriced = await priceable(jobs)
    months = {
        (rated.statement.contract, rated.statement.month): claims_in(
            rated.statement, without_deadline(rated)
        )
        async for rated, _ in books.rate(jobs, now)
    }
    return months, conflicts + unpriced


def _months_with_steps(events: Events) -> set[Key]:
    return {(event.contract, event.month) for each in events.values() for event in each}


async def _standing(months: dict[Key, list[Claim]], events: Events, now: datetime) -> list[Claim]:
    found: dict[str, Claim] = {}
    # An outage across a month's end is in both statements, and is one claim.
    async for key in yielding(sorted(months)):
        for claim in standing(months[key], events.get(key[0], ()), now):
            if claim.id not in found or not found[claim.id].outage_end:
                found[claim.id] = claim
    return _soonest_first(found.values())


def _soonest_first(claims: Iterable[Claim]) -> list[Claim]:
    return sorted(claims, key=lambda claim: (claim.claim_by or date.max, claim.month, claim.id))
