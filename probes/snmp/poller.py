"""Polls every device on time, each in a task of its own so that a silent one delays no other."""

import asyncio
from collections.abc import Callable, Sequence
from datetime import datetime

import structlog
from apscheduler.schedulers.asyncio import AsyncIOScheduler

from probes.circuit import Circuit
from probes.polling.clock import CurrentWatch
from probes.polling.reach import Reach
from probes.polling.resolver import Host
from probes.polling.schedule import BURST, StaggeredSchedule
from probes.polling.stats import Stats
from probes.snmp.community import CommunitySession
from probes.snmp.device import Device
from probes.snmp.session import Session
from probes.snmp.settings import Credentials, SnmpSettings
from probes.snmp.transport import Transport

log = structlog.get_logger()

Connect = Callable[[Transport, Host, Credentials, float], Session]
_Key = tuple[str, Credentials]

# A trap is confirmed at once, and again when the agent's cache has had time to catch up with it.
# The pauses also keep a storm of traps from becoming a storm of polls.
_CONFIRM_PAUSES = (1.0, 3.0)


def connect(transport: Transport, host: Host, credentials: Credentials, timeout: float) -> Session:
    """Makes a session for the credentials' version of SNMP. Nothing is sent yet."""
    if credentials.version != "3":
        return CommunitySession(transport, host, credentials, timeout)
    from probes.snmp.v3 import UserSession  # pysnmp is slow to import, and only v3 needs it

    return UserSession(transport, host, credentials, timeout)


class Poller:
    """Polls every device once an interval, and at once when a trap comes from it."""

    def __init__(
        self,
        watch: CurrentWatch,
        scheduler: AsyncIOScheduler,
        stats: Stats,
        connect: Connect = connect,
        reach: Reach | None = None,
    ) -> None:
        self.schedule: StaggeredSchedule[Device] = StaggeredSchedule(
            scheduler, "poll devices", self._start
        )
        self.devices: dict[_Key, Device] = {}
        self._watch = watch
        self._stats = stats
        self._connect = connect
        self._transport = Transport()
        self._reach = reach or Reach(watch)
        self._reach.on_cut_off = self._cut_off
        self._polling: dict[Device, asyncio.Task[None]] = {}
        self._confirming: dict[Device, asyncio.Task[None]] = {}
        self._trapped: set[Device] = set()

    def configure(self, circuits: Sequence[Circuit], settings: SnmpSettings) -> None:
        """Sets what is polled. The circuits must have passed `check_circuits`."""
        shares: dict[_Key, list[Circuit]] = {}
        for circuit in circuits:
            if circuit.is_polled and (credentials := settings.credentials(circuit.auth)):
                shares.setdefault((circuit.device, credentials), []).append(circuit)

        self._match_devices(shares, settings.timeout.total_seconds())
        changed = []
        for key, share in shares.items():
            if self._assign(self.devices[key], share):
                changed.append(self.devices[key])
            for link in self.devices[key].links.trackers:
                link.poll_seconds = settings.interval.total_seconds()
        self._assign_probed(circuits, shares)

        restarted = self.schedule.assign(list(self.devices.values()), settings.interval)
        if not restarted and len(changed) <= BURST:
            for device in changed:
                self._begin(device, scheduled=False)

    def confirm(self, device: Device) -> None:
        """Polls a device a few times, soon, because it sent a trap.

        The trap itself is never evidence: it can be lost, late or out of order.
        """
        self._trapped.add(device)
        if device not in self._confirming:
            self._confirming[device] = asyncio.create_task(self._confirm(device))

    async def stop(self) -> None:
        self.schedule.stop()
        tasks = [*self._polling.values(), *self._confirming.values()]
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)
        self._transport.close()

    def _match_devices(self, shares: dict[_Key, list[Circuit]], timeout: float) -> None:
        """Keeps each device that stays, even if its credentials change, and lets the others go."""
        old, self.devices = self.devices, {}
        spare: dict[str, list[Device]] = {}
        for key, device in old.items():
            if key not in shares:
                self._cancel(self._polling, device)
                self._cancel(self._confirming, device)
                spare.setdefault(device.name, []).append(device)
        for key, share in shares.items():
            name, credentials = key
            if key in old:
                device = old[key]
                device.agent.session.timeout = timeout
            else:
                host = Host(share[0].host, share[0].port)
                session = self._connect(self._transport, host, credentials, timeout)
                if spare.get(name):
                    device = spare[name].pop()
                    device.reconnect(host, credentials, session)
                else:
                    device = Device(name, host, credentials, session, self._watch, self._reach)
            self.devices[key] = device
        for devices in spare.values():
            for device in devices:
                self._assign(device, [])

    def _assign(self, device: Device, circuits: Sequence[Circuit]) -> bool:
        """Gives a device its circuits. Returns True if that changed its links."""
        before = device.links.trackers
        for link in device.assign(circuits):
            link.retire("no longer polled: the circuit was removed or changed")
        if device.links.trackers is before:
            return False
        self._cancel(self._polling, device)  # it would speak for circuits that are gone
        return True

    def _assign_probed(
        self, circuits: Sequence[Circuit], shares: dict[_Key, list[Circuit]]
    ) -> None:
        """Tells each device which other circuits' probes it sends or answers."""
        by_host: dict[str, list[_Key]] = {}
        for key, share in shares.items():
            self.devices[key].probed = [circuit.name for circuit in share if not circuit.has_link]
            by_host.setdefault(share[0].host.lower(), []).append(key)
        for circuit in circuits:
            keys = by_host.get(circuit.probed_host, [])
            if len(keys) == 1 and circuit not in shares[keys[0]]:
                self.devices[keys[0]].probed.append(circuit.name)

    def _cut_off(self, since: datetime) -> None:
        for device in self.devices.values():
            for link in device.links.trackers:
                link.cut_off(since)

    @staticmethod
    def _cancel(tasks: dict[Device, asyncio.Task[None]], device: Device) -> None:
        if task := tasks.pop(device, None):
            task.cancel()

    def _start(self, device: Device, late: bool) -> None:
        # Waiting out a silent device's timeout is not lateness of ours.
        overran = device in self._polling and device.answering and device not in self._confirming
        if late or overran:
            self._stats.late_polls += 1
        self._begin(device, scheduled=True)

    def _begin(self, device: Device, *, scheduled: bool) -> asyncio.Task[None]:
        if device not in self._polling:
            self._polling[device] = asyncio.create_task(self._poll(device, scheduled))
        return self._polling[device]

    async def _poll(self, device: Device, scheduled: bool) -> None:
        started = self._watch.monotonic()
        if failure := await device.poll(scheduled=scheduled):
            self._stats.errors[failure.kind] += 1
        self._stats.polls += 1
        self._stats.poll_seconds += self._watch.monotonic() - started
        del self._polling[device]

    async def _confirm(self, device: Device) -> None:
        pauses: list[float] = []
        while True:
            if device in self._trapped:
                self._trapped.remove(device)
                device.note_trap()
                pauses = list(_CONFIRM_PAUSES)
            if under_way := self._polling.get(device):
                await asyncio.wait([under_way])  # its replies may be older than the trap
            await asyncio.wait([self._begin(device, scheduled=False)])
            if not pauses and device not in self._trapped:
                break
            await self._pause(device, pauses.pop(0) if pauses else 1.0)
        del self._confirming[device]

    async def _pause(self, device: Device, seconds: float) -> None:
        """Waits that long, or until the next whole second after another trap."""
        for _ in range(round(seconds)):
            await asyncio.sleep(1)
            if device in self._trapped:
                return
