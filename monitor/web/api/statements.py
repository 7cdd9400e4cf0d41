"""Statements and claims."""

from datetime import UTC, datetime

from monitor.books.worker import is_large
from monitor.claims.actions import review_claims
from monitor.claims.entry import claim_entry
from monitor.closing.listing import check_contract, contracts_in
from monitor.closing.warnings import warnings_for
from monitor.live.quiet import quiet_in
from monitor.rating.period import Month
from monitor.state import DaemonState
from monitor.web.api.models import ClaimPage, ClaimsQuery, StatementPage, StatementsQuery
from monitor.web.api.operations import Operations, looking_up

operations = Operations()


@operations.add("GET", "/statements/{month}")
async def statements(daemon_state: DaemonState, asked: StatementsQuery) -> StatementPage:
    """A month's statements by contract: the latest revision if closed, else as they stand.

    An open month shows a fact as soon as it is accepted. A closed one is revised by the daemon,
    which looks every two seconds.
    """
    books, month = daemon_state.books, Month.parse(asked.month)
    names = list(await contracts_in(books, month))
    if asked.contract:
        with looking_up("contract"):
            await check_contract(books, asked.contract)
        names = [name for name in names if name == asked.contract]
    found, problems = await books.statements_and_problems(
        month, datetime.now(UTC), asked.page(names)
    )
    return StatementPage(
        count=len(names),
        month=str(month),
        statements=found,
        problems=list(map(str, problems)),
        warnings=list(map(str, await warnings_for(books, found))),
    )


@operations.add("GET", "/claims")
async def claims(daemon_state: DaemonState, asked: ClaimsQuery) -> ClaimPage:
    """Claims that want attention, soonest deadline first."""
    books, now = daemon_state.books, datetime.now(UTC)
    if asked.contract:
        with looking_up("contract"):
            await check_contract(books, asked.contract)
        result = await review_claims(books, now, [asked.contract], everything=asked.all)
    else:
        result = await review_claims(
            books,
            now,
            everything=asked.all,
            is_quiet=quiet_in(daemon_state.cache.statuses),
            check_unclaimed=not is_large(books.site),
        )
    shown = result.value.claims
    return ClaimPage(
        count=len(shown),
        claims=[claim_entry(claim) for claim in asked.page(shown)],
        problems=list(map(str, result.problems)),
        warnings=list(map(str, result.warnings)),
    )
