"""The daemon's one writer: whatever arrives during a commit goes into the next."""

import asyncio
import time
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime

import structlog

from monitor.books.books import Books
from monitor.ledger.database import LedgerError, UnstorableError
from monitor.ledger.evidence import take_in
from monitor.ledger.set_aside import SetAside
from probes.facts import Fact, Sample, Watch

log = structlog.get_logger()

_COMMIT_FACTS = 5_000  # more would hold the event loop too long
_GATHER_SECONDS = 0.2  # for facts that nobody is waiting on
_RETRY_SECONDS = 1
_PATIENCE_SECONDS = 15  # with one commit, before its senders are told to try again later
# While the ledger is away, our own probes' samples past this many are dropped; states never are.
_BACKLOG = 1_000_000


@dataclass(eq=False)
class _PendingWrite:
    """Facts that wait for a commit, and the future that their sender is waiting on."""

    facts: Sequence[Fact]
    refused: Sequence[SetAside] = ()
    insist: bool = True  # keep trying while the ledger is away
    done: asyncio.Future[list[Sample]] | None = None


@dataclass
class IntakeStats:
    """Counts of what was taken in and what was not, for the metrics."""

    facts: Counter[tuple[str, str]] = field(default_factory=Counter)  # by channel and kind
    refused: Counter[str] = field(default_factory=Counter)  # messages, by channel
    unknown_circuit: int = 0  # facts that were kept, though no such circuit is configured
    too_old: int = 0
    dropped: int = 0
    write_failures: int = 0


class Intake:
    """Queues facts from polls, MQTT and HTTP, and writes them to the ledger in shared commits."""

    def __init__(self, books: Callable[[], Books]) -> None:
        self.stats = IntakeStats()
        self.failure: str | None = None  # why the ledger takes no writes just now
        self.written_at = 0.0  # by the monotonic clock
        self._books = books
        self._queue: list[_PendingWrite] = []
        self._own: list[Fact] = []
        self._wake = asyncio.Event()
        self._closing = False
        self._unknown_circuits: set[str] = set()

    def emit(self, fact: Fact) -> None:
        """Queues a fact from the daemon's own polls or probes, and does not wait."""
        if len(self._own) >= _BACKLOG and isinstance(fact, Sample):
            self.stats.dropped += 1
            return
        self._own.append(fact)
        self._wake.set()

    async def store(
        self,
        channel: str,
        facts: Sequence[Fact],
        refused: Sequence[SetAside] = (),
        insist: bool = True,
    ) -> list[Sample]:
        """Writes the facts. Returns once they are on disk, with any samples too old to take.

        While the ledger is away it waits, or without `insist` raises LedgerError.
        """
        if self.failure and not insist:
            raise LedgerError(self.failure)
        done: asyncio.Future[list[Sample]] = asyncio.get_running_loop().create_future()
        self._queue.append(_PendingWrite(facts, refused, insist, done))
        self._wake.set()
        too_old = await asyncio.shield(done)
        self._count(channel, facts)
        self.stats.refused[channel] += len(refused)
        return too_old

    async def run(self) -> None:
        """Writes what is queued until `close`, and then until all is written or a write fails."""
        while not self._closing or self._queue or self._own:
            if not self._queue and not self._own:
                await self._wake.wait()
            if not self._queue and not self._closing and len(self._own) < _COMMIT_FACTS:
                await self._gather()
            self._wake.clear()
            if not await self._commit_next():
                if self._closing:
                    waiting = len(self._own) + sum(len(each.facts) for each in self._queue)
                    log.error("stopping with facts unwritten", facts=waiting)
                    return
                await asyncio.sleep(_RETRY_SECONDS)

    def close(self) -> None:
        self._closing = True
        self._wake.set()

    async def _gather(self) -> None:
        for _ in range(10):
            if not self._queue:
                await asyncio.sleep(_GATHER_SECONDS / 10)

    async def _commit_next(self) -> bool:
        if self._own and all(each.done for each in self._queue):
            own, self._own = self._own[:_COMMIT_FACTS], self._own[_COMMIT_FACTS:]
            self._count("own", own)
            self._queue.append(_PendingWrite(own))
        batch, size = [], 0
        for pending in self._queue:
            if size < _COMMIT_FACTS:
                batch.append(pending)
                size += len(pending.facts)
        # A commit that hangs is not cancelled, since it may only be waiting behind a long import.
        overdue = LedgerError(f"a write has taken more than {_PATIENCE_SECONDS} s")
        alarm = asyncio.get_running_loop().call_later(_PATIENCE_SECONDS, self._failed, overdue)
        try:
            if batch:
                await self._commit(batch)
        except LedgerError as error:
            self._failed(error)
            return False
        finally:
            alarm.cancel()
        if self.failure:
            log.info("the ledger takes writes again")
            self.failure = None
        return True

    async def _commit(self, batch: list[_PendingWrite]) -> None:
        facts = [fact for pending in batch for fact in pending.facts]
        too_old = await self._write(facts, [each for d in batch for each in d.refused])
        self.written_at, written = time.monotonic(), set(batch)
        self._queue = [pending for pending in self._queue if pending not in written]
        self.stats.too_old += len(too_old)
        for pending in batch:
            if pending.done and not pending.done.done():
                own = set(pending.facts) if too_old else set()
                pending.done.set_result([sample for sample in too_old if sample in own])

    async def _write(self, facts: list[Fact], refused: list[SetAside]) -> list[Sample]:
        books, now = self._books(), datetime.now(UTC)

        try:
            return await books.ledger.write(take_in, facts, refused, books.inventory.zones, now)
        except LedgerError:
            raise
        except Exception as error:
            if not isinstance(error, UnstorableError) or not facts:
                # A fault of our own is no reason to give facts up: they stay unacknowledged.
                if not self.failure:
                    log.exception("a write failed")
                raise LedgerError(f"a write failed with {type(error).__name__}") from error
            reason = str(error)
        # One fact that cannot be stored must not hold back the rest for ever.
        if half := len(facts) // 2:
            return await self._write(facts[:half], refused) + await self._write(facts[half:], [])
        log.error("a fact was set aside", reason=ascii(reason))
        aside = SetAside(now, "ledger", reason, ascii(facts[0]).encode())
        return await self._write([], [*refused, aside])

    def _failed(self, error: LedgerError) -> None:
        if not self.failure:
            log.error("the ledger takes no writes; nothing is acknowledged", reason=str(error))
        self.failure = str(error)
        self.stats.write_failures += 1
        for pending in self._queue:
            if pending.done and not pending.insist:
                pending.done.set_exception(LedgerError(self.failure))
        self._queue = [pending for pending in self._queue if pending.insist]

    def _count(self, channel: str, facts: Sequence[Fact]) -> None:
        known = self._books().inventory.circuits
        for fact in facts:
            if isinstance(fact, Watch):
                continue
            self.stats.facts[channel, type(fact).__name__.lower()] += 1
            if fact.circuit and fact.circuit not in known:
                self.stats.unknown_circuit += 1
                if (
                    fact.circuit not in self._unknown_circuits
                    and len(self._unknown_circuits) < 1000
                ):
                    self._unknown_circuits.add(fact.circuit)
                    log.warning(
                        "unknown circuit; its facts are kept, and count once one has that name",
                        circuit=fact.circuit,
                        source=fact.source,
                    )
