"""Runs the poller over real UDP to awkward routers, on a clock that the test moves."""

from datetime import UTC, datetime, timedelta

from apscheduler.schedulers.asyncio import AsyncIOScheduler

from probes.circuit import Circuit
from probes.facts import HEARTBEAT_SECONDS, LinkEvent, LinkReading, Sample
from probes.polling.clock import Clock, CurrentWatch
from probes.polling.reach import Reach
from probes.polling.stats import Stats
from probes.snmp import mib, pdu
from probes.snmp.ber import Absent, Ticks
from probes.snmp.pdu import Reply
from probes.snmp.poller import Poller, connect
from probes.snmp.settings import SnmpSettings
from probes.snmp.simulator import SimulatedRouter
from tests.snmp.reference import ReferenceSession

START = datetime(2026, 11, 10, 13, 0, tzinfo=UTC)
COMMUNITY = "test-secret"
PATIENT, HASTY = 20, 0.04  # timeouts, for a device that should answer and one that should not


def offset(time):
    return round((time - START).total_seconds(), 2)


class HostTime:
    def __init__(self):
        self.elapsed = 0.0
        self.error = 0.0  # of the wall clock

    def monotonic(self):
        return 1000 + self.elapsed

    def wall(self):
        return START.timestamp() + self.elapsed + self.error

    def clock(self):
        return Clock(self.wall, self.monotonic)


class Router(SimulatedRouter):
    """Well behaved until one of these attributes is set."""

    silent = False
    refusal = 0  # the error status of every reply
    too_big_above = cut_above = drop_above = None  # bindings
    gen_err_for_absent = False
    no_bulk = drops_bulk = False
    frozen_uptime = None
    no_uptime = False
    requests = 0

    def uptime(self):
        return super().uptime() if self.frozen_uptime is None else Ticks(self.frozen_uptime)

    def set_uptime(self, ticks):
        self.booted = self._monotonic() - ticks / 100

    def set(self, name, column, value):
        self.objects[*column, self.indexes[name]] = value

    def set_last_change(self, name, ticks):
        self.set(name, mib.IF_LAST_CHANGE, Ticks(ticks))

    def remove(self, column):
        self.objects = {o: v for o, v in self.objects.items() if o[:-1] != column}

    def delete(self, index):
        self.objects = {oid: value for oid, value in self.objects.items() if oid[-1] != index}

    def add(self, name, index):
        """Makes an interface that is up, beside any other row of that name."""
        self.indexes[name] = index
        for column, value in {
            mib.IF_NAME: name.encode(),
            mib.IF_ADMIN_STATUS: mib.UP,
            mib.IF_OPER_STATUS: mib.UP,
            mib.IF_LAST_CHANGE: self.uptime(),
        }.items():
            self.set(name, column, value)

    def renumber(self, **new_indexes):
        moves = {self.indexes[name]: index for name, index in new_indexes.items()}
        self.objects = {(*o[:-1], moves.get(o[-1], o[-1])): v for o, v in self.objects.items()}
        self.indexes |= new_indexes

    def answer(self, version, request, oids):
        self.requests += 1
        if self.silent or (self.drops_bulk and request.kind == pdu.GET_BULK):
            return None

        def error(status, position=0):
            return Reply(status, position, oids, (None,) * len(oids))

        if self.refusal:
            return error(self.refusal)
        if request.kind == pdu.GET_BULK and (self.no_bulk or version == pdu.V1):
            return error(pdu.GEN_ERR, 1)
        reply = super().answer(pdu.V2C, request, oids)
        if self.no_uptime and reply.oids[0] == mib.SYS_UP_TIME:
            reply = reply._replace(values=(Absent.INSTANCE, *reply.values[1:]))
        absent = [n for n, value in enumerate(reply.values, 1) if isinstance(value, Absent)]
        if absent and version == pdu.V1:
            return error(pdu.NO_SUCH_NAME, absent[0])
        if absent and self.gen_err_for_absent and request.kind == pdu.GET:
            return error(pdu.GEN_ERR, absent[0])
        size = len(reply.oids)
        if size > (self.drop_above or size):
            return None
        if size > (self.too_big_above or size):
            return Reply(pdu.TOO_BIG, 0, (), ())
        return Reply(0, 0, reply.oids[: self.cut_above], reply.values[: self.cut_above])


class PollerHarness:
    """A poller with simulated routers, which polls when told and keeps the facts."""

    def __init__(self, path="lean", **credentials):
        self.time = HostTime()
        self.facts = []
        self.stats = Stats()
        self.credentials = credentials or {"community": COMMUNITY}
        self.routers = {}
        self.hasty = set()  # ports
        self._path = path
        self._references = []
        self.watch = CurrentWatch("local", self.facts.append, self.time.clock())
        self.reach = Reach(self.watch)
        scheduler = AsyncIOScheduler(timezone=UTC)  # never started: the test says when to poll
        self.poller = Poller(self.watch, scheduler, self.stats, self._connect, self.reach)

    async def __aenter__(self):
        return self

    async def __aexit__(self, *_):
        await self.poller.stop()
        for thing in (*self.routers.values(), *self._references):
            thing.close()

    def _connect(self, transport, host, credentials, timeout):
        if self._path == "lean":
            return connect(transport, host, credentials, timeout)
        self._references.append(ReferenceSession(host, credentials, timeout))
        return self._references[-1]

    async def router(self, *interfaces):
        router = Router(COMMUNITY, interfaces, monotonic=self.time.monotonic)
        router.port = await router.start()
        self.routers[router.port] = router
        return router

    async def watching(self, *interfaces, **options):
        """A router with a circuit named after each interface."""
        router = await self.router(*interfaces)
        self.configure(*(circuit(router, name, **options) for name in interfaces))
        return router

    def configure(self, *circuits):
        self.reach.configure(circuits)
        self.poller.configure(circuits, SnmpSettings(auth={"site": self.credentials}))

    def wait(self, seconds):
        while seconds > 0:
            self.time.elapsed += min(seconds, HEARTBEAT_SECONDS)
            seconds -= HEARTBEAT_SECONDS
            self.watch.beat()

    async def poll(self, after=0, times=1):
        for _ in range(times):
            self.wait(after)
            for device in self.poller.devices.values():
                port = device.host.port
                silent = port in self.hasty or getattr(self.routers.get(port), "silent", False)
                device.agent.session.timeout = HASTY if silent else PATIENT
                self.failure = await device.poll()
                assert self.failure is None or self.failure.kind != "internal"

    def of(self, kind, name=None):
        return [f for f in self.facts if isinstance(f, kind) and name in (None, f.circuit)]

    def link_readings(self, name=None):
        """(state, since, proven), with times in seconds from the start."""
        return [(r.state, offset(r.since), r.proven) for r in self.of(LinkReading, name)]

    def states(self, name=None):
        return [link_reading.state for link_reading in self.of(LinkReading, name)]

    def reasons(self, name=None):
        return [(each.state, each.reason) for each in self.of(LinkReading, name)]

    def events(self):
        return [(event.event, offset(event.at)) for event in self.of(LinkEvent)]

    def samples(self):
        return [
            (offset(s.time), s.sent, s.received, timedelta(microseconds=s.rtt_ns / 1000))
            for s in self.of(Sample)
        ]


def circuit(router, interface, **options):
    return Circuit(options.pop("name", interface), "127.0.0.1", router.port, interface, **options)
