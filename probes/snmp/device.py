"""One poll of one device: its circuits' interfaces, then its own measurements."""

from collections.abc import Sequence
from datetime import datetime

import structlog

from probes.circuit import Circuit
from probes.polling.clock import CurrentWatch
from probes.polling.resolver import Host
from probes.snmp import mib, pdu
from probes.snmp.agent import MOST_VALUES, Agent
from probes.snmp.ber import Value
from probes.snmp.interfaces import InterfaceTable, Match
from probes.snmp.link import MISSES, LinkTracker
from probes.snmp.measurements import MEASUREMENTS, RouterMeasurement
from probes.snmp.pdu import Request
from probes.snmp.session import Session, SnmpError
from probes.snmp.settings import Credentials
from probes.snmp.uptime import Poll

log = structlog.get_logger()

_PER_LINK = 4  # values
_LINKS_PER_REQUEST = (MOST_VALUES - 1) // _PER_LINK
_UPTIME_ONLY = Request(pdu.GET, [mib.SYS_UP_TIME])
# How often the names are walked: for one that is missing, and for one that may have become shared.
_LONGEST_SEARCH_WAIT = 300.0
_REVIEW_SECONDS = 3600.0
_STALL_SECONDS = 2.0


class RecentAnswers:
    """The last two devices to answer, which show that this host's own network works."""

    def __init__(self) -> None:
        self._latest = self._other = ("", float("-inf"))

    def answered(self, device: str, at: float) -> None:
        if device != self._latest[0]:
            self._other = self._latest
        self._latest = (device, at)

    def any_since(self, at: float, besides: str) -> bool:
        """Whether any device other than `besides` has answered since `at`."""
        latest_device, _ = self._latest
        _, answered_at = self._other if latest_device == besides else self._latest
        return answered_at >= at


class _WatchLapsedError(Exception):
    """The process stalled during the poll, so its replies are of unknown age."""


class Device:
    """One router or switch, polled with one set of credentials for all of its circuits.

    It finds each circuit's interface by name, asks for their states in as few requests as it can,
    and passes each circuit's values, or the failure, to that circuit's LinkTracker.
    """

    def __init__(
        self,
        name: str,
        host: Host,
        credentials: Credentials,
        session: Session,
        watch: CurrentWatch,
        answers: RecentAnswers,
    ) -> None:
        self.name = name
        self.host = host
        self.credentials = credentials
        self.agent = Agent(session, watch.monotonic)
        self.links: list[LinkTracker] = []
        self.failures = 0  # polls in a row
        self._watch = watch
        self._answers = answers
        self._measurements: list[tuple[RouterMeasurement, Request]] = []
        self._groups: list[tuple[list[LinkTracker], Request]] = []
        self._not_found: dict[LinkTracker, str] = {}
        self._uptime: Poll | None = None  # the last poll that had a sysUpTime
        self._answered_in = ""  # the id of the watch in which it last answered
        self._polled_in = ""
        self._polled_at = 0.0
        self._replies_before = 0
        self._search_at = self._search_wait = 0.0

    def assign(self, circuits: Sequence[Circuit]) -> list[LinkTracker]:
        """Sets the device's circuits, and returns the links that are no longer watched.

        What is known of an unchanged circuit is kept.
        """
        old = {(link.circuit.name, link.circuit.interface): link for link in self.links}
        links = []
        for circuit in circuits:
            if circuit.interface:
                link = old.pop((circuit.name, circuit.interface), None)
                links.append(link or LinkTracker(circuit, self._watch))
                links[-1].circuit = circuit
        if links != self.links:
            self.links = links
            self._group()
            self.search_soon()

        kept = {_test_of(pair[0].circuit): pair for pair in self._measurements}
        self._measurements = [
            kept.get(_test_of(circuit)) or _measure(circuit)
            for circuit in circuits
            if circuit.probe in MEASUREMENTS
        ]
        return list(old.values())

    def reconnect(self, host: Host, credentials: Credentials, session: Session) -> None:
        self.host, self.credentials, self.agent.session = host, credentials, session
        self._answered_in = ""  # a mistyped community must not look like isolation
        self._search_at = 0.0  # the new credentials may see other interfaces

    @property
    def answering(self) -> bool:
        """Whether the poll under way has had any reply."""
        return self.agent.replies > self._replies_before

    def search_soon(self) -> None:
        if any(link.match is None for link in self.links):
            self._search_at = self._search_wait = 0.0

    async def poll(self, *, scheduled: bool = True) -> SnmpError | None:
        """Polls the interfaces and measurements once, and returns the error if that failed.

        Only a scheduled poll can count as a miss. Otherwise a few traps could make a device
        unreachable within seconds.
        """
        started_at, started = self._watch.now(), self._watch.monotonic()
        self._polled_in = self._watch.id
        self._replies_before = self.agent.replies
        unread, failure = set(self.links), None
        try:
            if self.failures:
                # The smallest question tells a dead device from one that drops large replies.
                await self.agent.get(_UPTIME_ONLY)
            await self._poll_links(unread)
            await self._poll_measurements()
        except _WatchLapsedError:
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
            self._answers.answered(self.name, self._watch.monotonic())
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
        self.failures += 1
        if self.failures == MISSES:
            log.warning("device cannot be polled", device=self.name, reason=str(failure))
        # A wrong community is met with silence too, hence the need for an earlier answer.
        alone = (
            failure.kind == "timeout"
            and not self.answering
            and self._answered_in == self._polled_in
            and self._answers.any_since(self._polled_at, besides=self.name)
        )
        for link in self.links:
            if link in unread:
                link.miss(started_at, str(failure), alone=alone)

    async def _poll_links(self, unread: set[LinkTracker]) -> None:
        moved = await self._read_links(unread)
        if self.links and (moved or self._watch.monotonic() >= self._search_at):
            await self._search()
            if await self._read_links(unread):
                raise SnmpError("reply", "the agent's interfaces are being renumbered")
        elif self._not_found and not self._groups:
            await self._get(_UPTIME_ONLY)
        for link, reason in self._not_found.items():
            link.not_found(reason)
            unread.discard(link)

    async def _read_links(self, unread: set[LinkTracker]) -> bool:
        """Polls the unread links. Returns True if some name is no longer at its index."""
        moved = False
        for links, request in self._groups:
            if unread.isdisjoint(links):
                continue
            poll, values = await self._get(request)
            for link, at in zip(links, range(1, len(values), _PER_LINK), strict=True):
                if link.observe(poll, values[at : at + _PER_LINK]):
                    unread.discard(link)
                else:
                    moved = True
        return moved

    async def _search(self) -> None:
        """Walks the interface names to find each circuit's ifIndex, and plans the next walk."""
        now = self._watch.monotonic()
        wanted = [link.circuit.interface for link in self.links]
        table = await InterfaceTable.read(self.agent, wanted)
        self._not_found = {}
        for link in self.links:
            found = table.find(link.circuit.interface)
            link.bind(found if isinstance(found, Match) else None)
            if isinstance(found, str):
                self._not_found[link] = found
        self._group()
        if self._not_found:
            self._search_at = now + self._search_wait
            self._search_wait = min(self._search_wait * 2 + 1, _LONGEST_SEARCH_WAIT)
        else:
            self._search_at, self._search_wait = now + _REVIEW_SECONDS, 0.0

    def _group(self) -> None:
        self._not_found = {
            link: self._not_found[link] for link in self.links if link in self._not_found
        }
        found = [link for link in self.links if link.match]
        self._groups = []
        for start in range(0, len(found), _LINKS_PER_REQUEST):
            links = found[start : start + _LINKS_PER_REQUEST]
            oids = (oid for link in links if link.match for oid in link.match.oids)
            self._groups.append((links, Request(pdu.GET, (mib.SYS_UP_TIME, *oids))))

    async def _poll_measurements(self) -> None:
        for measurement, request in self._measurements:
            poll, values = await self._get(request)
            if sample := await measurement.observe(self.agent, poll, values[1:]):
                self._watch.emit(sample)

    async def _get(self, request: Request) -> tuple[Poll, tuple[Value, ...]]:
        answer = await self.agent.get(request)
        at, monotonic = self._watch.now(), self._watch.monotonic()
        if self._watch.id != self._polled_in:
            raise _WatchLapsedError
        round_trip = answer.answered - answer.asked
        if round_trip > self.agent.session.timeout + _STALL_SECONDS:
            raise SnmpError("local", "this host was too busy to read the reply in time")
        ticks = mib.number(answer.values[0])
        poll = Poll(self._polled_in, at, monotonic, monotonic - answer.asked, ticks)
        if self._uptime is not None:
            poll.follow(self._uptime)
            if poll.boots != self._uptime.boots:
                self.search_soon()
        if ticks is not None:
            self._uptime = poll
        return poll, answer.values


def _test_of(circuit: Circuit) -> tuple[str, str | None, str]:
    return circuit.name, circuit.probe, circuit.target


def _measure(circuit: Circuit) -> tuple[RouterMeasurement, Request]:
    measurement = MEASUREMENTS[circuit.probe](circuit)
    return measurement, Request(pdu.GET, (mib.SYS_UP_TIME, *measurement.oids))
