"""Keeps every circuit's status fresh, spending effort where something is happening."""

import asyncio
import heapq
import time
from collections import OrderedDict, defaultdict
from collections.abc import AsyncIterator, Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from itertools import islice, takewhile
from typing import Any

import structlog

from monitor.books.books import BATCH, Books, RatingJob
from monitor.ledger.changes import changes_after, last_change
from monitor.ledger.heartbeats import circuits_of, live_watches
from monitor.ledger.samples import load_probing
from monitor.live.drift import Drift, drift_of
from monitor.live.status import INCIDENTS_REMEMBER, CircuitStatus, month_so_far, status_of
from monitor.rating.rate import Rated
from monitor.runtime.batches import batches, yielding
from monitor.timeline.probe_days import Probing
from monitor.timeline.spans import from_micros
from monitor.timeline.timeline import Timeline
from probes.parsing.problems import Problem

log = structlog.get_logger()

_FRESH = timedelta(seconds=10)
_ADVANCED_A_SECOND = 100  # quiet circuits, so that 10,000 of them take under two minutes


class CpuBudget:
    """A share of the processor's time, which can be saved up for a short burst."""

    def __init__(self, share: float) -> None:
        self._share, self._saved, self._at = share, 1.0, time.monotonic()

    def has_time(self) -> bool:
        now = time.monotonic()
        self._saved = min(1.0, self._saved + (now - self._at) * self._share)
        self._at = now
        return self._saved > 0

    def spend(self, seconds: float) -> None:
        self._saved -= seconds


class StatusCache:
    """The latest status of every circuit, for metrics, alerts and pages.

    A large site has too many circuits to work out on every update, so `update` takes them in order
    of need. First come the urgent ones: those with a new fact, those whose poller has stopped or
    come back, and those whose alarm has rung. (An alarm is set for when time alone may change a
    status, as at the end of a maintenance window.) Next come those not seen since the configuration
    was loaded. Quiet circuits need no new rating: `drift.py` moves them on, at a fixed pace. The
    rest share three CPU budgets: 10% for circuits that are down, 1% for those with new latency
    samples, and 0.5% for any status over ten seconds old.

    In a storm, the urgent circuits get their states first, which takes a fifth of the time of a
    rating. `shown` has those states. Alerts name amounts, so they wait for `statuses`.

    `statuses` is changed only on the event loop. Copy it before using it in a thread.
    """

    def __init__(self) -> None:
        self.statuses: OrderedDict[str, CircuitStatus] = OrderedDict()  # stalest first
        self.problems: dict[str, list[Problem]] = {}  # why a circuit's contract is not priced
        self.pollers: dict[str, datetime] = {}  # those at work now, and since when
        self.refreshes = 0  # new ratings of a circuit
        self._books: Books | None = None
        self._seq = 0
        self._watches: set[str] = set()
        # Dicts serve as queues without repeats.
        self._urgent: dict[str, bool] = {}  # whether `_unrated` has its latest change
        self._unrated: dict[str, CircuitStatus] = {}  # urgent, and shown with their old figures
        self._unseen: dict[str, None] = {}
        self._sampled: dict[str, None] = {}
        self._down: dict[str, None] = {}
        self._eventful: OrderedDict[str, None] = OrderedDict()  # those not quiet, stalest first
        self._quiet: OrderedDict[str, Drift] = OrderedDict()  # stalest first
        self._answered: dict[str, None] = {}  # quiet, with rounds of probes to add
        self._queues: Sequence[dict[str, Any]] = (
            *(self.statuses, self.problems, self._urgent, self._unseen, self._sampled),
            *(self._unrated, self._down, self._eventful, self._quiet, self._answered),
        )
        self._alarms: list[tuple[datetime, str]] = []
        self._alarm_of: dict[str, datetime] = {}
        self._outage_budget, self._sample_budget = CpuBudget(0.1), CpuBudget(0.01)
        self._aging_budget = CpuBudget(0.005)
        self._drift_pace = CpuBudget(1)  # charged by the circuit, and not by the time taken
        self._one_at_a_time = asyncio.Lock()

    @property
    def complete(self) -> bool:
        """Whether every circuit has a status under the present configuration."""
        return self._books is not None and not self._unseen

    @property
    def is_behind(self) -> bool:
        return bool(self._urgent) or not self.complete

    @property
    def shown(self) -> Mapping[str, CircuitStatus]:
        """The statuses for people and metrics, in which a state may be newer than its figures."""
        return self.statuses | self._unrated if self._unrated else self.statuses

    async def update(self, books: Books, now: datetime) -> None:
        """Does one bounded step. Call it every second or so, and at once while it `is_behind`."""
        async with self._one_at_a_time:
            if books is not self._books:
                await self._start_over(books)
            await self._notice_changes(books, now)
            if len(self._urgent) > BATCH:
                await self._show_states(books, now)
            await self._refresh(books, list(islice(self._urgent, BATCH)), now)
            await self._refresh(books, list(islice(self._unseen, 10 * BATCH)), now)
            if self._urgent:
                return
            down = (name for name in self._down if self.statuses[name].as_of < now)
            await self._refresh_within(self._outage_budget, books, down, now)
            await self._refresh_within(self._sample_budget, books, self._sampled, now)
            aging = self._aging(self._eventful, now)
            await self._refresh_within(self._aging_budget, books, aging, now)
            if self._drift_pace.has_time():
                await self._advance(books, list(islice(self._aging(self._quiet, now), BATCH)), now)

    async def _show_states(self, books: Books, now: datetime) -> None:
        """Works out the urgent circuits' states, and keeps their figures for now."""
        names = [n for n, shown in self._urgent.items() if not shown and n in self.statuses]
        for batch in batches(names, BATCH):
            histories = await books.histories(batch, now - INCIDENTS_REMEMBER, now)
            async for name, history in yielding(histories.items()):
                old = self.statuses[name].months
                months = tuple(replace(m, next_band=None) if m.next_band else m for m in old)
                self._unrated[name] = status_of(name, months, *history)
                self._urgent[name] = True

    def _aging(self, names: Iterable[str], now: datetime) -> Iterable[str]:
        return takewhile(lambda name: now - self.statuses[name].as_of > _FRESH, names)

    async def _start_over(self, books: Books) -> None:
        circuits = books.inventory.circuits
        self._seq = await books.ledger.read(last_change)
        for queue in self._queues:
            for name in queue.keys() - circuits.keys():
                del queue[name]
        self._unseen.update(dict.fromkeys(circuits))
        self._quiet.clear()  # their terms may have changed
        self._books = books

    async def _notice_changes(self, books: Books, now: datetime) -> None:
        """Queues the circuits that need a refresh.

        It reads the ledger's change log, so what commands and other daemons write shows too.
        """
        changes, watches = await books.ledger.read(
            lambda connection: (changes_after(connection, self._seq), live_watches(connection, now))
        )
        changes.spread(books.inventory.dependents)
        urgent, live = changes.urgent, {watch.watch for watch in watches}
        for watch in self._watches ^ live if self.statuses else ():
            urgent.update(await books.ledger.read(circuits_of, watch))
        self._seq, self._watches = changes.seq, live
        self.pollers = {watch.observer: watch.started_at for watch in watches}
        while self._alarms and self._alarms[0][0] <= now:
            at, name = heapq.heappop(self._alarms)
            if self._alarm_of.get(name) == at:
                del self._alarm_of[name]
                if name in self.statuses and self.statuses[name].stale_at > now:
                    self._set_alarm(name, self.statuses[name].stale_at)
                else:
                    urgent.add(name)
        known = books.inventory.circuits
        self._urgent.update((name, False) for name in urgent if name in known)
        for name, since in changes.since.items():
            if name in self._quiet and self._quiet[name].can_add(since):
                self._answered[name] = None
            elif name in known:
                self._sampled[name] = None
                self._quiet.pop(name, None)
        for name in urgent:
            self._quiet.pop(name, None)

    async def _advance(self, books: Books, names: Sequence[str], now: datetime) -> None:
        """Moves quiet circuits on to `now`, and rates those that turn out to need it."""
        self._drift_pace.spend(len(names) / _ADVANCED_A_SECOND)
        by_day = defaultdict(list)
        for name in names:
            if name in self._answered and (today := self._quiet[name].today):
                by_day[today[0]].append(name)
        zones = books.inventory.zones
        probing: dict[str, Probing] = {}
        for start, own in by_day.items():
            probing |= await books.ledger.read(load_probing, own, from_micros(start), zones)
        for name in names:
            drift = self._quiet.pop(name)
            self._answered.pop(name, None)
            if status := drift.advance(self.statuses[name], now, probing.get(name)):
                self._quiet[name], self.statuses[name] = drift, status
                self.statuses.move_to_end(name)
            else:
                self._urgent[name] = False
        await self._refresh(books, [name for name in names if name in self._urgent], now)

    async def _refresh_within(
        self, budget: CpuBudget, books: Books, names: Iterable[str], now: datetime
    ) -> None:
        if budget.has_time() and (chosen := list(islice(names, BATCH))):
            began = time.process_time()
            await self._refresh(books, chosen, now)
            budget.spend(time.process_time() - began)

    async def _refresh(self, books: Books, names: Sequence[str], now: datetime) -> None:
        for batch in batches(names, BATCH):
            problems: dict[str, list[Problem]] = {}
            found = [
                (status, not _awaits_a_contract(books, status) and drift_of(status, rated, seen))
                async for status, rated, seen in _rate_circuits(books, batch, now, problems)
            ]
            for status, drift in found:
                name = status.circuit
                if problems.get(name) and name not in self.problems:
                    log.error("a contract cannot be priced", problem=str(problems[name][0]))
                for queue in self._queues:
                    queue.pop(name, None)
                self.statuses[name] = status
                if drift:
                    self._quiet[name] = drift
                else:
                    self._eventful[name] = None
                if status.outage:
                    self._down[name] = None
                self._set_alarm(name, status.stale_at)
            self.problems.update(problems)
            self.refreshes += len(found)

    def _set_alarm(self, name: str, at: datetime) -> None:
        if name not in self._alarm_of or at < self._alarm_of[name]:
            self._alarm_of[name] = at
            heapq.heappush(self._alarms, (at, name))


def _awaits_a_contract(books: Books, status: CircuitStatus) -> bool:
    """Whether a contract that the status has not priced may come into it as time passes."""
    priced = {month.contract for month in status.months}
    return any(
        lease.contract.name not in priced and lease.account.service.end > status.as_of
        for lease in books.inventory.leases_of(status.circuit)
    )


async def compute_statuses(
    books: Books, circuits: Collection[str], now: datetime
) -> tuple[list[CircuitStatus], dict[str, list[Problem]]]:
    """The circuits' statuses from the ledger, and why any of their contracts is not priced."""
    problems: dict[str, list[Problem]] = {}
    found = _rate_circuits(books, circuits, now, problems)
    return [status async for status, _, _ in found], problems


async def _rate_circuits(
    books: Books, circuits: Collection[str], now: datetime, problems: dict[str, list[Problem]]
) -> AsyncIterator[tuple[CircuitStatus, list[Rated], Timeline]]:
    """Yields each circuit's status with what it was made from, and adds to `problems`."""
    inventory = books.inventory
    jobs: list[RatingJob] = []
    async for name in yielding(circuits):
        own = []
        for lease in inventory.leases_of(name):
            account = lease.account
            job = books.job(lease, account.month_at(now))
            if not account.serves(job.month):
                continue
            if found := job.problems():
                problems.setdefault(name, []).extend(found)
            else:
                own.append(job)
        if not own:
            lease = inventory.unpriced(name)
            own.append(books.job(lease, lease.account.month_at(now)))
        jobs += own
    priced: dict[str, list[Rated]] = defaultdict(list)
    timelines: dict[str, Timeline] = {}
    async for rated, timeline in books.rate(jobs, now):
        priced[rated.statement.circuit].append(rated)
        timelines[rated.statement.circuit] = timeline
    async for name, each in yielding(priced.items()):
        timeline = timelines[name]
        months = tuple(month_so_far(rated, timeline) for rated in each)
        yield status_of(name, months, each[-1].basis.evidence, timeline), each, timeline
