"""Statements and claims."""

from datetime import UTC, datetime

from monitor.claims.entry import claim_entry
from monitor.claims.listing import check_contract, list_claims
from monitor.ledger.statements import closed_contracts
from monitor.rating.period import Month
from monitor.runtime.batches import yielding
from monitor.state import DaemonState
from monitor.web.api.models import ClaimPage, ClaimsQuery, StatementPage, StatementsQuery
from monitor.web.api.operations import Operations, looking_up
from probes.parsing.problems import Problem

operations = Operations()


@operations.add("GET", "/statements/{month}")
async def statements(daemon_state: DaemonState, asked: StatementsQuery) -> StatementPage:
    """A month's statements by contract: the latest revision if closed, else as they stand.

    An open month shows a fact as soon as it is accepted. A closed one is revised by the daemon,
    which looks every two seconds.
    """
    books, month = daemon_state.books, Month.parse(asked.month)
    names = await books.ledger.read(closed_contracts, str(month))
    async for name, lease in yielding(books.site.inventory.leases.items()):
        if lease.account.serves(month):
            names.add(name)
    if asked.contract:
        with looking_up("contract"):
            await check_contract(books, asked.contract)
        names &= {asked.contract}
    problems: list[Problem] = []
    found = await books.statements(month, datetime.now(UTC), asked.page(sorted(names)), problems)
    return StatementPage(
        count=len(names), month=str(month), statements=found, problems=list(map(str, problems))
    )


@operations.add("GET", "/claims")
async def claims(daemon_state: DaemonState, asked: ClaimsQuery) -> ClaimPage:
    """Claims that want attention, soonest deadline first."""
    books, now = daemon_state.books, datetime.now(UTC)
    problems: list[Problem] = []
    if asked.contract:
        with looking_up("contract"):
            await check_contract(books, asked.contract)
        found = await list_claims(books, now, [asked.contract], problems)
    else:
        found = await list_claims(books, now, None, problems, daemon_state.cache.statuses)
    shown = [claim for claim in found if asked.all or claim.wants_attention(now)]
    return ClaimPage(
        count=len(shown),
        claims=[claim_entry(claim) for claim in asked.page(shown)],
        problems=list(map(str, problems)),
    )
