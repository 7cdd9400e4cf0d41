"""The daemon's subscriber against a real Mosquitto, which keeps its session."""

import asyncio
import json
from contextlib import asynccontextmanager

import aiomqtt
import pytest

from monitor.ingest.intake import Intake
from monitor.ingest.topics import Topics
from monitor.ledger import set_aside
from monitor.runtime import tasks
from probes.mqtt_settings import MqttSettings
from tests.support.facts import at
from tests.support.mosquitto import Mosquitto
from tests.support.sites import SiteFolder


def ticket(number):
    times = {"reported_at": "2026-11-10 10:00", "restored_at": "2026-11-10 11:00"}
    return json.dumps({"ticket": number, "circuit": "osaka", **times}).encode()


async def until(check):
    async with asyncio.timeout(60):
        while not check():
            await asyncio.sleep(0.05)


@pytest.fixture
def broker(tmp_path):
    broker = Mosquitto(tmp_path)
    with broker.running():
        yield broker


async def publish(broker, topic, payload, retain=False):
    async with aiomqtt.Client("127.0.0.1", broker.port) as client:
        await client.publish(topic, payload, qos=1, retain=retain)


@asynccontextmanager
async def subscribed(books, broker, prefix):
    """Gives a function that returns once all that was published before it has been handled."""
    intake = Intake(lambda: books)
    topics = Topics(lambda: books, intake)
    running = tasks.start(
        [intake.run(), topics.listen(MqttSettings(url=broker.url, prefix=prefix))]
    )

    async def drained():
        for _ in range(2):  # the second is handled after whatever the first's batch set off
            before = intake.stats.facts["mqtt", "ticket"]
            await publish(broker, f"{prefix}/tickets", ticket("last"))
            await until(lambda before=before: intake.stats.facts["mqtt", "ticket"] > before)

    try:
        await until(lambda: topics.subscriber.connected)
        yield drained
    finally:
        await tasks.cancel(running)


async def aside(books):
    return [
        (each.source, each.payload) for each in await books.ledger.read(set_aside.load_set_aside)
    ]


async def test_what_was_queued_under_an_earlier_prefix_is_set_aside(new_site, broker):
    site = new_site()
    async with site.books() as books:
        async with subscribed(books, broker, "old"):
            pass
        queued = [("old/tickets", ticket("T1")), ("old/probes/kobe/facts", b'{"id": "b1"}')]
        for message in queued:
            await publish(broker, *message)
        async with subscribed(books, broker, "new") as drained:
            await drained()
            assert await aside(books) == queued
            for topic in ("old/tickets", "old/latency", "old/probes/kobe/facts"):
                await publish(broker, topic, ticket("another site's"))
            await drained()
        assert await aside(books) == queued
    assert "is not under mqtt.prefix, new" in site.json("set-aside")["messages"][0]["reason"]


async def test_a_bad_retained_message_is_set_aside_once(new_site, broker):
    async with new_site().books() as books:
        for payload in (b"not JSON", None, b"nor this", None):
            if payload:
                await publish(broker, "noc/tickets", payload, retain=True)
            async with subscribed(books, broker, "noc") as drained:
                await drained()
        assert await aside(books) == [("noc/tickets", b"not JSON"), ("noc/tickets", b"nor this")]


async def test_a_batch_with_one_odd_metric_is_stored_and_also_set_aside(tmp_path, broker):
    def metric(received):
        fields = {"packets_transmitted": 3, "packets_received": received}
        tags, time = {"circuit": "osaka"}, int(at("10:00").timestamp())
        return {"name": "ping", "tags": tags, "fields": fields, "timestamp": time}

    payload = json.dumps({"metrics": [metric("some"), metric(0)]}).encode()
    site = SiteFolder(tmp_path)
    async with site.books() as books, subscribed(books, broker, "noc") as drained:
        await publish(broker, "noc/latency", payload)
        await drained()
        assert await aside(books) == [("noc/latency", payload)]
    assert site.statements("2026-11")["osaka"]["latency"]["sent"] == 3


async def test_a_flood_of_samples_does_not_push_a_ticket_out(tmp_path, monkeypatch):
    monkeypatch.setattr(set_aside, "KEPT_MESSAGES", 2)
    sources = ["old/tickets", *["old/latency"] * 3]
    messages = [set_aside.SetAside(at("10:00"), s, "why", b"%d" % n) for n, s in enumerate(sources)]
    async with SiteFolder(tmp_path).books() as books:
        await books.ledger.write(set_aside.put_aside, messages)
        assert [payload for _, payload in await aside(books)] == [b"0", b"2", b"3"]
