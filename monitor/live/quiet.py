"""Tells the claims which open months need not be priced again."""

from collections.abc import Mapping

from monitor.books.books import RatingJob
from monitor.claims.listing import IsQuiet
from monitor.live.status import CircuitStatus


def quiet_in(statuses: Mapping[str, CircuitStatus]) -> IsQuiet:
    """A test of whether a circuit's status has priced that very month, with nothing to claim."""

    def is_quiet(job: RatingJob) -> bool:
        contract = job.lease.contract
        status = statuses.get(contract.circuit)
        if status is None or status.outage:
            return False
        return any(
            (each.contract, each.month) == (contract.name, str(job.month))
            and not (each.total or each.claim_by)
            for each in status.months
        )

    return is_quiet
