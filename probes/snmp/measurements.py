"""Round trips that a router measures itself: Cisco IP SLA, DISMAN-PING and Juniper RPM."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from datetime import datetime, timedelta

import structlog

from probes.circuit import Circuit
from probes.facts import EPOCH, Sample
from probes.runtime.last_error import LastError
from probes.snmp import mib
from probes.snmp.agent import Agent
from probes.snmp.ber import Oid, Value
from probes.snmp.uptime import Poll

log = structlog.get_logger()

_MS, _US = 1_000_000, 1_000  # in nanoseconds
_MOST_PROBES = 100_000  # in one test; more is a running total or garbage

RTT_LATEST: Oid = (1, 3, 6, 1, 4, 1, 9, 9, 42, 1, 2, 10, 1)
RTT_PRECISION: Oid = (1, 3, 6, 1, 4, 1, 9, 9, 42, 1, 2, 2, 1, 37)
RTT_COMPLETIONS: Oid = (1, 3, 6, 1, 4, 1, 9, 9, 42, 1, 3, 1, 1, 5)
PING_RESULTS: Oid = (1, 3, 6, 1, 2, 1, 80, 1, 3, 1)
PING_HISTORY_TIME: Oid = (1, 3, 6, 1, 2, 1, 80, 1, 4, 1, 5)
RPM_SUMMARY: Oid = (1, 3, 6, 1, 4, 1, 2636, 3, 50, 1, 2, 1)
RPM_AVERAGE: Oid = (1, 3, 6, 1, 4, 1, 2636, 3, 50, 1, 3, 1, 5)


@dataclass(frozen=True, slots=True)
class RouterResult:
    """The outcome of one finished test, as the router reports it."""

    stamp: object  # differs from one test to the next
    sent: int
    received: int
    mean_ns: int
    age: float | None = None  # seconds since it finished, where the router tells


class NoResultError(Exception):
    """The router has nothing that counts as an answer or a loss."""


class RouterMeasurement(ABC):
    """A latency test that a router runs itself. Each new result becomes a sample."""

    oids: tuple[Oid, ...]

    def __init__(self, circuit: Circuit) -> None:
        self.circuit = circuit
        self._stamp: object = None
        self._before: Poll | None = None
        self._last_sample: Sample | None = None
        self._interrupted_at = EPOCH
        self._last_error = LastError()

    @abstractmethod
    async def _read(
        self, agent: Agent, poll: Poll, values: tuple[Value, ...]
    ) -> RouterResult | None:
        """The last finished test, or None while one is under way."""

    async def observe(self, agent: Agent, poll: Poll, values: tuple[Value, ...]) -> Sample | None:
        try:
            result = await self._read(agent, poll, values)
        except NoResultError as error:
            if self._last_error.is_new(str(error)):
                log.warning("no measurement", circuit=self.circuit.name, reason=str(error))
            return self.interrupt(poll.at)
        if result is None:
            return None
        before, repeated = self._before, result.stamp == self._stamp
        self._before, self._stamp = poll, result.stamp
        self._last_error.clear()
        # The result found on starting is passed over. It may be days old, or have been counted
        # before a restart, and the router's clock cannot be relied on to tell.
        if before is None or repeated:
            return None
        time = poll.at
        if result.age is not None and result.age <= poll.monotonic - before.monotonic:
            earliest = max(before.at, self._interrupted_at) + timedelta(microseconds=1)
            time = max(time - timedelta(seconds=result.age), earliest)
        self._last_sample = Sample(
            circuit=self.circuit.name,
            source=self.circuit.probe or "",
            time=time,
            sent=result.sent,
            received=result.received,
            rtt_ns=result.mean_ns * result.received,
        )
        return self._last_sample

    def interrupt(self, at: datetime) -> Sample | None:
        """An empty round, so that the last result does not stand for time that was not measured."""
        last, self._last_sample = self._last_sample, None
        if last is None:
            return None
        self._interrupted_at = at
        return Sample(
            circuit=last.circuit, source=last.source, time=at, sent=0, received=0, rtt_ns=0
        )


class IpSla(RouterMeasurement):
    """A Cisco IP SLA operation, read from CISCO-RTTMON-MIB."""

    # Values of RttResponseSense, in CISCO-RTTMON-TC-MIB.
    _ANSWERED = (1, 3)  # ok, overThreshold
    # disconnected, timeout, notConnected, tcpConnectTimeout, and the two for no connection to a
    # responder: enableNoConnect and statsRetrieveNoConnect
    _LOST = (2, 4, 6, 12, 22, 31)
    _UNDER_WAY = (0, 5)  # other, busy
    _TIMEOUT = 4
    _MICROSECONDS = 2

    def __init__(self, circuit: Circuit) -> None:
        super().__init__(circuit)
        self._has_answered = False
        target = circuit.target
        if not (target.isdecimal() and len(target) <= 10 and 0 < int(target) < 1 << 31):
            raise ValueError("write the number of the IP SLA operation, such as 10")
        latest = ((*RTT_LATEST, column, int(target)) for column in (1, 2, 5))
        self.oids = (*latest, (*RTT_PRECISION, int(target)))

    async def _read(
        self, agent: Agent, poll: Poll, values: tuple[Value, ...]
    ) -> RouterResult | None:
        rtt, sense, stamp, precision = map(mib.number, values)
        if sense is None or not stamp:
            raise NoResultError(f"IP SLA operation {self.circuit.target} is absent or has not run")
        if sense in self._UNDER_WAY:
            return None
        if sense in self._LOST and sense != self._TIMEOUT and not self._has_answered:
            # It may have been answered before we started; the router keeps two hours' counts.
            counts = await agent.walk((*RTT_COMPLETIONS, int(self.circuit.target)))
            self._has_answered = any(map(mib.number, counts.values()))
        # With no answer ever, "not connected" more likely means that no responder is set up.
        if sense == self._TIMEOUT or (sense in self._LOST and self._has_answered):
            return RouterResult(stamp, 1, 0, 0, poll.age(stamp))
        if sense not in self._ANSWERED or rtt is None:
            # Dropped inside the router, for example, which is not the circuit's doing.
            raise NoResultError(f"rttMonLatestRttOperSense is {sense}")
        self._has_answered = True
        unit = _US if precision == self._MICROSECONDS else _MS
        return RouterResult(stamp, 1, 1, rtt * unit, poll.age(stamp))


class DismanPing(RouterMeasurement):
    """A ping test of DISMAN-PING-MIB (RFC 4560)."""

    _RUNNING = 1

    def __init__(self, circuit: Circuit) -> None:
        super().__init__(circuit)
        self._index = owner_and_test(circuit.target)
        self.oids = tuple((*PING_RESULTS, column, *self._index) for column in (1, 6, 7, 8, 10))

    async def _read(
        self, agent: Agent, poll: Poll, values: tuple[Value, ...]
    ) -> RouterResult | None:
        status, mean, received, sent = map(mib.number, values[:4])
        if status == self._RUNNING:
            return None  # a probe still on its way would look lost
        stamp: object = values[4]
        if received == 0:
            # The last good probe stands still, so only the history tells two losses apart.
            history = await agent.walk((*PING_HISTORY_TIME, *self._index))
            stamp = ("lost", tuple(history.items()))
        elif not isinstance(stamp, bytes):
            sent = None
        return _counted(self.circuit, stamp, sent, received, mean, _MS)


class Rpm(RouterMeasurement):
    """A Juniper RPM test, read from JUNIPER-RPM-MIB."""

    _LAST_COMPLETED_TEST, _ROUND_TRIP = 2, 1

    def __init__(self, circuit: Circuit) -> None:
        super().__init__(circuit)
        index = (*owner_and_test(circuit.target), self._LAST_COMPLETED_TEST)
        summary = ((*RPM_SUMMARY, column, *index) for column in (2, 3, 5))
        self.oids = (*summary, (*RPM_AVERAGE, *index, self._ROUND_TRIP))

    async def _read(self, agent: Agent, poll: Poll, values: tuple[Value, ...]) -> RouterResult:
        sent, received, date, mean = values
        counted = mib.number(sent) if isinstance(date, bytes) else None
        return _counted(self.circuit, date, counted, mib.number(received), mib.number(mean), _US)


def _counted(
    circuit: Circuit,
    stamp: object,
    sent: int | None,
    received: int | None,
    mean: int | None,
    unit: int,
) -> RouterResult:
    if not sent or received is None:
        raise NoResultError(f"the test {circuit.target} is absent or has not finished a run")
    if received > sent or sent > _MOST_PROBES or (received and mean is None):
        raise NoResultError(f"the test {circuit.target} shows counts that make no sense")
    return RouterResult(stamp, sent, received, (mean or 0) * unit)


def owner_and_test(target: str) -> Oid:
    """The index of pingCtlTable: two strings, each after its length (RFC 4560)."""
    owner, slash, test = target.encode().partition(b"/")
    if not slash or not test or max(len(owner), len(test)) > 32:
        raise ValueError("write the owner and the test's name, up to 32 bytes each, as owner/test")
    return (len(owner), *owner, len(test), *test)


MEASUREMENTS: dict[str | None, type[RouterMeasurement]] = {
    "ipsla": IpSla,
    "disman": DismanPing,
    "rpm": Rpm,
}
