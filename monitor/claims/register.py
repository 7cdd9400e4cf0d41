"""Gathers the claims of closed statements and of months that are still open."""

from collections.abc import Collection, Iterable, Mapping
from datetime import date, datetime

from monitor.batches import batches, in_turns
from monitor.books import BATCH, Books, Job
from monitor.claims.claim import Claim, claims_in, standing
from monitor.closing.close import unclosed
from monitor.ledger.claims import load_claim_events
from monitor.ledger.statements import find_heads, load_statements
from monitor.live.status import CircuitStatus
from monitor.rating.period import Month
from probes.problems import Problem

Key = tuple[str, str]  # contract and month


async def list_claims(
    books: Books,
    now: datetime,
    contracts: Collection[str] | None = None,
    problems: list[Problem] | None = None,
) -> list[Claim]:
    """Every claim of any status, soonest deadline first."""
    register = Register()
    jobs = [job async for job in unclosed(books, now, contracts=contracts)]
    await register.rate_open(books, jobs, now, problems)
    return await register.claims(books, now, contracts)


class Register:
    """Remembers what it has read, so that the daemon can ask again and again."""

    def __init__(self) -> None:
        self._closed: dict[Key, list[Claim]] = {}
        self._open: dict[Key, list[Claim]] = {}
        self._seq = 0
        self._books: Books | None = None

    async def deadlines(
        self, books: Books, statuses: Mapping[str, CircuitStatus], now: datetime
    ) -> list[Claim]:
        """The claims that have a deadline. Open months are rated only where one may be running."""
        leases = books.site.estate.leases
        keys = {
            (month.contract, month.month)
            for status in statuses.values()
            for month in status.months
            if month.claim_by
        }
        keys.update(self._open)
        if books is not self._books:
            limited = [name for name, lease in leases.items() if lease.tariff.limits_claims]
            async for job in unclosed(books, now, ended_by=now, contracts=set(limited)):
                keys.add((job.lease.contract.name, str(job.month)))
        jobs = [
            books.job(leases[name], Month.parse(month)) for name, month in keys if name in leases
        ]
        await self.rate_open(books, [j for j in jobs if j.lease.account.serves(j.month)], now, [])
        self._books = books
        return [claim for claim in await self.claims(books, now) if claim.claim_by]

    async def rate_open(
        self, books: Books, jobs: list[Job], now: datetime, problems: list[Problem] | None
    ) -> None:
        self._open = {
            (rated.statement.contract, rated.statement.month): claims_in(rated.statement)
            async for rated, _ in books.rate(jobs, now, problems)
            if rated.statement.total or rated.statement.outage_deadlines
        }

    async def claims(
        self, books: Books, now: datetime, contracts: Collection[str] | None = None
    ) -> list[Claim]:
        await self._read_closed(books, contracts)
        events = await books.ledger.read(load_claim_events)
        found: dict[str, Claim] = {}
        # An outage across a month's end is in both statements, and is one claim.
        async for key, claims in in_turns(sorted((self._open | self._closed).items())):
            for claim in standing(claims, events.get(key[0], ()), now):
                found.setdefault(claim.id, claim)
        return _soonest_first(found.values())

    async def _read_closed(self, books: Books, contracts: Collection[str] | None) -> None:
        ledger = books.ledger
        heads = await ledger.read(find_heads, after_seq=self._seq, contracts=contracts)
        for head in heads:
            self._open.pop((head.contract, head.month), None)
        # A revision may have taken away an amount that had been claimed already.
        wanted = [head for head in heads if head.claimable or head.revision > 1]
        for batch in batches(wanted, BATCH):
            for statement in await ledger.read(load_statements, batch):
                self._closed[statement.contract, statement.month] = claims_in(statement)
        self._seq = max((head.seq for head in heads), default=self._seq)


def _soonest_first(claims: Iterable[Claim]) -> list[Claim]:
    return sorted(claims, key=lambda claim: (claim.claim_by or date.max, claim.month, claim.id))
