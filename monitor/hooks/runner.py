"""Delivers one hook's queued events, and removes each from the outbox only once it is sent."""

import asyncio
import time
from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

import structlog

from monitor.alerts.alert import Notification
from monitor.alerts.event import Event, data_of
from monitor.alerts.routing import firing_for
from monitor.books.books import BATCH, Books
from monitor.hooks.alertmanager import REPEAT_SECONDS, Alertmanager
from monitor.hooks.hook import attempt, sender_for
from monitor.hooks.sender import Undelivered
from monitor.hooks.stats import HookStats
from monitor.ledger import outbox
from monitor.ledger.outbox import Waiting
from monitor.runtime.batches import batches, yielding
from probes.runtime.last_error import LastError

log = structlog.get_logger()

_REFUSALS = 5  # of one event, before it is given up
_LONGEST_BACKOFF = 60  # seconds
_LONGEST_ASKED = 3600  # by Retry-After
_IDLE = 30  # a daemon that is leaving duty may still add events, and cannot wake us


class _Hold(NamedTuple):
    """A lane that waits to try its first event again."""

    seq: int
    failures: int
    refusals: int
    until: float


class Runner:
    """Sends one hook's events, in order within each lane, and retries those that fail.

    A lane holds the events about one subject, such as a circuit. A failure holds back its own lane.
    The whole hook slows down only as more lanes fail, so an event that the receiver rejects does
    not delay those of other circuits.
    """

    def __init__(
        self,
        books: Books,
        name: str,
        stats: HookStats,
        monotonic: Callable[[], float] = time.monotonic,
    ) -> None:
        self.wake = asyncio.Event()
        self._ledger, self._name, self._stats = books.ledger, name, stats
        self._settings = books.site.config.hooks[name]
        self._config = books.site.config
        self._sender = sender_for(books.site, name)
        self._monotonic = monotonic
        self._holds: dict[str, _Hold] = {}
        self._failing: set[str] = set()  # the lanes that have failed since the last delivery
        self._paused_until = self._repeat_at = 0.0
        self._last_error = LastError()
        self._unrecorded: int | None = None

    async def run(self) -> None:
        while True:
            self.wake.clear()
            if seconds := await self.step():
                with suppress(TimeoutError):
                    async with asyncio.timeout(seconds):
                        await self.wake.wait()

    async def close(self) -> None:
        await self._sender.close()

    async def step(self) -> float:
        """Makes at most one attempt. Returns how many seconds until there can be more to do."""
        await self.record()
        now = self._monotonic()
        if now < self._paused_until:
            return self._paused_until - now
        if isinstance(self._sender, Alertmanager) and now >= self._repeat_at:
            self._repeat_at = now + REPEAT_SECONDS
            await self._repeat_firing(self._sender)
        waiting = await self._next(now)
        if waiting is None:
            return max(0, min([now + _IDLE, *(hold.until for hold in self._holds.values())]) - now)
        event = Event.model_validate_json(waiting.body)
        try:
            await attempt(self._sender.send(event), self._settings)
        except Undelivered as failure:
            await self._failed(waiting, event, failure)
            return 0
        self._unrecorded = waiting.seq
        self._holds.pop(waiting.lane, None)
        self._stats.delivered += 1
        self._failing.clear()
        if self._last_error.clear():
            log.info("a hook works again", hook=self._name)
        await self.record()
        return 0

    async def _next(self, now: float) -> Waiting | None:
        """Picks the oldest event, or while nothing gets through, the one longest untried."""
        holds = self._holds
        due = min(holds, key=lambda lane: holds[lane].until, default=None)
        if due is not None and holds[due].until > now:
            due = None
        held = [lane for lane in holds if self._failing or lane != due]
        waiting = await self._ledger.read(outbox.next_waiting, self._name, held)
        if waiting is None and due is not None:
            held = [lane for lane in holds if lane != due]
            waiting = await self._ledger.read(outbox.next_waiting, self._name, held)
            if waiting is None:  # its events have expired
                del holds[due]
        return waiting

    async def record(self) -> None:
        """Removes the event last delivered from the outbox.

        Nothing more is sent until this succeeds. Otherwise a ledger that takes no writes would have
        the same event sent over and over.
        """
        if self._unrecorded is not None:
            await self._ledger.write(outbox.mark_delivered, self._unrecorded)
            self._unrecorded = None

    async def _failed(self, waiting: Waiting, event: Event, failure: Undelivered) -> None:
        now, before = self._monotonic(), self._holds.get(waiting.lane)
        if before is None or before.seq != waiting.seq:
            before = _Hold(waiting.seq, 0, 0, now)
        refusals = before.refusals + 1 if failure.refused else before.refusals
        until = now + _backoff(before.failures)
        self._holds[waiting.lane] = _Hold(waiting.seq, before.failures + 1, refusals, until)
        pause = min(failure.wait, _LONGEST_ASKED)
        if not failure.refused:
            self._failing.add(waiting.lane)
            pause = max(_backoff(len(self._failing) - 1), pause)
        self._paused_until = now + pause
        if refusals < _REFUSALS:
            self._stats.failed += 1
            self._log_failure(failure)
            return
        await self._ledger.write(outbox.give_up, waiting.seq, str(failure))
        del self._holds[waiting.lane]
        self._stats.given_up += 1
        log.error("an event is given up", hook=self._name, id=event.id, reason=str(failure))

    async def _repeat_firing(self, sender: Alertmanager) -> None:
        """Sends the firing alerts again. It runs between events, so it overtakes no resolution."""
        rows = await self._ledger.read(outbox.load_alert_states)
        told = await firing_for(self._name, self._config, rows)
        firing = [
            data_of(Notification("firing", alert), self._config) async for alert in yielding(told)
        ]
        for batch in batches(firing, BATCH):
            try:
                await attempt(sender.send_all(batch), self._settings)
            except Undelivered as failure:
                self._stats.failed += 1
                self._log_failure(failure)
                if not failure.refused:
                    return

    def _log_failure(self, failure: Undelivered) -> None:
        if self._last_error.is_new(str(failure)):
            log.warning("a hook fails; its events wait", hook=self._name, reason=str(failure))


def _backoff(doublings: int) -> int:
    return min(1 << min(doublings, 20), _LONGEST_BACKOFF)
