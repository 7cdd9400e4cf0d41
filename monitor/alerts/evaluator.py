"""Judges whatever has changed, and stores each verdict together with the events that tell it."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import datetime, timedelta
from itertools import takewhile
from typing import NamedTuple
from uuid import uuid4

import structlog

from monitor.alerts.alert import NOTHING, AlertState, Evaluation, Notification, removed
from monitor.alerts.circuits import check_circuit
from monitor.alerts.context import CircuitContext
from monitor.alerts.deadlines import check_claims, is_near
from monitor.alerts.devices import SILENT, check_device, device_name
from monitor.alerts.event import Event, data_of
from monitor.alerts.recent_outages import HORIZON, RecentOutages, fingerprint, has_past, past_of
from monitor.alerts.statements import Entry, statement_news
from monitor.alerts.unwatched import check_poller
from monitor.books.books import BATCH, Books
from monitor.claims.claim import Claim
from monitor.claims.listing import list_claims
from monitor.ledger import outbox
from monitor.ledger.outbox import Progress, QueuedEvent
from monitor.ledger.statements import UnreadableError, find_heads, load_statements
from monitor.live.cache import StatusCache
from monitor.live.status import CircuitStatus
from monitor.runtime.batches import batches, yielding
from monitor.site.config import Config
from probes.circuit import LOCAL, Circuit

log = structlog.get_logger()

_AGAIN_EVERY = timedelta(seconds=10)  # for what time alone can change
# Month end comes in many commits. Its statements are gathered until a lull, but not for ever.
_LULL, _LONGEST_GATHERING = timedelta(seconds=5), timedelta(minutes=10)

Subject = tuple[str, str]  # "circuit", "device", "poller" or "claims", and a name


class _Gathering(NamedTuple):
    seq: int
    began: datetime
    grew: datetime


class Evaluator:
    def __init__(self) -> None:
        self._progress: Progress | None = None  # None: all below is to be read afresh
        self._memories: dict[Subject, AlertState] = {}
        self._books: Books | None = None
        self._devices: dict[str, list[Circuit]] = {}
        self._pollers: dict[str, list[Circuit]] = {}  # the remote ones
        self._silent_since: dict[str, datetime] = {}
        self._configured_at: datetime | None = None
        self._seen: dict[str, CircuitStatus] = {}
        self._pasts: dict[str, tuple[object, RecentOutages]] = {}
        self._recheck: set[str] = set()
        self._again_at: datetime | None = None
        self._claims: Sequence[Claim] | None = None
        self._gathering: _Gathering | None = None

    async def evaluate(
        self, books: Books, cache: StatusCache, claims: Sequence[Claim], now: datetime
    ) -> bool:
        """True if it has put events in the outbox."""
        # Whatever fails, even a commit that may have gone through, the ledger knows the truth.
        progress, self._progress = self._progress, None
        if not books.site.config.hooks:
            return False
        progress = progress or await self._start_over(books, now)
        again = self._again_at is None or not timedelta() < self._again_at - now <= _AGAIN_EVERY
        if again:
            self._again_at = now + _AGAIN_EVERY

        evaluations = await self._follow_inventory(books, now) if books is not self._books else {}
        changed = self._changed(cache, again)
        evaluations |= await self._check_devices(books, cache, changed, now)
        evaluations |= await self._check_circuits(books, cache, changed, progress.since, now)
        if again:
            evaluations |= self._check_pollers(cache, now)
        if again or claims is not self._claims:
            evaluations |= await self._check_claims(books, claims, now)
        letters = [
            letter
            async for subject, evaluation in yielding(evaluations.items())
            for news in evaluation.news
            for letter in _letters(news, subject, books.site.config, now)
        ]
        statements_told = progress.statements
        if again or self._gathering:
            statements_told = await self._gather_statements(books, statements_told, letters, now)

        memories = {subject: evaluation.memory for subject, evaluation in evaluations.items()}
        if memories or statements_told != progress.statements:
            rows = {key: outbox.pack(each) async for key, each in yielding(memories.items())}
            stored = await books.ledger.write(
                outbox.store, progress, statements_told, rows, letters, now
            )
            if stored is None:
                log.warning("another daemon has raised alerts meanwhile; reading them again")
                return False
            progress = stored
            self._memories |= memories
            for subject in (key for key, memory in memories.items() if memory == NOTHING):
                del self._memories[subject]
        self._progress = progress
        return bool(letters)

    async def _start_over(self, books: Books, now: datetime) -> Progress:
        progress = await books.ledger.write(outbox.begin, now)
        rows = await books.ledger.read(outbox.load_memories)
        self._memories = {key: outbox.unpack(body) async for key, body in yielding(rows.items())}
        self._books = self._again_at = None
        self._seen = {}
        return progress

    async def _follow_inventory(self, books: Books, now: datetime) -> dict[Subject, Evaluation]:
        circuits = books.site.inventory.circuits
        devices, pollers = defaultdict(list), defaultdict(list)
        async for circuit in yielding(circuits.values()):
            if circuit.host:
                devices[device_name(circuit)].append(circuit)
            if circuit.poller != LOCAL and (circuit.host or circuit.probe):
                pollers[circuit.poller].append(circuit)
        self._books, self._devices, self._pollers = books, dict(devices), dict(pollers)
        self._configured_at = now
        for name in self._seen.keys() - circuits.keys():
            del self._seen[name]
            self._pasts.pop(name, None)
        standing: Mapping[str, Mapping[str, object]] = {
            "circuit": circuits,
            "device": devices,
            "poller": pollers,
        }
        return {
            (sort, name): removed(memory, now)
            for (sort, name), memory in self._memories.items()
            if sort in standing and name not in standing[sort]
        }

    def _changed(self, cache: StatusCache, recheck_too: bool) -> list[CircuitStatus]:
        """The board keeps its freshest statuses last, so the unchanged ones cost nothing."""
        assert self._books is not None
        statuses, seen = cache.statuses, self._seen
        fresh = takewhile(lambda s: seen.get(s.circuit) is not s, reversed(statuses.values()))
        changed = {status.circuit: status for status in fresh}
        seen |= changed
        if recheck_too:
            changed |= {name: statuses[name] for name in self._recheck if name in statuses}
            self._recheck.clear()
        known = self._books.site.inventory.circuits
        return [status for name, status in reversed(changed.items()) if name in known]

    def _memory(self, subject: Subject) -> AlertState:
        return self._memories.get(subject, NOTHING)

    def _keep(
        self, evaluations: dict[Subject, Evaluation], subject: Subject, evaluation: Evaluation
    ) -> None:
        if evaluation.news or evaluation.memory != self._memory(subject):
            evaluations[subject] = evaluation

    async def _check_devices(
        self, books: Books, cache: StatusCache, changed: Sequence[CircuitStatus], now: datetime
    ) -> dict[Subject, Evaluation]:
        circuits, names = books.site.inventory.circuits, set()
        async for status in yielding(changed):
            name = device_name(circuits[status.circuit])
            if status.link in SILENT or ("device", name) in self._memories:
                names.add(name)
        evaluations: dict[Subject, Evaluation] = {}
        async for name in yielding(sorted(names & self._devices.keys() if names else ())):
            memory = self._memory(("device", name))
            evaluation = check_device(self._devices[name], cache.statuses, memory, now)
            self._keep(evaluations, ("device", name), evaluation)
        return evaluations

    def _check_pollers(self, cache: StatusCache, now: datetime) -> dict[Subject, Evaluation]:
        # Counted from when we noticed: after a stop of ours, a probe needs time to be heard.
        silent = self._pollers.keys() - cache.pollers.keys()
        self._silent_since = {name: self._silent_since.get(name, now) for name in silent}
        evaluations: dict[Subject, Evaluation] = {}
        for name, circuits in self._pollers.items():
            memory = self._memory(("poller", name))
            evaluation = check_poller(circuits, self._silent_since.get(name), memory, now)
            self._keep(evaluations, ("poller", name), evaluation)
        return evaluations

    async def _check_circuits(
        self,
        books: Books,
        cache: StatusCache,
        changed: Sequence[CircuitStatus],
        since: datetime,
        now: datetime,
    ) -> dict[Subject, Evaluation]:
        inventory, settings = books.site.inventory, books.site.config.alerts
        evaluations: dict[Subject, Evaluation] = {}
        async for batch in yielding(batches(changed, BATCH)):
            await self._read_pasts(books, batch, now)
            for status in batch:
                name = status.circuit
                _, past = self._pasts.get(name, (None, RecentOutages()))
                circuit, zone = inventory.circuits[name], inventory.zone_of(name)
                at_work = cache.pollers.get(circuit.poller)
                expected = at_work and max(at_work, self._configured_at or now)
                context = CircuitContext(
                    circuit, status, past, inventory.leases, zone, settings, since, expected
                )
                evaluation = check_circuit(context, self._memory(("circuit", name)), now)
                self._keep(evaluations, ("circuit", name), evaluation)
                if evaluation.recheck:
                    self._recheck.add(name)
        return evaluations

    async def _read_pasts(
        self, books: Books, statuses: Iterable[CircuitStatus], now: datetime
    ) -> None:
        wanted = {}
        for status in statuses:
            name = status.circuit
            if not has_past(status, now):
                self._pasts.pop(name, None)
            elif name not in self._pasts or self._pasts[name][0] != fingerprint(status):
                wanted[name] = fingerprint(status)
        for name, history in (await books.histories(wanted, now - HORIZON, now)).items():
            self._pasts[name] = wanted[name], past_of(history.timeline)

    async def _check_claims(
        self, books: Books, claims: Sequence[Claim], now: datetime
    ) -> dict[Subject, Evaluation]:
        self._claims, warning = claims, books.site.config.alerts.claim_warning
        firing = {name: m.firing for (sort, name), m in self._memories.items() if sort == "claims"}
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
            for claim in await list_claims(books, now, set(names), []):
                by_contract[claim.contract].append(claim)
        circuits = books.site.inventory.circuits
        evaluations: dict[Subject, Evaluation] = {}
        async for name, own in yielding(by_contract.items()):
            evaluation = check_claims(own, circuits, warning, self._memory(("claims", name)), now)
            self._keep(evaluations, ("claims", name), evaluation)
        return evaluations

    async def _gather_statements(
        self, books: Books, told: int, letters: list[QueuedEvent], now: datetime
    ) -> int:
        """Follows the ledger, since commands close and revise too. Returns how far it has told."""
        last, gathering = await books.ledger.read(outbox.last_statement), self._gathering
        if last <= told:
            self._gathering = None
            return told
        if gathering is None or gathering.seq != last:
            self._gathering = gathering = _Gathering(
                last, gathering.began if gathering else now, now
            )
        if abs(now - gathering.grew) < _LULL and now - gathering.began < _LONGEST_GATHERING:
            return told
        heads = await books.ledger.read(find_heads, after_seq=told, every_revision=True)
        circuits, entries = books.site.inventory.circuits, []
        for batch in batches(heads, BATCH):
            try:
                statements = await books.ledger.read(load_statements, batch)
            except UnreadableError as error:  # it must not hold back every other alert for ever
                log.error("some statements cannot be announced", reason=str(error))
                continue
            for statement in statements:
                circuit = circuits.get(statement.circuit)
                entries.append(Entry.of(statement, circuit.labels if circuit else {}))
        config = books.site.config
        for name, hook in config.hooks.items():
            own = (entry for entry in entries if hook.wants(entry.kind, [entry.labels]))
            for news in statement_news(own):
                letters.append(
                    QueuedEvent(name, _lane(news, "statements"), _body(news, config, now))
                )
        self._gathering = None
        return max(head.seq for head in heads)


def _letters(
    news: Notification, subject: Subject, config: Config, now: datetime
) -> Iterator[QueuedEvent]:
    body, lane = _body(news, config, now), _lane(news, ":".join(subject))
    for name, hook in config.hooks.items():
        if hook.wants(news.alert.kind, news.alert.labels):
            yield QueuedEvent(name, lane, body)


def _lane(news: Notification, otherwise: str) -> str:
    return f"circuit:{news.alert.circuit}" if news.alert.circuit else otherwise


def _body(news: Notification, config: Config, now: datetime) -> str:
    return Event.of(uuid4().hex, data_of(news, config.language), now).model_dump_json()
