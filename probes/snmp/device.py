"""One poll of one device: its circuits' interfaces, then its own measurements."""

from collections.abc import Sequence
from datetime import datetime, timedelta

import structlog

from probes.circuit import Circuit
from probes.facts import LinkEvent, Reason
from probes.polling.clock import CurrentWatch
from probes.polling.reach import MISSES, Reach
from probes.polling.resolver import Host
from probes.snmp import mib, pdu
from probes.snmp.agent import Agent
from probes.snmp.ber import Value
from probes.snmp.link import LinkTracker
from probes.snmp.links import UPTIME_ONLY, Links
from probes.snmp.measurements import MEASUREMENTS, RouterMeasurement
from probes.snmp.pdu import Request
from probes.snmp.session import Session, SnmpError, WatchLapsedError
from probes.snmp.settings import Credentials
from probes.snmp.uptime import Poll

log = structlog.get_logger()

_STALL_SECONDS = 2.0
_RECENT_BOOT = timedelta(hours=1)


class Device:
    """One router or switch, polled with one set of credentials for all of its circuits.

    It times each reply, and tells each circuit's LinkTracker what a failed poll suggests.
    """

    def __init__(
        self,
        name: str,
        host: Host,
        credentials: Credentials,
        session: Session,
        watch: CurrentWatch,
        reach: Reach,
    ) -> None:
        self.name = name
        self.host = host
        self.credentials = credentials
        self.agent = Agent(session, watch.monotonic)
        self.links = Links(self.agent, watch, self._get)
        self.failures = 0  # polls in a row
        self.probed: list[str] = []  # other circuits, whose probes it sends or answers
        self._watch = watch
        self._reach = reach
        self._measurements: list[tuple[RouterMeasurement, Request]] = []
        self._uptime: Poll | None = None  # the last poll that had a sysUpTime
        self._answered_in = ""  # the id of the watch in which it last answered
        self._polled_in = ""
        self._polled_at = 0.0
        self._replies_before = 0
        self._trapped = False  # since its last scheduled poll failed

    def assign(self, circuits: Sequence[Circuit]) -> list[LinkTracker]:
        """Sets the device's circuits, and returns the links that are no longer watched."""
        kept = {_test_of(pair[0].circuit): pair for pair in self._measurements}
        self._measurements = [
            kept.get(_test_of(circuit)) or _measure(circuit)
            for circuit in circuits
            if circuit.probe in MEASUREMENTS
        ]
        return self.links.assign(circuits)

    def reconnect(self, host: Host, credentials: Credentials, session: Session) -> None:
        self.host, self.credentials, self.agent.session = host, credentials, session
        self._answered_in = ""  # a mistyped community must not look like isolation
        self.links.search_soon(even_if_found=True)  # the new credentials may see other interfaces

    @property
    def answering(self) -> bool:
        """Whether the poll under way has had any reply."""
        return self.agent.replies > self._replies_before

    def note_trap(self) -> None:
        self._trapped = True
        self.links.search_soon()

    async def poll(self, *, scheduled: bool = True) -> SnmpError | None:
        """Polls the interfaces and measurements once, and returns the error if that failed.

        Only a scheduled poll can count as a miss. Otherwise a few traps could make a device
        unreachable within seconds.
        """
        started_at, started = self._watch.now(), self._watch.monotonic()
        self._polled_in = self._watch.id
        self._replies_before = self.agent.replies
        unread, failure = set(self.links.trackers), None
        try:
            if self.failures:
                # The smallest question tells a dead device from one that drops large replies.
                await self.agent.get(UPTIME_ONLY)
            await self.links.poll(unread)
            await self._poll_measurements()
        except WatchLapsedError:
            return None
        except SnmpError as error:
            failure = error
        except Exception as error:
            # Counted as a miss, or the last state would stand for as long as the fault lasts.
            if not self.failures:
                log.exception("poll failed", device=self.name)
            failure = SnmpError("internal", f"the poll failed with {type(error).__name__}")
        if self.answering:
            self._answered_in = self._polled_in
        if self.answering or (failure and failure.answered):
            self._reach.answered(self.name)
        if failure is None:
            if self.failures >= MISSES:
                log.info("device answers again", device=self.name)
            self.failures = 0
        elif scheduled:
            self._fail(failure, unread, started_at)
        if scheduled:
            self._polled_at = started
        return failure

    def _fail(self, failure: SnmpError, unread: set[LinkTracker], started_at: datetime) -> None:
        self._watch.now()
        if self._watch.id != self._polled_in:
            return
        if failure.kind == "timeout" and self.answering and self.failures:
            self.agent.ask_for_less()
        # What came before the first failed poll may have come before the circuit failed.
        trapped, self._trapped = self._trapped and self.failures > 0, False
        crossed_after = self._polled_at if self.failures else float("inf")
        self.failures += 1
        if self.failures == MISSES:
            log.warning("device cannot be polled", device=self.name, reason=str(failure))
            for measurement, _ in self._measurements:
                if sample := measurement.interrupt(started_at):
                    self._watch.emit(sample)
        if self.answering or failure.answered or trapped:
            why = Reason.ANSWERED
        else:
            self._reach.missed(self.name, started_at)
            why = Reason.CUT_OFF if self._reach.cut_off else Reason.NONE
        # A wrong community is met with silence too, hence the need for an earlier answer.
        alone = (
            failure.kind == "timeout"
            and why is Reason.NONE
            and self._answered_in == self._polled_in
            and self._reach.any_since(self._polled_at, besides=self.name)
        )
        for link in self.links.trackers:
            if link in unread:
                crossed = self._reach.crossed_since(crossed_after, link.circuit.name)
                link.miss(started_at, str(failure), alone=alone and not crossed, why=why)

    async def _poll_measurements(self) -> None:
        for measurement, request in self._measurements:
            poll, values = await self._get(request)
            if sample := await measurement.observe(self.agent, poll, values[1:]):
                self._watch.emit(sample)

    async def _get(self, request: Request) -> tuple[Poll, tuple[Value, ...]]:
        answer = await self.agent.get(request)
        at, monotonic = self._watch.now(), self._watch.monotonic()
        if self._watch.id != self._polled_in:
            raise WatchLapsedError
        round_trip = answer.answered - answer.asked
        if round_trip > self.agent.session.timeout + _STALL_SECONDS:
            raise SnmpError("local", "this host was too busy to read the reply in time")
        ticks = mib.number(answer.values[0])
        poll = Poll(self._polled_in, at, monotonic, monotonic - answer.asked, ticks)
        if self._uptime is not None:
            poll.follow(self._uptime)
            if poll.boots != self._uptime.boots:
                self.links.search_soon()
                self._note_boot(poll)
        elif poll.booted_at and at - poll.booted_at < _RECENT_BOOT:
            self._note_boot(poll)
        if ticks is not None:
            self._uptime = poll
        return poll, answer.values

    def _note_boot(self, poll: Poll) -> None:
        """Records a reboot for the circuits whose probes it will have interrupted."""
        at, detail = poll.booted_at or poll.at, f"{self.name} sysUpTime={poll.ticks}"
        for circuit in self.probed:
            self._watch.emit(
                LinkEvent(circuit=circuit, source="snmp", event="reboot", at=at, detail=detail)
            )


def _test_of(circuit: Circuit) -> tuple[str, str | None, str]:
    return circuit.name, circuit.probe, circuit.target


def _measure(circuit: Circuit) -> tuple[RouterMeasurement, Request]:
    measurement = MEASUREMENTS[circuit.probe](circuit)
    return measurement, Request(pdu.GET, (mib.SYS_UP_TIME, *measurement.oids))
