"""Keeps one runner going for each configured hook, so that a dead receiver delays no other."""

import asyncio
from contextlib import suppress
from datetime import datetime, timedelta
from typing import NamedTuple

import structlog

from monitor.alerts.evaluator import Evaluator
from monitor.books.books import Books
from monitor.hooks.runner import Runner
from monitor.hooks.stats import HookStats
from monitor.ledger import outbox
from monitor.ledger.database import LedgerError
from monitor.runtime import tasks
from monitor.state import DaemonState

log = structlog.get_logger()

PATIENCE = timedelta(days=7)
_KEPT = timedelta(days=37)  # from when it was raised: a month after the longest wait


class _Running(NamedTuple):
    setup: object  # all that it was made from
    runner: Runner
    tasks: list[asyncio.Task[object]]


class Alerting:
    def __init__(self, daemon_state: DaemonState) -> None:
        self._daemon_state = daemon_state
        self._evaluator = Evaluator()
        self._books: Books | None = None
        self._running: dict[str, _Running] = {}

    async def attend(self, now: datetime) -> None:
        daemon_state = self._daemon_state
        books = daemon_state.books
        if books is not self._books:
            await self._follow(books)
        if await self._evaluator.evaluate(books, daemon_state.cache, daemon_state.claims, now):
            for running in self._running.values():
                running.runner.wake.set()

    async def count_backlogs(self, _: datetime) -> None:
        if hooks := self._daemon_state.hooks:
            found = await self._daemon_state.books.ledger.read(outbox.backlogs)
            for name, stats in hooks.items():
                stats.backlog, stats.oldest = found.get(name, (0, None))

    async def expire(self, now: datetime) -> None:
        """A removed hook's backlog waits as long as a dead one's, in case the hook comes back."""
        ledger, before = self._daemon_state.books.ledger, now - PATIENCE
        late = await ledger.read(outbox.backlogs, before)
        reason = f"it was not delivered within {PATIENCE.days} days"
        await ledger.write(outbox.expire, before, reason, now - _KEPT)
        for name, backlog in late.items():
            log.error("events are given up", hook=name, events=backlog.events, reason=reason)
            if stats := self._daemon_state.hooks.get(name):
                stats.given_up += backlog.events

    async def stop(self) -> None:
        for name in list(self._running):
            await self._stop(name)
        self._daemon_state.hooks.clear()

    async def _follow(self, books: Books) -> None:
        config, stats = books.site.config, self._daemon_state.hooks
        setups = {name: (hook, config.mqtt, config.language) for name, hook in config.hooks.items()}
        for name, running in list(self._running.items()):
            if running.setup != setups.get(name):
                await self._stop(name)
        for name in stats.keys() - setups.keys():
            del stats[name]
        for name, setup in setups.items():
            if name not in self._running:
                self._start(books, name, setup)
        self._books = books

    def _start(self, books: Books, name: str, setup: object) -> None:
        runner = Runner(books, name, self._daemon_state.hooks.setdefault(name, HookStats()))
        started = tasks.start([tasks.every(1, f"hook {name}", lambda _: runner.run())])
        self._running[name] = _Running(setup, runner, started)

    async def _stop(self, name: str) -> None:
        running = self._running[name]
        await tasks.cancel(running.tasks)
        with suppress(LedgerError):  # then the event is sent once more
            await running.runner.record()
        await running.runner.close()
        del self._running[name]
