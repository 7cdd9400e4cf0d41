"""Reads a site's ledger into timelines and statements."""

from collections.abc import AsyncIterator, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime, timedelta, tzinfo
from typing import NamedTuple

from monitor.books.period_conflicts import find_conflicts
from monitor.ledger.database import Ledger
from monitor.ledger.evidence import load_evidence
from monitor.ledger.probe_detail import load_detail
from monitor.ledger.statements import find_heads, load_adjustments, load_statements
from monitor.rating.basis import Basis, evidence_span
from monitor.rating.period import Month
from monitor.rating.rate import Rated, rate
from monitor.rating.statement import Statement
from monitor.runtime.batches import batches, yielding
from monitor.site.inventory import Inventory, Lease
from monitor.site.site import Site
from monitor.timeline.evidence import Evidence, Policy, Route, Upstream
from monitor.timeline.timeline import Timeline, build_timeline
from monitor.timeline.upstream import answers_from, impassable
from probes.facts import Ticket
from probes.parsing.problems import InputError, Problem

BEGINNING = datetime(1971, 1, 1, tzinfo=UTC)
# Small enough that loading one batch does not hold up the event loop.
BATCH = 200
_MARGIN = timedelta(days=1)


class History(NamedTuple):
    """One circuit's evidence, with the timeline built from it."""

    evidence: Evidence
    timeline: Timeline


class RatingJob(NamedTuple):
    """A lease and a month to price, with the site's settings to price them under."""

    lease: Lease
    month: Month
    policy: Policy
    closed_days: tuple[date, ...]
    route: Route

    def problems(self) -> list[Problem]:
        return self.lease.problems_in(self.month)


@dataclass(frozen=True)
class Books:
    """A site together with its ledger: turns stored evidence into timelines and statements."""

    site: Site
    ledger: Ledger

    @property
    def inventory(self) -> Inventory:
        return self.site.inventory

    def job(self, lease: Lease, month: Month) -> RatingJob:
        config, route = (
            self.site.config,
            self.inventory.route(lease.contract.circuit, lease.contract.members),
        )
        return RatingJob(lease, month, config.policy, config.closed_days, route)

    async def histories(
        self,
        circuits: Iterable[str],
        since: datetime,
        now: datetime,
        policy: Policy | None = None,
        zones: Collection[tzinfo] = (),
        routes: Mapping[str, Route] | None = None,
    ) -> dict[str, History]:
        """Loads each circuit's evidence and builds its timeline.

        The result is complete from `since` on. An outage that was open at `since` is loaded back to
        its start. `routes` take the place of the inventory's.
        """
        policy, zones = policy or self.site.config.policy, zones or self.inventory.zones
        found: dict[str, History] = {}
        for names in batches(list(circuits), BATCH):
            ways = {name: routes[name] if routes else self.inventory.route(name) for name in names}
            members = await self._members(ways, since, now, policy, zones)
            for start in (since - _MARGIN, BEGINNING):
                loaded = await self.ledger.read(load_evidence, names, start, zones)
                failed = await self._upstream({ways[n] for n in names}, start, now, policy, zones)
                async for name, own in yielding(loaded.items()):
                    evidence = replace(
                        own,
                        route=ways[name],
                        upstream=failed[ways[name]],
                        members=members.get(name, ()),
                    )
                    found[name] = History(evidence, build_timeline(evidence, policy, now))
                    if evidence.route.branches:
                        found[name] = await self._with_branches(found[name], start, policy, zones)
                names = [name for name in names if _reaches_back(found[name], since)]
                if not names:
                    break
        return found

    async def _with_branches(
        self, hub: History, since: datetime, policy: Policy, zones: Collection[tzinfo]
    ) -> History:
        """Holds a hub's silences, if it has any, against what its branches answered."""
        seen, hops = hub.timeline.seen, dict(hub.evidence.route.branches)
        if seen is None or not any(fault.silent for fault in seen.faults):
            return hub
        loaded = await self.ledger.read(load_evidence, list(hops), since, zones)
        branches = (replace(own, route=Route(hops[name])) for name, own in loaded.items())
        evidence = replace(hub.evidence, downstream=answers_from(branches, policy, seen.now))
        return History(evidence, build_timeline(evidence, policy, seen.now))

    async def _members(
        self,
        routes: Mapping[str, Route],
        since: datetime,
        now: datetime,
        policy: Policy,
        zones: Collection[tzinfo],
    ) -> dict[str, tuple[Evidence, ...]]:
        """Returns, for each group among the circuits, the evidence of its members."""
        ways = {name: way for route in routes.values() for name, way in route.members}
        found = await self.histories(ways, since, now, policy, zones, ways) if ways else {}
        return {
            group: tuple(found[name].evidence for name, _ in route.members)
            for group, route in routes.items()
            if route.members
        }

    async def _upstream(
        self,
        routes: Collection[Route],
        since: datetime,
        now: datetime,
        policy: Policy,
        zones: Collection[tzinfo],
    ) -> dict[Route, tuple[Upstream, ...]]:
        """Returns, for each route, when the circuits along it let nothing through."""
        hubs = {
            route.via[0].circuit: Route(route.via[0].only_path, route.via[1:])
            for route in routes
            if route.via
        }
        histories = await self.histories(hubs, since, now, policy, zones, hubs) if hubs else {}
        failed = {
            hub: (*evidence.upstream, *impassable(hub, timeline))
            for hub, (evidence, timeline) in histories.items()
        }
        return {route: failed[route.via[0].circuit] if route.via else () for route in routes}

    async def rate(
        self, jobs: Sequence[RatingJob], now: datetime
    ) -> AsyncIterator[tuple[Rated, Timeline]]:
        """Prices each job from the evidence in the ledger. The jobs must be `priceable`."""
        alike: dict[tuple[datetime, Policy, Route | None], list[RatingJob]] = {}
        usual: dict[str, Route] = {}
        async for job in yielding(jobs):
            since = evidence_span(job.lease.tariff, job.lease.contract, job.month).start
            # A closed statement keeps its route, so one circuit's jobs may differ in it.
            odd = usual.setdefault(job.lease.contract.circuit, job.route) != job.route
            alike.setdefault((since, job.policy, job.route if odd else None), []).append(job)
        adjustments = await self.ledger.read(load_adjustments, {str(job.month) for job in jobs})
        for (since, policy, _), group in alike.items():
            for batch in batches(group, BATCH):
                routes = {job.lease.contract.circuit: job.route for job in batch}
                zones = {job.lease.tariff.heading.timezone for job in batch}
                histories = await self.histories(routes, since, now, policy, zones, routes)
                async for (contract, tariff), month, _, closed_days, _ in yielding(batch):
                    evidence, timeline = histories[contract.circuit]
                    if tariff.detail:
                        span = evidence_span(tariff, contract, month)
                        detail = await self.ledger.read(
                            load_detail, contract.circuit, span, tariff.detail
                        )
                        evidence = replace(
                            evidence, probing=evidence.probing._replace(detail=detail)
                        )
                    basis = Basis(
                        contract=contract,
                        month=month,
                        evidence=evidence,
                        now=now,
                        policy=policy,
                        closed_days=closed_days,
                        adjustments=tuple(adjustments.get((contract.name, str(month)), ())),
                    )
                    yield Rated(rate(tariff, basis, timeline), basis, tariff), timeline

    async def without_conflicts(
        self, jobs: Sequence[RatingJob], now: datetime
    ) -> tuple[list[RatingJob], list[Problem]]:
        """Drops each ended period that would overlap a closed one or leave a gap, and says why.

        That happens after a contract is renamed or its billing day is changed. `jobs` must be
        periods that are not closed.
        """
        ended = [
            (job.lease, job.month)
            async for job in yielding(jobs)
            if job.lease.account.period(job.month).span.end <= now
        ]
        conflicts = await find_conflicts(self.ledger, ended, self.inventory.leases)
        kept = [job for job in jobs if (job.lease.contract.name, job.month) not in conflicts]
        return kept, list(conflicts.values())

    async def statements(
        self, month: Month, now: datetime, contracts: Collection[str] | None = None
    ) -> list[Statement]:
        """Returns the month's statements, or raises InputError if any cannot be priced."""
        found, problems = await self.statements_and_problems(month, now, contracts)
        if problems:
            raise InputError(problems)
        return found

    async def statements_and_problems(
        self, month: Month, now: datetime, contracts: Collection[str] | None = None
    ) -> tuple[list[Statement], list[Problem]]:
        """Returns the month's statements that can be priced, and why any others cannot.

        A closed month gives its latest revision. An open one is priced as it stands now.
        """
        few = contracts if contracts is not None and len(contracts) <= BATCH else None
        heads = await self.ledger.read(find_heads, month=str(month), contracts=few)
        leases: Mapping[str, Lease] = self.inventory.leases
        if contracts is not None:
            wanted = set(contracts)
            heads = [head for head in heads if head.contract in wanted]
            leases = {name: leases[name] for name in wanted if name in leases}
        found = {
            statement.contract: statement
            for batch in batches(heads, BATCH)
            for statement in await self.ledger.read(load_statements, batch)
        }
        jobs = [
            self.job(lease, month)
            for name, lease in leases.items()
            if name not in found and lease.account.serves(month)
        ]
        jobs, conflicts = await self.without_conflicts(jobs, now)
        jobs, unpriced = await priceable(jobs)
        async for rated, _ in self.rate(jobs, now):
            found[rated.statement.contract] = rated.statement
        return [found[name] for name in sorted(found)], conflicts + unpriced


async def priceable(jobs: Sequence[RatingJob]) -> tuple[list[RatingJob], list[Problem]]:
    """Keeps the jobs whose tariff has terms for their month, and says why any others fail."""
    kept: list[RatingJob] = []
    problems: list[Problem] = []
    async for job in yielding(jobs):
        if found := job.problems():
            problems += found
        else:
            kept.append(job)
    return kept, problems


def _reaches_back(history: History, since: datetime) -> bool:
    """Whether facts from before the margin could still change what happened from `since` on."""
    edge = since - _MARGIN / 2
    timeline = history.timeline
    tickets = (record for record in history.evidence.records if isinstance(record, Ticket))
    return any(
        (ticket.started_at or ticket.reported_at or edge) < edge for ticket in tickets
    ) or any(outage.start < edge for outage in timeline.outages + timeline.dismissed)
