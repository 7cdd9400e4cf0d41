"""Messages with MQTT 5 properties and without are decoded apart, and must read alike."""

import asyncio
from itertools import product

import pytest
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties

from probes.mqtt import Subscriber, client_for
from probes.mqtt_settings import MqttSettings
from tests.support.mosquitto import Mosquitto

pytestmark = pytest.mark.slow


async def test_every_kind_of_message_arrives_whole_in_order_and_once(tmp_path):
    broker, received = Mosquitto(tmp_path), asyncio.Queue()
    settings, typed = MqttSettings(url=broker.url), Properties(PacketTypes.PUBLISH)
    typed.ContentType = "application/json"

    async def handle(messages, _):
        for each in messages:
            received.put_nowait((each.topic.value, each.payload, each.qos, each.retain))

    def listen():
        return asyncio.create_task(Subscriber(handle).run(settings, "centre", ["大阪/#"]))

    retained, topic = ("大阪/kept", b"old", 1, True), "大阪/" + "x" * 300
    with broker.running():
        async with client_for(settings) as sender, asyncio.timeout(30):
            await sender.publish(*retained)
            listener = listen()
            assert await received.get() == retained
            for payload, qos, properties in product(
                [b"", b"\0{}", b"y" * 70_000], [1, 0], [None, typed]
            ):
                await sender.publish(topic, payload, qos, properties=properties)
                assert await received.get() == (topic, payload, qos, False)
            listener.cancel()
            await asyncio.wait([listener])
            # The broker would send whatever was not acknowledged before the retained message.
            listener = listen()
            assert await received.get() == retained
            listener.cancel()
            await asyncio.wait([listener])
