"""The built-in prober: a round of ICMP or TCP probes for each circuit, once an interval."""

import asyncio
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise

import structlog
from apscheduler.schedulers.asyncio import AsyncIOScheduler

from probes.circuit import Circuit
from probes.facts import Sample
from probes.latency.echo import Pinger, handshake
from probes.latency.settings import PROBES, ProberSettings, address_of
from probes.polling.clock import CurrentWatch
from probes.polling.reach import Reach
from probes.polling.resolver import Endpoint, Host, family_of
from probes.polling.schedule import StaggeredSchedule
from probes.polling.stats import Stats
from probes.runtime.last_error import LastError

log = structlog.get_logger()

_SPACING_SECONDS = 0.2  # back to back, a round's probes would all meet the same full queue


@dataclass(eq=False, slots=True)
class ProbeTarget:
    """The host that is probed for one circuit, and the kind of probe."""

    circuit: str
    probe: str
    host: Host
    source: str  # the address to send from; blank lets the routing table choose
    route: str
    last_error: LastError = field(default_factory=LastError)


class Prober:
    """Probes each circuit's target once an interval, and emits a sample for each round."""

    def __init__(
        self,
        watch: CurrentWatch,
        scheduler: AsyncIOScheduler,
        stats: Stats,
        reach: Reach | None = None,
    ) -> None:
        self.schedule: StaggeredSchedule[ProbeTarget] = StaggeredSchedule(
            scheduler, "probe circuits", self._start
        )
        self.targets: dict[tuple[str, str], ProbeTarget] = {}
        self._watch = watch
        self._stats = stats
        self._settings = ProberSettings()
        self._reach = reach or Reach(watch)
        self._pingers: dict[str, Pinger] = {}  # by source address
        self._rounds: dict[ProbeTarget, asyncio.Task[None]] = {}

    def configure(self, circuits: Sequence[Circuit], settings: ProberSettings) -> None:
        """Sets what is probed. The circuits must have passed `check_circuits`."""
        old, self.targets, self._settings = self.targets, {}, settings
        for circuit in circuits:
            if circuit.probe in PROBES:
                key, source = (circuit.name, circuit.route), circuit.probe_from
                target = old.pop(key, None)
                if target is None:
                    host = Host(*address_of(circuit), family=family_of(source))
                    target = ProbeTarget(circuit.name, circuit.probe, host, source, circuit.route)
                self.targets[key] = target
                self._pingers.setdefault(source, Pinger(source))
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
        for pinger in self._pingers.values():
            pinger.close()

    async def probe(self, target: ProbeTarget) -> None:
        """Runs one round, and emits its sample.

        A probe that could not be sent counts as neither sent nor lost. If none could be, the
        sample says so, and the time until the next round is unknown.
        """
        self._stats.probe_rounds += 1
        started_at = self._watch.now()
        outcomes = await self._send_round(target)
        errors = [outcome for outcome in outcomes if isinstance(outcome, OSError)]
        answers = [outcome for outcome in outcomes if isinstance(outcome, int)]
        if errors:
            self._record_failure(target, errors[0])
        else:
            target.last_error.clear()
        if answers:
            self._reach.answered(target.route)
        else:
            self._reach.missed(target.route, started_at)
        changes = [abs(later - earlier) for earlier, later in pairwise(answers)]
        self._reach.emit(
            Sample(
                circuit=target.circuit,
                source=target.probe,
                time=started_at,
                sent=len(outcomes) - len(errors),
                received=len(answers),
                rtt_ns=sum(answers),
                jitter_ns=sum(changes) // len(changes) if changes else None,
            )
        )

    async def _send_round(self, target: ProbeTarget) -> Sequence[int | OSError | None]:
        try:
            endpoint = await target.host.resolve()
        except OSError as error:
            return [error]
        count = self._settings.count
        spacing = min(_SPACING_SECONDS, self._settings.interval.total_seconds() / count / 2)
        return await asyncio.gather(
            *(self._send(target, endpoint, n * spacing) for n in range(count))
        )

    async def _send(
        self, target: ProbeTarget, endpoint: Endpoint, delay: float
    ) -> int | OSError | None:
        await asyncio.sleep(delay)
        timeout = self._settings.timeout.total_seconds()
        try:
            if target.probe == "icmp":
                return await self._pingers[target.source].ping(endpoint, timeout)
            return await handshake(endpoint, timeout, target.source)
        except OSError as error:
            return error

    def _record_failure(self, target: ProbeTarget, error: OSError) -> None:
        self._stats.probe_errors += 1
        if target.last_error.is_new(str(error)):
            log.error("cannot probe", circuit=target.circuit, reason=str(error))

    def _start(self, target: ProbeTarget, late: bool) -> None:
        if late:
            self._stats.late_probes += 1
        if target not in self._rounds:
            self._rounds[target] = asyncio.create_task(self.probe(target))
            self._rounds[target].add_done_callback(lambda _: self._rounds.pop(target))
