"""Gathers the claims of closed statements and of months that are still open."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from datetime import date, datetime
from decimal import Decimal

from monitor.books.books import BATCH, Books, RatingJob
from monitor.claims.claim import (
    Claim,
    ClaimEvent,
    claims_in,
    may_be_partly_bound,
    without_deadline,
)
from monitor.claims.status import standing
from monitor.closing.close import unclosed
from monitor.ledger.claims import load_claim_events
from monitor.ledger.statements import RevisionRef, find_heads, load_closed, load_statements
from monitor.live.status import CircuitStatus
from monitor.rating.period import Month
from monitor.rating.rate import Rated
from monitor.runtime.batches import batches, yielding
from probes.parsing.problems import InputError, Problem, suggest

Key = tuple[str, str]  # contract and month
Events = Mapping[str, Sequence[ClaimEvent]]


async def list_claims(
    books: Books,
    now: datetime,
    contracts: Collection[str] | None = None,
    problems: list[Problem] | None = None,
    statuses: Mapping[str, CircuitStatus] | None = None,
) -> list[Claim]:
    """Every claim of any status, soonest deadline first.

    A month that cannot be priced adds to `problems`, or raises if there is no such list.
    `statuses` spares pricing again the months in which nothing has happened.
    """
    return await ClaimCache().claims(books, now, contracts, problems, statuses or {})


async def check_contract(books: Books, contract: str) -> None:
    """One that has left the contracts file is still known by its closed statements."""
    inventory = books.site.inventory
    if contract in inventory.leases:
        return
    # PostgreSQL takes no NUL, even in a question.
    heads = await books.ledger.read(find_heads, contracts=[contract.replace("\0", "\ufffd")])
    if not heads:
        inventory.lease(contract)


async def find_claim(books: Books, claim_id: str, now: datetime) -> tuple[Claim, Rated]:
    """With the statement that it comes from."""
    contract = claim_id.rpartition("/")[0]
    if not contract:
        fix = "give an id from `circuit-sla claims`, such as CONTRACT/2026-11"
        raise InputError.of("claim", f"{claim_id!r} is not a claim's id", fix)
    await check_contract(books, contract)
    problems: list[Problem] = []
    claims = {claim.id: claim for claim in await list_claims(books, now, [contract], problems)}
    if claim_id not in claims:
        fix = suggest(claim_id, claims) if claims else f"{contract} has nothing to claim"
        raise InputError([Problem("claim", f"there is no claim {claim_id!r}", fix), *problems])
    claim = claims[claim_id]
    if heads := await books.ledger.read(find_heads, month=claim.month, contracts=[contract]):
        return claim, (await books.ledger.read(load_closed, heads))[0]
    job = books.job(books.site.inventory.lease(contract), Month.parse(claim.month))
    (rated,) = [rated async for rated, _ in books.rate([job], now)]
    return claim, rated


class ClaimCache:
    """Remembers the closed statements that it has read, so the daemon can ask again and again."""

    def __init__(self) -> None:
        self._closed: dict[Key, list[Claim]] = {}
        self._seq = 0

    async def deadlines(
        self, books: Books, statuses: Mapping[str, CircuitStatus], now: datetime
    ) -> list[Claim]:
        """The claims that have a deadline, of any status, soonest first."""
        leases = books.site.inventory.leases
        tariffs = {lease.tariff.id: lease.tariff for lease in leases.values()}
        limiting = {name for name, tariff in tariffs.items() if tariff.limits_claims}
        limited = {name for name, lease in leases.items() if lease.tariff.id in limiting}
        events = await books.ledger.read(load_claim_events)
        still_open = await _open_months(books, now, limited, [], statuses, events)
        await self._read_closed(books, None, events)
        closed = {
            key: claims
            for key, claims in self._closed.items()
            if key in still_open or any(claim.claim_by for claim in claims)
        }
        return [c for c in await _standing(still_open | closed, events, now) if c.claim_by]

    async def claims(
        self,
        books: Books,
        now: datetime,
        contracts: Collection[str] | None,
        problems: list[Problem] | None,
        statuses: Mapping[str, CircuitStatus],
    ) -> list[Claim]:
        events = await books.ledger.read(load_claim_events)
        # Open months first: one that is closed meanwhile is then found twice, not missed.
        still_open = await _open_months(books, now, contracts, problems, statuses, events)
        await self._read_closed(books, contracts, events)
        return await _standing(still_open | self._closed, events, now)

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
    problems: list[Problem] | None,
    statuses: Mapping[str, CircuitStatus],
    events: Events,
) -> dict[Key, list[Claim]]:
    if contracts is not None and not contracts:
        return {}
    stepped = _months_with_steps(events)
    jobs = [
        job
        async for job in unclosed(books, now, contracts=contracts)
        if (job.lease.contract.name, str(job.month)) in stepped or not _quiet(job, statuses)
    ]
    jobs = await books.without_conflicts(jobs, now, problems)
    return {
        (rated.statement.contract, rated.statement.month): claims_in(
            rated.statement, without_deadline(rated)
        )
        async for rated, _ in books.rate(jobs, now, problems)
    }


def _quiet(job: RatingJob, statuses: Mapping[str, CircuitStatus]) -> bool:
    """Whether the board has priced this very month, and found nothing to claim."""
    contract = job.lease.contract
    status = statuses.get(contract.circuit)
    if status is None or status.outage:
        return False
    return any(
        (each.contract, each.month) == (contract.name, str(job.month))
        and not (each.total or each.claim_by)
        for each in status.months
    )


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
