"""The daemon: wires polls, ingest, the board, month end and HTTP together."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager
from datetime import UTC, datetime

import structlog
from aiohttp import web
from apscheduler.schedulers.asyncio import AsyncIOScheduler

from monitor import chores
from monitor.books import Books
from monitor.closing.clerk import Clerk
from monitor.hooks.dispatch import Dispatch
from monitor.ledger.duty import Duty, sole_daemon
from monitor.live.board import Board
from monitor.site import Site, load_site
from monitor.station import Station
from monitor.web.app import make_app
from probes.circuit import LOCAL
from probes.problems import InputError
from probes.watcher import Watcher

log = structlog.get_logger()


class Daemon:
    def __init__(self, station: Station, scheduler: AsyncIOScheduler) -> None:
        self.station = station
        self._scheduler = scheduler
        self._watcher: Watcher | None = None
        self._dispatch: Dispatch | None = None
        self._chores: list[asyncio.Task[object]] = []
        self._mqtt: list[asyncio.Task[object]] = []
        self._changing = asyncio.Lock()

    async def follow(self, on_duty: bool | None) -> None:
        """While the database is away (None), whoever was on duty goes on polling."""
        async with self._changing:
            if on_duty and not self._watcher:
                await self._take_duty()
            elif on_duty is False and self._watcher:
                log.info("leaving duty")
                await self._leave_duty()

    async def _take_duty(self) -> None:
        station = self.station
        watcher = Watcher(LOCAL, station.intake.emit, self._scheduler)
        await _configure(watcher, station.books.site)
        self._watcher, station.polling = watcher, watcher.stats
        self._listen()
        clerk, looked = Clerk(station), asyncio.Event()
        self._dispatch = dispatch = Dispatch(station)

        async def update_board(now: datetime) -> None:
            try:
                await station.board.update(station.books, now)
            finally:
                looked.set()
            while not station.board.complete:
                await station.board.update(station.books, datetime.now(UTC))

        self._chores = chores.start(
            [
                chores.every(0.5, "updating the board", update_board),
                chores.every(2, "closing", clerk.attend),
                chores.every(2, "listing claims", clerk.watch_deadlines),
                chores.every(6 * 3600, "pruning", clerk.prune),
                chores.every(0.5, "alerting", dispatch.attend),
                chores.every(2, "counting the hooks' backlogs", dispatch.count_backlogs),
                chores.every(3600, "expiring events", dispatch.expire),
            ]
        )
        await looked.wait()
        station.on_duty = True
        log.info("on duty", circuits=len(station.books.site.estate.circuits))

    async def _leave_duty(self) -> None:
        self.station.on_duty = False
        if self._watcher:
            await self._watcher.stop()
            self._watcher = None
        await chores.cancel(self._mqtt)
        await chores.cancel(self._chores)
        if self._dispatch:
            await self._dispatch.stop()
        self.station.board = Board()

    def _listen(self) -> None:
        if settings := self.station.config.mqtt:
            topics = self.station.topics
            self._mqtt = chores.start([chores.every(1, "MQTT", lambda _: topics.listen(settings))])

    async def reload(self) -> None:
        """Does all that can fail, then swaps. A bad file leaves everything as it was."""
        station = self.station
        async with self._changing:
            old = station.books.site
            try:
                site = await asyncio.to_thread(load_site, old.path)
                _check_reloadable(old, site)
                if self._watcher:
                    await _configure(self._watcher, site)
            except InputError as error:
                station.reload_ok = False
                problems = [str(problem) for problem in error.problems]
                log.error("reload refused; the old configuration stays", problems=problems)
                return
            station.books = Books(site, station.books.ledger)
            station.reload_ok, station.reloaded_at = True, datetime.now(UTC)
            if self._watcher and site.config.mqtt != old.config.mqtt:
                await chores.cancel(self._mqtt)
                self._listen()
            log.info("reloaded", circuits=len(site.estate.circuits))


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
async def _serving(station: Station) -> AsyncIterator[None]:
    host, port = station.config.http.listen
    runner = web.AppRunner(make_app(station), access_log=None, shutdown_timeout=5)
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
    """Stops in reverse order, so that the last heartbeat is written before the ledger closes."""
    async with AsyncExitStack() as stack:
        ledger = await stack.enter_async_context(site.open_ledger())
        stack.enter_context(sole_daemon(ledger))
        duty = Duty(ledger)
        stack.push_async_callback(duty.release)

        station = Station(Books(site, ledger))
        writer = asyncio.create_task(station.intake.run())
        stack.push_async_callback(asyncio.wait_for, writer, 60)
        stack.callback(station.intake.close)
        await stack.enter_async_context(_serving(station))

        scheduler = AsyncIOScheduler(timezone=UTC)
        scheduler.start()
        stack.callback(scheduler.shutdown, wait=False)
        daemon = Daemon(station, scheduler)
        stack.push_async_callback(daemon.follow, False)

        async def follow_duty(_: object = None) -> None:
            await daemon.follow(await duty.claim())

        await follow_duty()
        if not station.on_duty:
            log.info("standing by; another daemon is on duty")
        following = chores.start([chores.every(1, "taking duty", follow_duty)])
        stack.push_async_callback(chores.cancel, following)
        yield daemon


async def serve(site: Site) -> None:
    signals = chores.Signals()
    async with running(site) as daemon:
        while await signals.reload_wanted():
            await daemon.reload()
        log.info("stopping")
