"""The daemon: starts polls, ingest, the periodic jobs and HTTP, and stops them in order."""

import asyncio
import time
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager
from datetime import UTC, datetime

import structlog
from aiohttp import web
from apscheduler.schedulers.asyncio import AsyncIOScheduler

from monitor.books.books import Books
from monitor.daemon.jobs import Jobs
from monitor.ledger.leader import LeaderLock, sole_daemon
from monitor.live.cache import StatusCache
from monitor.runtime import tasks
from monitor.site.site import Site, load_for_daemon
from monitor.state import DaemonState
from monitor.web.app import make_app
from probes.circuit import LOCAL
from probes.parsing.problems import InputError
from probes.watcher import Watcher

log = structlog.get_logger()


class Daemon:
    """Starts and stops what only the daemon on duty does, and reloads the configuration."""

    def __init__(self, daemon_state: DaemonState, scheduler: AsyncIOScheduler) -> None:
        self.daemon_state = daemon_state
        self._scheduler = scheduler
        self._watcher: Watcher | None = None
        self._jobs: Jobs | None = None
        self._mqtt: list[asyncio.Task[object]] = []
        self._changing = asyncio.Lock()

    async def follow(self, on_duty: bool | None) -> None:
        """Takes or leaves duty. None means that the database is away, and duty stays as it is."""
        self.daemon_state.database_failed_at = time.monotonic() if on_duty is None else 0
        async with self._changing:
            if on_duty and not self._watcher:
                await self._take_duty()
            elif on_duty is False and self._watcher:
                log.info("leaving duty")
                await self._leave_duty()

    async def _take_duty(self) -> None:
        daemon_state = self.daemon_state
        watcher = Watcher(LOCAL, daemon_state.intake.emit, self._scheduler)
        await _configure(watcher, daemon_state.books.site)
        self._watcher, daemon_state.polling = watcher, watcher.stats
        self._listen()
        self._jobs = Jobs(daemon_state)
        await self._jobs.start()
        daemon_state.on_duty = True
        log.info("on duty", circuits=len(daemon_state.books.inventory.circuits))

    async def _leave_duty(self) -> None:
        self.daemon_state.on_duty = False
        if self._watcher:
            await self._watcher.stop()
            self._watcher = None
        await tasks.cancel(self._mqtt)
        if self._jobs:
            await self._jobs.stop()
        self.daemon_state.cache = StatusCache()

    def _listen(self) -> None:
        if settings := self.daemon_state.config.mqtt:
            topics = self.daemon_state.topics
            self._mqtt = tasks.start([tasks.every(1, "MQTT", lambda _: topics.listen(settings))])

    async def reload(self) -> None:
        """Loads the configuration again. A bad file leaves everything as it was."""
        daemon_state = self.daemon_state
        async with self._changing:
            old = daemon_state.books.site
            try:
                site = await asyncio.to_thread(load_for_daemon, old.path)
                _check_reloadable(old, site)
                if self._watcher:
                    await _configure(self._watcher, site)
            except InputError as error:
                daemon_state.reload_ok = False
                problems = [str(problem) for problem in error.problems]
                log.error("reload refused; the old configuration stays", problems=problems)
                return
            daemon_state.books = Books(site, daemon_state.books.ledger)
            daemon_state.reload_ok, daemon_state.reloaded_at = True, datetime.now(UTC)
            if self._watcher and site.config.mqtt != old.config.mqtt:
                await tasks.cancel(self._mqtt)
                self._listen()
            log.info("reloaded", circuits=len(site.inventory.circuits))


async def _configure(watcher: Watcher, site: Site) -> None:
    await watcher.configure(site.polled_by(LOCAL), site.config.snmp, site.config.prober)
    for warning in site.warnings:
        log.warning(str(warning))


def _check_reloadable(old: Site, new: Site) -> None:
    was, now = old.config, new.config
    fixed = {
        "data_dir": was.data_dir == now.data_dir,
        "ledger.url": was.ledger.url == now.ledger.url,
        "http.listen": was.http.listen == now.http.listen,
    }
    for key, same in fixed.items():
        if not same:
            raise InputError.of(
                f"{new.path}, {key}", "cannot change in a reload", "restart instead"
            )


@asynccontextmanager
async def _serving(daemon_state: DaemonState) -> AsyncIterator[None]:
    host, port = daemon_state.config.http.listen
    runner = web.AppRunner(make_app(daemon_state), access_log=None, shutdown_timeout=5)
    await runner.setup()
    try:
        try:
            await web.TCPSite(runner, host, port).start()
        except OSError as error:
            raise OSError(
                f"cannot listen on {host}:{port} ({error.strerror}); "
                "set http.listen to a free address of this host"
            ) from None
        log.info("listening", address=f"{host}:{port}")
        yield
    finally:
        await runner.cleanup()


@asynccontextmanager
async def running(site: Site) -> AsyncIterator[Daemon]:
    """Runs a daemon while the block lasts.

    Its parts stop in reverse order, so the last heartbeat is written before the ledger closes.
    """
    async with AsyncExitStack() as stack:
        ledger = await stack.enter_async_context(site.open_ledger())
        stack.enter_context(sole_daemon(ledger))
        leader_lock = LeaderLock(ledger)
        stack.push_async_callback(leader_lock.release)

        daemon_state = DaemonState(Books(site, ledger))
        writer = asyncio.create_task(daemon_state.intake.run())
        stack.push_async_callback(asyncio.wait_for, writer, 60)
        stack.callback(daemon_state.intake.close)
        await stack.enter_async_context(_serving(daemon_state))

        scheduler = AsyncIOScheduler(timezone=UTC)
        scheduler.start()
        stack.callback(scheduler.shutdown, wait=False)
        daemon = Daemon(daemon_state, scheduler)
        stack.push_async_callback(daemon.follow, False)

        async def follow_duty(_: object = None) -> None:
            await daemon.follow(await leader_lock.claim())

        await follow_duty()
        if not daemon_state.on_duty:
            log.info("standing by; another daemon is on duty")
        following = tasks.start([tasks.every(1, "taking duty", follow_duty)])
        stack.push_async_callback(tasks.cancel, following)
        yield daemon


async def serve(site: Site) -> None:
    """Runs a daemon until a signal stops it. SIGHUP reloads the configuration."""
    signals = tasks.Signals()
    async with running(site) as daemon:
        while await signals.reload_wanted():
            await daemon.reload()
        log.info("stopping")
