"""The built-in prober: a round of ICMP or TCP probes for each circuit, once an interval."""

import asyncio
from collections.abc import Sequence
from dataclasses import dataclass

import structlog
from apscheduler.schedulers.asyncio import AsyncIOScheduler

from probes.circuit import Circuit
from probes.facts import Sample
from probes.latency.echo import Pinger, handshake
from probes.latency.settings import ProberSettings
from probes.parsing.settings import parse_address
from probes.polling.clock import CurrentWatch
from probes.polling.resolver import Endpoint, Host
from probes.polling.schedule import StaggeredSchedule
from probes.polling.stats import Stats

log = structlog.get_logger()

PROBES = ("icmp", "tcp")
_SPACING_SECONDS = 0.2  # back to back, a round's probes would all meet the same full queue


@dataclass(eq=False, slots=True)
class Target:
    circuit: str
    probe: str
    host: Host
    problem: str = ""  # the last one logged


def address_of(circuit: Circuit) -> tuple[str, int]:
    """Raises ValueError, which says what to write."""
    icmp = circuit.probe == "icmp"
    try:
        host, port = parse_address(circuit.target, 0)
        if (port == 0) == icmp:
            return host, port
    except ValueError:
        pass
    raise ValueError(
        "write the host to ping, with no port, such as 192.0.2.2"
        if icmp
        else "write the host and port to connect to, such as 192.0.2.2:22"
    )


class Prober:
    def __init__(self, watch: CurrentWatch, scheduler: AsyncIOScheduler, stats: Stats) -> None:
        self.schedule: StaggeredSchedule[Target] = StaggeredSchedule(
            scheduler, "probe circuits", self._start
        )
        self.targets: dict[tuple[str, str, str], Target] = {}
        self._watch = watch
        self._stats = stats
        self._settings = ProberSettings()
        self._pinger = Pinger()
        self._rounds: dict[Target, asyncio.Task[None]] = {}

    def configure(self, circuits: Sequence[Circuit], settings: ProberSettings) -> None:
        """Takes circuits that have been checked."""
        old, self.targets, self._settings = self.targets, {}, settings
        for circuit in circuits:
            if circuit.probe in PROBES:
                key = (circuit.name, circuit.probe, circuit.target)
                target = old.pop(key, None)
                self.targets[key] = target or Target(*key[:2], Host(*address_of(circuit)))
        for target in old.values():
            if task := self._rounds.get(target):
                task.cancel()
        self.schedule.assign(list(self.targets.values()), settings.interval)

    async def stop(self) -> None:
        self.schedule.stop()
        tasks = list(self._rounds.values())
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)
        self._pinger.close()

    async def probe(self, target: Target) -> None:
        """One round. A probe that could not be sent is neither sent nor lost."""
        self._stats.probe_rounds += 1
        try:
            endpoint = await target.host.resolve()
        except OSError as error:
            self._complain(target, error)
            return
        count, started_at = self._settings.count, self._watch.now()
        spacing = min(_SPACING_SECONDS, self._settings.interval.total_seconds() / count / 2)
        outcomes = await asyncio.gather(
            *(self._send(target, endpoint, n * spacing) for n in range(count))
        )
        errors = [outcome for outcome in outcomes if isinstance(outcome, OSError)]
        answers = [outcome for outcome in outcomes if isinstance(outcome, int)]
        if errors:
            self._complain(target, errors[0])
        else:
            target.problem = ""
        if len(errors) < count:
            self._watch.emit(
                Sample(
                    circuit=target.circuit,
                    source=target.probe,
                    time=started_at,
                    sent=count - len(errors),
                    received=len(answers),
                    rtt_ns=sum(answers),
                )
            )

    async def _send(self, target: Target, endpoint: Endpoint, delay: float) -> int | OSError | None:
        await asyncio.sleep(delay)
        send = self._pinger.ping if target.probe == "icmp" else handshake
        try:
            return await send(endpoint, self._settings.timeout.total_seconds())
        except OSError as error:
            return error

    def _complain(self, target: Target, error: OSError) -> None:
        self._stats.probe_errors += 1
        if str(error) != target.problem:
            target.problem = str(error)
            log.error("cannot probe", circuit=target.circuit, reason=target.problem)

    def _start(self, target: Target, late: bool) -> None:
        self._stats.late_probes += late
        if target not in self._rounds:
            self._rounds[target] = asyncio.create_task(self.probe(target))
            self._rounds[target].add_done_callback(lambda _: self._rounds.pop(target))
