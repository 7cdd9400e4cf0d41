"""Keeps one runner going for each configured hook, so that a dead receiver delays no other."""

import asyncio
from contextlib import suppress
from datetime import datetime, timedelta
from typing import NamedTuple

import structlog

from monitor.books.books import Books
from monitor.hooks.runner import Runner
from monitor.hooks.stats import HookStats
from monitor.ledger import outbox
from monitor.ledger.database import Ledger, LedgerError
from monitor.runtime import tasks

log = structlog.get_logger()

_GIVE_UP_AFTER = timedelta(days=7)
_KEPT = timedelta(days=37)  # from when it was raised: a month after the longest wait


class _Running(NamedTuple):
    setup: object  # the settings that the runner was made from
    runner: Runner
    tasks: list[asyncio.Task[object]]


class Dispatcher:
    """Starts, wakes and stops the hooks' runners, and keeps `stats` up to date for each hook."""

    def __init__(self, stats: dict[str, HookStats]) -> None:
        self._stats = stats
        self._books: Books | None = None
        self._running: dict[str, _Running] = {}

    async def configure(self, books: Books) -> None:
        """Makes the runners match the configuration. A hook that is unchanged keeps its runner."""
        if books is self._books:
            return
        config = books.site.config
        shared = config.mqtt, config.language, config.http.base_url
        setups = {name: (hook, shared) for name, hook in config.hooks.items()}
        for name, running in list(self._running.items()):
            if running.setup != setups.get(name):
                await self._stop(name)
        for name in self._stats.keys() - setups.keys():
            del self._stats[name]
        for name, setup in setups.items():
            if name not in self._running:
                self._start(books, name, setup)
        self._books = books

    def wake(self) -> None:
        """Tells the runners that the outbox has new events."""
        for running in self._running.values():
            running.runner.wake.set()

    async def count_backlogs(self, ledger: Ledger) -> None:
        if self._stats:
            found = await ledger.read(outbox.backlogs)
            for name, stats in self._stats.items():
                stats.backlog, stats.oldest = found.get(name, (0, None))

    async def expire(self, ledger: Ledger, now: datetime) -> None:
        """Gives up the events that have waited too long.

        A removed hook's events wait as long as a dead one's, in case the hook comes back.
        """
        before = now - _GIVE_UP_AFTER
        late = await ledger.read(outbox.backlogs, before)
        reason = f"it was not delivered within {_GIVE_UP_AFTER.days} days"
        await ledger.write(outbox.expire, before, reason, now - _KEPT)
        for name, backlog in late.items():
            log.error("events are given up", hook=name, events=backlog.events, reason=reason)
            if stats := self._stats.get(name):
                stats.given_up += backlog.events

    async def stop(self) -> None:
        for name in list(self._running):
            await self._stop(name)
        self._stats.clear()

    def _start(self, books: Books, name: str, setup: object) -> None:
        runner = Runner(books, name, self._stats.setdefault(name, HookStats()))
        started = tasks.start([tasks.every(1, f"hook {name}", lambda _: runner.run())])
        self._running[name] = _Running(setup, runner, started)

    async def _stop(self, name: str) -> None:
        running = self._running[name]
        await tasks.cancel(running.tasks)
        with suppress(LedgerError):  # then the event is sent once more
            await running.runner.record()
        await running.runner.close()
        del self._running[name]
