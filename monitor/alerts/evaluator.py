"""Evaluates whatever has changed, and stores the new states together with their events."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime, timedelta
from functools import partial
from itertools import takewhile

import structlog

from monitor.alerts import group
from monitor.alerts.alert import (
    NOTHING,
    AlertState,
    Evaluation,
    decode_state,
    encode_state,
    removed,
)
from monitor.alerts.announcer import StatementAnnouncer
from monitor.alerts.carriers import with_carrier
from monitor.alerts.circuits import check_circuit
from monitor.alerts.context import CircuitContext
from monitor.alerts.cut_off import check_cut_off
from monitor.alerts.deadlines import check_claims, is_near
from monitor.alerts.devices import check_device
from monitor.alerts.recent_outages import (
    HORIZON,
    RecentOutages,
    fingerprint,
    has_recent_outages,
    recent_outages_of,
)
from monitor.alerts.routing import Router
from monitor.alerts.sources import check_source
from monitor.alerts.unwatched import check_poller
from monitor.books.books import BATCH, Books
from monitor.claims.claim import Claim
from monitor.claims.listing import list_claims
from monitor.ledger import outbox
from monitor.ledger.outbox import AlertCursor, QueuedEvent
from monitor.live.cache import StatusCache
from monitor.live.status import SILENT, CircuitStatus, device_name
from monitor.runtime.batches import batches, yielding
from monitor.runtime.tasks import is_due
from probes.circuit import LOCAL, Circuit
from probes.sources.health import SourceHealth

log = structlog.get_logger()

_RECHECK_EVERY = timedelta(seconds=10)  # for what time alone can change

# "circuit", "device", "poller", "reach" (a poller's), "source" or "claims", and a name
Subject = tuple[str, str]


class Evaluator:
    """Runs the alert rules over circuits, devices, remote probes and claims.

    It is called twice a second, and must cost nothing while nothing happens. So each call evaluates
    only the circuits whose status in the cache is new, and their devices. Every ten seconds it also
    evaluates what time alone can change: circuits whose last evaluation asked for a recheck, remote
    probes, claim deadlines, and new statements. Claims are also evaluated whenever their list is
    new. A circuit's recent outages are loaded again only when its status suggests that they have
    changed.

    States and events are stored in one transaction. If that fails, or another daemon has stored its
    own meanwhile, the next call reads the states again and evaluates everything.
    """

    def __init__(self) -> None:
        self._cursor: AlertCursor | None = None  # None: read the stored states again
        self._states: dict[Subject, AlertState] = {}
        self._books: Books | None = None
        self._devices: dict[str, list[Circuit]] = {}
        self._pollers: dict[str, list[Circuit]] = {}  # the remote ones
        self._watched: dict[str, list[Circuit]] = {}  # by poller, the daemon's own too
        self._silent_since: dict[str, datetime] = {}
        self._configured_at: datetime | None = None
        self._seen: dict[str, CircuitStatus] = {}
        self._recent: dict[str, tuple[object, RecentOutages]] = {}
        self._to_recheck: set[str] = set()
        self._recheck_at: datetime | None = None
        self._claims: Sequence[Claim] | None = None
        self._announcer = StatementAnnouncer()
        self._router = Router()

    async def evaluate(
        self,
        books: Books,
        cache: StatusCache,
        claims: Sequence[Claim],
        now: datetime,
        sources: Mapping[str, SourceHealth] | None = None,
    ) -> bool:
        """Evaluates what has changed. Returns whether it has put events in the outbox."""
        # Cleared until this run succeeds, so that the run after a failure starts from the ledger.
        cursor, self._cursor = self._cursor, None
        if not books.site.config.hooks:
            return False
        cursor = cursor or await self._start_over(books, now)
        recheck = is_due(self._recheck_at, now, _RECHECK_EVERY)
        if recheck:
            self._recheck_at = now + _RECHECK_EVERY

        evaluations = await self._follow_inventory(books, now) if books is not self._books else {}
        changed = self._changed(cache, recheck)
        evaluations |= self._check_reach(books, cache, changed, now)
        evaluations |= await self._check_devices(books, cache, changed, now)
        evaluations |= await self._check_circuits(books, cache, changed, cursor.since, now)
        if recheck:
            evaluations |= self._check_pollers(cache, now)
            evaluations |= self._check_sources(books, sources or {}, now)
        if recheck or claims is not self._claims:
            evaluations |= await self._check_claims(books, claims, now)
        events = await self._events_of(books, cache, evaluations, now)
        statements_told = cursor.statements
        if recheck or self._announcer.is_gathering:
            statements_told, announcements = await self._announcer.announce(
                books, statements_told, now
            )
            events += announcements

        states = {subject: evaluation.state for subject, evaluation in evaluations.items()}
        rows = {key: encode_state(each) async for key, each in yielding(states.items())}
        rows |= {(group.SORT, name): body for name, body in self._router.take_changes().items()}
        if rows or statements_told != cursor.statements:
            stored = await books.ledger.write(
                outbox.store, cursor, statements_told, rows, events, now
            )
            if stored is None:
                log.warning("another daemon has raised alerts meanwhile; reading them again")
                return False
            cursor = stored
            self._states |= states
            for subject in (key for key, state in states.items() if state == NOTHING):
                del self._states[subject]
        self._cursor = cursor
        return bool(events)

    async def _events_of(
        self,
        books: Books,
        cache: StatusCache,
        evaluations: Mapping[Subject, Evaluation],
        now: datetime,
    ) -> list[QueuedEvent]:
        config, inventory = books.site.config, books.inventory
        carrying = {"device": self._devices, "poller": self._pollers}
        events: list[QueuedEvent] = []
        async for (sort, name), evaluation in yielding(evaluations.items()):
            circuits = carrying.get(sort, {}).get(name, ())
            evaluation.complete(partial(with_carrier, inventory=inventory, circuits=circuits))
            for notification in evaluation.notifications:
                events += self._router.route(notification, f"{sort}:{name}", config, now)
        return [*events, *self._router.flush(config, inventory, cache.statuses, now)]

    async def _start_over(self, books: Books, now: datetime) -> AlertCursor:
        cursor = await books.ledger.write(outbox.begin, now)
        rows = await books.ledger.read(outbox.load_alert_states)
        groups = [rows.pop(key) for key in list(rows) if key[0] == group.SORT]
        self._router = Router(map(group.decode_group, groups))
        self._states = {key: decode_state(body) async for key, body in yielding(rows.items())}
        self._books = self._recheck_at = None
        self._seen = {}
        return cursor

    async def _follow_inventory(self, books: Books, now: datetime) -> dict[Subject, Evaluation]:
        """Takes in a new configuration, and resolves the alerts of whatever it has dropped."""
        circuits = books.inventory.circuits
        devices, pollers = defaultdict(list), defaultdict(list)
        async for circuit in yielding(circuits.values()):
            if circuit.host:
                devices[device_name(circuit)].append(circuit)
            if circuit.observer == circuit.poller and (circuit.host or circuit.probe):
                pollers[circuit.poller].append(circuit)
        self._books, self._devices, self._watched = books, dict(devices), dict(pollers)
        self._pollers = {name: own for name, own in pollers.items() if name != LOCAL}
        self._configured_at = now
        for name in self._seen.keys() - circuits.keys():
            del self._seen[name]
            self._recent.pop(name, None)
        configured: Mapping[str, Mapping[str, object]] = {
            "circuit": circuits,
            "device": devices,
            "poller": self._pollers,
            "reach": pollers,
            "source": books.site.config.sources,
        }
        return {
            (sort, name): removed(state, now)
            for (sort, name), state in self._states.items()
            if sort in configured and name not in configured[sort]
        }

    def _changed(self, cache: StatusCache, recheck_too: bool) -> list[CircuitStatus]:
        """The statuses to evaluate. The cache keeps its newest last, so only those are read."""
        assert self._books is not None
        statuses, seen = cache.statuses, self._seen
        fresh = takewhile(lambda s: seen.get(s.circuit) is not s, reversed(statuses.values()))
        changed = {status.circuit: status for status in fresh}
        seen |= changed
        if recheck_too:
            changed |= {name: statuses[name] for name in self._to_recheck if name in statuses}
            self._to_recheck.clear()
        known = self._books.inventory.circuits
        return [status for name, status in reversed(changed.items()) if name in known]

    def _state_of(self, subject: Subject) -> AlertState:
        return self._states.get(subject, NOTHING)

    def _keep_if_changed(
        self, evaluations: dict[Subject, Evaluation], subject: Subject, evaluation: Evaluation
    ) -> None:
        if evaluation.notifications or evaluation.state != self._state_of(subject):
            evaluations[subject] = evaluation

    async def _check_devices(
        self, books: Books, cache: StatusCache, changed: Sequence[CircuitStatus], now: datetime
    ) -> dict[Subject, Evaluation]:
        circuits, names = books.inventory.circuits, set()
        async for status in yielding(changed):
            name = device_name(circuits[status.circuit])
            if status.link in SILENT or ("device", name) in self._states:
                names.add(name)
        evaluations: dict[Subject, Evaluation] = {}
        async for name in yielding(sorted(name for name in names if name in self._devices)):
            state = self._state_of(("device", name))
            evaluation = check_device(self._devices[name], cache.statuses, state, now)
            self._keep_if_changed(evaluations, ("device", name), evaluation)
        return evaluations

    def _check_reach(
        self, books: Books, cache: StatusCache, changed: Sequence[CircuitStatus], now: datetime
    ) -> dict[Subject, Evaluation]:
        names = {books.inventory.circuits[s.circuit].poller for s in changed if s.cut_off_since}
        names.update(name for name in self._watched if changed and ("reach", name) in self._states)
        evaluations: dict[Subject, Evaluation] = {}
        for name in names & self._watched.keys():
            state = self._state_of(("reach", name))
            evaluation = check_cut_off(self._watched[name], cache.statuses, state, now)
            self._keep_if_changed(evaluations, ("reach", name), evaluation)
        return evaluations

    def _check_pollers(self, cache: StatusCache, now: datetime) -> dict[Subject, Evaluation]:
        # Counted from when we noticed: after a stop of ours, a probe needs time to be heard.
        silent = self._pollers.keys() - cache.pollers.keys()
        self._silent_since = {name: self._silent_since.get(name, now) for name in silent}
        evaluations: dict[Subject, Evaluation] = {}
        for name, circuits in self._pollers.items():
            state = self._state_of(("poller", name))
            evaluation = check_poller(circuits, self._silent_since.get(name), state, now)
            self._keep_if_changed(evaluations, ("poller", name), evaluation)
        return evaluations

    def _check_sources(
        self, books: Books, sources: Mapping[str, SourceHealth], now: datetime
    ) -> dict[Subject, Evaluation]:
        evaluations: dict[Subject, Evaluation] = {}
        for name in sources.keys() & books.site.config.sources.keys():
            circuits, state = books.inventory.circuits.values(), self._state_of(("source", name))
            evaluation = check_source(name, sources[name], circuits, state, now)
            self._keep_if_changed(evaluations, ("source", name), evaluation)
        return evaluations

    async def _check_circuits(
        self,
        books: Books,
        cache: StatusCache,
        changed: Sequence[CircuitStatus],
        since: datetime,
        now: datetime,
    ) -> dict[Subject, Evaluation]:
        inventory, settings = books.inventory, books.site.config.alerts
        evaluations: dict[Subject, Evaluation] = {}
        async for batch in yielding(batches(changed, BATCH)):
            await self._load_recent_outages(books, batch, now)
            for status in batch:
                name = status.circuit
                _, recent = self._recent.get(name, (None, RecentOutages()))
                circuit, zone = inventory.circuits[name], inventory.zone_of(name)
                expected = None
                if polling_since := cache.pollers.get(circuit.observer):
                    expected = max(polling_since, self._configured_at or now)
                context = CircuitContext(
                    circuit, status, recent, inventory.leases, zone, settings, since, expected
                )
                evaluation = check_circuit(context, self._state_of(("circuit", name)), now)
                self._keep_if_changed(evaluations, ("circuit", name), evaluation)
                if evaluation.recheck:
                    self._to_recheck.add(name)
        return evaluations

    async def _load_recent_outages(
        self, books: Books, statuses: Iterable[CircuitStatus], now: datetime
    ) -> None:
        wanted = {}
        for status in statuses:
            name = status.circuit
            if not has_recent_outages(status, now):
                self._recent.pop(name, None)
            elif name not in self._recent or self._recent[name][0] != fingerprint(status):
                wanted[name] = fingerprint(status)
        for name, history in (await books.histories(wanted, now - HORIZON, now)).items():
            self._recent[name] = wanted[name], recent_outages_of(history.timeline)

    async def _check_claims(
        self, books: Books, claims: Sequence[Claim], now: datetime
    ) -> dict[Subject, Evaluation]:
        self._claims, warning = claims, books.site.config.alerts.claim_warning
        firing = {
            name: state.firing for (sort, name), state in self._states.items() if sort == "claims"
        }
        by_contract: dict[str, list[Claim]] = {name: [] for name in firing}
        async for claim in yielding(claims):
            if claim.contract in firing or is_near(claim, warning, now):
                by_contract.setdefault(claim.contract, []).append(claim)
        # Just after a start the list is short of claims, so only the ledger can say one is gone.
        doubtful = [
            name
            for name, alerts in firing.items()
            if {alert.about for alert in alerts} - {claim.id for claim in by_contract[name]}
        ]
        for names in batches(doubtful, BATCH):
            by_contract |= {name: [] for name in names}
            listed, _ = await list_claims(books, now, set(names))
            for claim in listed:
                by_contract[claim.contract].append(claim)
        circuits = books.inventory.circuits
        evaluations: dict[Subject, Evaluation] = {}
        async for name, own in yielding(by_contract.items()):
            evaluation = check_claims(own, circuits, warning, self._state_of(("claims", name)), now)
            self._keep_if_changed(evaluations, ("claims", name), evaluation)
        return evaluations
