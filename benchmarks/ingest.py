"""Latency samples over MQTT, onto the disk."""

import signal
import sqlite3
import time
from contextlib import closing, contextmanager
from datetime import UTC, datetime, timedelta

from benchmarks import ledgers
from benchmarks.figures import Figure
from benchmarks.processes import peer
from tests.support.mosquitto import Mosquitto
from tests.support.processes import eventually
from tests.support.sites import SiteFolder

MESSAGES, CIRCUITS, TOPIC = 100_000, 1000, "circuit-sla/latency"


@contextmanager
def _paused(process):
    """The messages wait in the broker, so that the publisher's speed is no part of the figure."""
    process.send_signal(signal.SIGSTOP)
    try:
        yield
    finally:
        process.send_signal(signal.SIGCONT)


def mqtt(folder):
    """100,000 one-sample messages at QoS 1 for 1,000 circuits, beside a bare aiomqtt subscriber"""
    start = datetime.now(UTC) - timedelta(minutes=MESSAGES // CIRCUITS)
    messages = [
        {
            "circuit": f"c{number % CIRCUITS}",
            "time": (start + timedelta(minutes=number // CIRCUITS)).isoformat(),
            "rtt_ms": 5 + number % 7 / 4,
        }
        for number in range(MESSAGES)
    ]
    # The same window as the daemon asks for, or the bare subscriber would be held to 20.
    broker = Mosquitto(
        folder, "allow_anonymous true\nmax_queued_messages 0\nmax_inflight_messages 10000"
    )
    with broker.running():
        with peer("bare_subscriber", broker.port, TOPIC, MESSAGES) as bare:
            bare.stdout.readline()
            with _paused(bare):
                broker.publish(TOPIC, messages)
            began = time.monotonic()
            assert bare.stdout.readline() == "done\n"
            theirs = MESSAGES / (time.monotonic() - began)

        site = SiteFolder(folder, ledgers.contracts(CIRCUITS), top=f'mqtt.url = "{broker.url}"')
        with site.daemon() as daemon, closing(sqlite3.connect(folder / "var/ledger.sqlite")) as db:
            eventually(lambda: "subscribed" in site.log.read_text())
            with _paused(daemon):
                broker.publish(TOPIC, messages)
            began = time.monotonic()
            stored = "SELECT sum(sent) FROM probe_days"
            eventually(lambda: db.execute(stored).fetchall() == [(MESSAGES,)], timeout=300)
            ours = MESSAGES / (time.monotonic() - began)
    yield Figure("daemon, on disk", ours, "/s")
    yield Figure("bare subscriber", theirs, "/s")
    yield Figure("daemon / bare", ours / theirs, at_least=0.5)
    yield Figure(
        "on disk for each sample", (folder / "var/ledger.sqlite").stat().st_size / MESSAGES, "B"
    )
