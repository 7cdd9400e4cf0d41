"""Latency samples over MQTT, onto the disk."""

import asyncio
import signal
import tempfile
import time
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from pathlib import Path

from sqlalchemy import Connection, func, select

from benchmarks import ledgers
from benchmarks.checkouts import medians
from benchmarks.figures import Figure
from benchmarks.processes import peer
from monitor.ledger.schema import probe_days
from tests.support.mosquitto import Mosquitto
from tests.support.processes import eventually
from tests.support.sites import SiteFolder

CIRCUITS, TOPIC = 1000, "circuit-sla/latency"


@contextmanager
def _paused(process):
    """The messages wait in the broker, so that the publisher's speed is no part of the figure."""
    process.send_signal(signal.SIGSTOP)
    try:
        yield
    finally:
        process.send_signal(signal.SIGCONT)


def _bare_rate(broker, messages):
    with peer("bare_subscriber", broker.port, TOPIC, len(messages)) as bare:
        bare.stdout.readline()
        with _paused(bare):
            broker.publish(TOPIC, messages)
        began = time.monotonic()
        assert bare.stdout.readline() == "done\n"
        return len(messages) / (time.monotonic() - began)


async def _until_stored(site, daemon, broker, messages):
    """Queues the messages, and returns the seconds until the daemon has them all on disk."""
    async with site.books() as books:
        with _paused(daemon):
            await asyncio.to_thread(broker.publish, TOPIC, messages)
        began, stored = time.monotonic(), select(func.sum(probe_days.c.sent))
        async with asyncio.timeout(300):
            while await books.ledger.read(Connection.scalar, stored) != len(messages):
                await asyncio.sleep(0.05)
        return time.monotonic() - began


def mqtt(folder, size=100_000, rounds=1, postgresql=None):
    """100,000 one-sample messages at QoS 1 for 1,000 circuits, beside a bare aiomqtt subscriber"""
    start = datetime.now(UTC) - timedelta(minutes=size // CIRCUITS)
    messages = [
        {
            "circuit": f"c{number % CIRCUITS}",
            "time": (start + timedelta(minutes=number // CIRCUITS)).isoformat(),
            "rtt_ms": 5 + number % 7 / 4,
        }
        for number in range(size)
    ]
    sites = []

    def daemon_rate(broker, messages):
        url, top = postgresql and postgresql.new_database(), f'mqtt.url = "{broker.url}"'
        site = SiteFolder(folder / str(len(sites)), ledgers.contracts(CIRCUITS), top=top, url=url)
        sites.append(site)
        with site.daemon() as daemon:
            eventually(lambda: "subscribed" in site.log.read_text())
            return size / asyncio.run(_until_stored(site, daemon, broker, messages))

    def measure(rate):
        # A broker of its own, which holds no earlier session. Its window is the one that the
        # daemon asks for, or the bare subscriber would be held to 20.
        settings = "allow_anonymous true\nmax_queued_messages 0\nmax_inflight_messages 10000"
        broker = Mosquitto(Path(tempfile.mkdtemp(dir=folder)), settings)
        with broker.running():
            return rate(broker, messages)

    theirs, ours = medians(rounds, measure, [_bare_rate], [daemon_rate])
    yield Figure("daemon, on disk", ours, "/s")
    yield Figure("bare subscriber", theirs, "/s")
    yield Figure("daemon / bare", ours / theirs, at_least=0.7)
    if not postgresql:
        ledger = sites[-1].folder / "var/ledger.sqlite"
        yield Figure("on disk for each sample", ledger.stat().st_size / size, "B")
