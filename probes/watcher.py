"""Watches the network: polls, traps and probes go in, and facts come out."""

import asyncio
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import TYPE_CHECKING

from apscheduler.schedulers.asyncio import AsyncIOScheduler

from probes.circuit import Circuit
from probes.circuit_checks import check_circuits
from probes.facts import HEARTBEAT_SECONDS, Fact
from probes.latency.prober import Prober
from probes.latency.settings import ProberSettings
from probes.parsing.problems import InputError
from probes.polling.clock import Clock, CurrentWatch
from probes.polling.reach import Reach
from probes.polling.stats import Stats
from probes.snmp.poller import Poller
from probes.snmp.settings import SnmpSettings

if TYPE_CHECKING:
    from probes.snmp.traps import TrapReceiver


class Watcher:
    """Runs the SNMP poller, the prober, the trap receiver and the heartbeat of one observer."""

    def __init__(
        self,
        observer: str,
        emit: Callable[[Fact], None],
        scheduler: AsyncIOScheduler,
        *,
        clock: Clock | None = None,
    ) -> None:
        self.stats = Stats()
        self._watch = CurrentWatch(observer, emit, clock or Clock())
        self._reach = Reach(self._watch)
        self._poller = Poller(self._watch, scheduler, self.stats, reach=self._reach)
        self._prober = Prober(self._watch, scheduler, self.stats, self._reach)
        self._traps: TrapReceiver | None = None
        self._heartbeats: asyncio.Task[None] | None = None
        self._beat_seconds = float(HEARTBEAT_SECONDS)

    async def configure(
        self, circuits: Sequence[Circuit], snmp: SnmpSettings, prober: ProberSettings
    ) -> None:
        """Starts watching, or applies a reload. If it raises InputError, nothing has changed."""
        if problems := list(check_circuits(circuits, snmp)):
            raise InputError(problems)
        self._listen(snmp.traps)

        self._beat_seconds = min(HEARTBEAT_SECONDS, snmp.interval.total_seconds())
        self._watch.beat()
        self._reach.configure(circuits)
        self._poller.configure(circuits, snmp)
        self._prober.configure(circuits, prober)
        if self._traps is not None:
            self._traps.admit(self._poller.devices.values())
        if self._heartbeats is None:
            self._heartbeats = asyncio.create_task(self._keep_beating())

    def renew(self, watch: str) -> None:
        """Replaces a watch whose LinkReadings were lost, so that every state is sent again."""
        if watch == self._watch.id and self._heartbeats is not None:
            self._watch.renew()
            self._poller.schedule.restart()

    async def stop(self) -> None:
        heartbeats, self._heartbeats = self._heartbeats, None
        if heartbeats is None:
            return
        heartbeats.cancel()
        with suppress(asyncio.CancelledError):
            await heartbeats
        self._listen(None)
        await self._poller.stop()
        await self._prober.stop()
        self._reach.flush()
        self._watch.beat(stopped=True)

    def _listen(self, address: tuple[str, int] | None) -> None:
        old = self._traps
        if address == (old.address if old else None):
            return
        if address is None:
            self._traps = None
        else:
            from probes.snmp.traps import TrapReceiver  # pysnmp is slow to import

            self._traps = TrapReceiver(address, self._poller.confirm, self.stats)
        if old is not None:
            old.close()

    async def _keep_beating(self) -> None:
        """Emits heartbeats, and keeps both schedules running.

        It uses the event loop's timer, because a step of the clock can stop the scheduler's.
        """
        while True:
            watch = self._watch.id
            await asyncio.sleep(self._beat_seconds)
            self._watch.beat()
            if self._watch.id != watch:
                self._poller.schedule.restart()
            self._poller.schedule.keep_going()
            self._prober.schedule.keep_going()
