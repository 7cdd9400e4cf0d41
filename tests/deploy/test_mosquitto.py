"""The shipped configuration and access rules, with only the listener and the paths changed."""

import asyncio
import json
import subprocess
from datetime import UTC, datetime, timedelta

import aiomqtt
import paho.mqtt.client as paho
import pytest

from probes.remote.protocol import facts_topic, stored_topic
from tests.support.mosquitto import Mosquitto
from tests.support.processes import eventually, program
from tests.support.prometheus import DEPLOY
from tests.support.sites import SiteFolder


@pytest.fixture
def broker(tmp_path):
    passwords = tmp_path / "passwords"
    passwords.write_text("".join(f"{u}:pw\n" for u in ("circuit-sla", "feeder", "probe-osaka")))
    subprocess.run([program("mosquitto_passwd", "mosquitto"), "-U", passwords], check=True)
    settings = (DEPLOY / "mosquitto/mosquitto.conf").read_text()
    for theirs, ours in {
        "listener 1883\n": "",
        "persistence_location /mosquitto/data/\n": "",
        "/mosquitto/data/": f"{tmp_path}/",
        "/mosquitto/config/": f"{DEPLOY}/mosquitto/",
    }.items():
        assert theirs in settings
        settings = settings.replace(theirs, ours)
    return Mosquitto(tmp_path, settings)


def site_on(broker, more=""):
    tables = f'[mqtt]\nurl = "{broker.url}"\nusername = "circuit-sla"\npassword = "pw"\n{more}'
    return SiteFolder(broker.folder / "site", tables=tables)


def client(broker, user):
    return aiomqtt.Client("127.0.0.1", broker.port, username=user, password=user and "pw")


def send_at_once(broker, topic, messages):
    """Through paho itself, which is several times quicker at this than aiomqtt."""
    feeder = paho.Client(paho.CallbackAPIVersion.VERSION2)
    feeder.username_pw_set("feeder", "pw")
    feeder.max_inflight_messages_set(0)
    feeder.connect("127.0.0.1", broker.port)
    while not feeder.is_connected():
        assert feeder.loop() == paho.MQTT_ERR_SUCCESS
    for sent in [feeder.publish(topic, json.dumps(each), qos=1) for each in messages]:
        while not sent.is_published():
            assert feeder.loop() == paho.MQTT_ERR_SUCCESS
    feeder.disconnect()


def test_a_burst_of_30_000_waits_for_an_absent_daemon_through_a_restart_of_the_broker(broker):
    site, start = site_on(broker), datetime.now(UTC) - timedelta(hours=10)
    burst = [
        {"circuit": "osaka", "time": (start + timedelta(seconds=n)).isoformat(), "rtt_ms": 5}
        for n in range(30_000)
    ]
    with broker.running():
        with site.daemon():
            eventually(lambda: site.metric("mqtt_connected"))
        send_at_once(broker, "circuit-sla/latency", burst)
    with broker.running(), site.daemon():
        eventually(lambda: site.metric("facts_total", channel="mqtt") == 30_000, timeout=120)


async def test_a_probe_can_speak_only_under_its_own_name_and_a_stranger_not_at_all(broker):
    with broker.running():
        async with client(broker, "circuit-sla") as centre, client(broker, "probe-osaka") as probe:
            await centre.subscribe("#", qos=1)
            await probe.subscribe("#", qos=1)
            own = facts_topic("circuit-sla", "osaka")
            for topic in (facts_topic("circuit-sla", "kobe"), "circuit-sla/tickets", own):
                await probe.publish(topic, "{}", qos=1)
            assert (await asyncio.wait_for(anext(centre.messages), 60)).topic.value == own
            for name in ("kobe", "osaka"):
                await centre.publish(stored_topic("circuit-sla", name), name, qos=1)
            assert (await asyncio.wait_for(anext(probe.messages), 60)).payload == b"osaka"
        with pytest.raises(aiomqtt.MqttError, match="authorized"):
            async with client(broker, None):
                pass


async def test_the_mqtt_hook_publishes_and_knows_when_the_broker_turns_it_away(broker):
    site = site_on(broker, '[hooks.bus]\ntype = "mqtt"\n[hooks.denied]\ntype = "mqtt"\ntopic = "x"')
    assert "the broker is away" in site.cli("hooks", "test", "bus").err
    with broker.running():
        async with client(broker, "feeder") as feeder:
            await feeder.subscribe("circuit-sla/alerts/#", qos=1)
            assert site.cli("hooks", "test", "bus").code == 0
            message = await asyncio.wait_for(anext(feeder.messages), 60)
        denied = site.cli("hooks", "test", "denied")
    assert message.topic.value == "circuit-sla/alerts/test"
    assert json.loads(message.payload)["type"] == "test.notice"
    assert denied.code == 1 and "access rules" in denied.err
