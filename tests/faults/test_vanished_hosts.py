"""Hosts that vanish without closing their connections. Each host is a network namespace."""

import asyncio
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager

import pytest

from monitor.ledger.database import LedgerError, open_ledger
from tests.faults import harness
from tests.support.postgres import PASSWORD, Postgres
from tests.support.processes import eventually
from tests.support.sites import SiteFolder
from tests.support.snmpd import Namespace

TOLD = harness.tickets(4, 6)
WITHIN = 30  # seconds
WRITE_LOCK = 0x534C4101
QUEUED = "SELECT count(*) FROM pg_locks WHERE NOT granted"


class Host:
    """A host with a cable of its own to the database's host."""

    def __init__(self, stack, database, number):
        self.namespace, self._database = stack.enter_context(Namespace()), database
        self._cable, self.server = f"to{number}", f"10.9.{number}.1"
        database.ip(
            *("link", "add", self._cable, "type", "veth"),
            *("peer", "name", "eth0", "netns", self.namespace.name),
        )
        for side, device, last in ((database, self._cable, 1), (self.namespace, "eth0", 2)):
            side.ip("address", "add", f"10.9.{number}.{last}/24", "dev", device)
            side.ip("link", "set", device, "up")
        self._ends = (
            (database, f"10.9.{number}.2", self._cable),
            (self.namespace, self.server, "eth0"),
        )

    def cut(self):
        """Each side sends its frames to nobody, so neither is told that they are lost."""
        for side, peer, device in self._ends:
            side.ip("neigh", "replace", peer, "lladdr", "02:00:00:00:00:99", "dev", device)

    def mend(self):
        for side, peer, device in self._ends:
            side.ip("neigh", "delete", peer, "dev", device)

    @contextmanager
    def daemon(self, site, until="/readyz"):
        self.site = site
        with ExitStack() as stack:
            with self.namespace.entered():
                process = stack.enter_context(site.daemon(until))
            yield process
            process.kill()  # it may be cut off, and need not wait for the database

    def status(self, path, body=None):
        with self.namespace.entered():
            return self.site.request(path, body)[0]


@pytest.fixture
def network():
    """The database, its name, and two hosts."""
    with ExitStack() as stack:
        namespace, postgres = stack.enter_context(Namespace()), Postgres()
        stack.callback(postgres.remove)
        postgres.start(namespace)
        postgres.namespace, postgres.url = namespace, postgres.new_database()
        yield postgres, Host(stack, namespace, 1), Host(stack, namespace, 2)


def site_on(host, postgres, folder):
    url = postgres.url.replace("127.0.0.1", host.server)
    return SiteFolder(folder, harness.contracts(4), top=harness.UNHURRIED, url=url)


@contextmanager
def holding_up_writes(postgres, statement):
    """Keeps a transaction open, beside the server, that makes the daemon's writes wait."""
    held, release = threading.Event(), threading.Event()

    async def hold():
        async with open_ledger(None, postgres.url) as ledger, ledger.snapshot() as connection:
            await connection.exec_driver_sql(statement)
            held.set()
            await asyncio.to_thread(release.wait)

    def run():
        with postgres.namespace.entered():
            asyncio.run(hold())

    with ThreadPoolExecutor(1) as thread:
        holder = thread.submit(run)
        eventually(lambda: held.is_set() or holder.done())
        try:
            yield
        finally:
            release.set()
        holder.result()


def test_the_standby_writes_soon_after_the_active_host_vanishes_inside_a_write(network, tmp_path):
    """The write holds the ledger's lock, and the reply to its INSERT is in flight."""
    postgres, active, standby = network
    with (
        active.daemon(site_on(active, postgres, tmp_path / "active")),
        standby.daemon(site_on(standby, postgres, tmp_path / "standby"), until="/healthz"),
        ThreadPoolExecutor(1) as sender,
    ):
        eventually(lambda: "standing by" in standby.site.log.read_text())
        with holding_up_writes(postgres, "LOCK TABLE facts IN EXCLUSIVE MODE"):
            posting = sender.submit(active.status, "/api/v1/tickets", TOLD[:3])
            eventually(lambda: postgres.ask(QUEUED + " AND locktype = 'relation'") == "1")
            active.cut()
            began = time.monotonic()
        eventually(lambda: standby.status("/readyz") == 200, WITHIN)
        eventually(lambda: standby.status("/api/v1/tickets", TOLD[3:]) == 200, WITHIN)
        # For the old active daemon, it is the database's host that has vanished.
        assert (posting.result(), active.status("/readyz")) == (503, 503)
        assert time.monotonic() - began < WITHIN
        assert active.status("/healthz") == 200
        assert "the database does not answer" in active.site.log.read_text()

        active.mend()
        eventually(lambda: "leaving duty" in active.site.log.read_text())
        eventually(lambda: active.status("/api/v1/tickets", TOLD[:3]) == 200)
    logs = active.site.log.read_text() + standby.site.log.read_text()
    assert PASSWORD not in logs
    assert "Traceback" not in logs


def test_a_host_that_vanishes_between_two_statements_loses_the_write_lock(network):
    """Nothing is in flight, so only keepalives can tell."""
    postgres, host, _ = network
    locks = f"SELECT count(*) FROM pg_locks WHERE objid = {WRITE_LOCK}"

    async def write():
        url = postgres.url.replace("127.0.0.1", host.server)
        async with open_ledger(None, url) as ledger, ledger.writing() as connection:
            await asyncio.sleep(0.5)  # for the last acknowledgement
            host.cut()
            assert postgres.ask(locks) == "1"
            eventually(lambda: postgres.ask(locks) == "0", WITHIN)
            await connection.exec_driver_sql("SELECT 1")

    with host.namespace.entered(), pytest.raises(LedgerError):
        asyncio.run(write())


def test_a_second_host_is_used_when_the_first_has_vanished(network):
    postgres, host, _ = network
    host.namespace.ip("neigh", "add", "10.9.1.3", "lladdr", "02:00:00:00:00:99", "dev", "eth0")
    hosts = f"10.9.1.3:{postgres.port},{host.server}"
    url = postgres.url.replace("127.0.0.1", hosts) + "?connect_timeout=2"

    async def read():
        async with open_ledger(None, url) as ledger, ledger.snapshot() as connection:
            return (await connection.exec_driver_sql("SELECT inet_server_addr()::text")).scalar()

    with host.namespace.entered():
        assert asyncio.run(read()) == f"{host.server}/32"
