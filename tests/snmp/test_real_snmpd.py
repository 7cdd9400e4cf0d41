"""Against net-snmp's own agent."""

import asyncio
import socket
import time
from contextlib import asynccontextmanager
from dataclasses import replace

import pytest

from probes.circuit import Circuit
from probes.facts import LinkReading
from probes.polling.resolver import Host
from probes.snmp.discovery import list_interfaces
from probes.snmp.session import SnmpError
from probes.snmp.settings import Credentials
from probes.snmp.v3 import AUTH, Envelope
from tests.snmp.harness import PollerHarness, circuit
from tests.support.processes import free_port
from tests.support.snmpd import COMMUNITY, Namespace, snmpd

# Our names for the protocols, and net-snmp's.
PROTOCOLS = {
    ("sha1", "aes128"): ("SHA", "AES"),
    ("sha224", "aes128"): ("SHA-224", "AES"),
    ("sha256", "aes128"): ("SHA-256", "AES"),
    ("sha384", "aes192"): ("SHA-384", "AES-192"),
    ("sha512", "aes256"): ("SHA-512", "AES-256"),
    ("sha1", "aes256"): ("SHA", "AES-256"),
    ("sha1", "aes192c"): ("SHA", "AES-192-C"),
    ("sha1", "aes256c"): ("SHA", "AES-256-C"),
}
USERS = [
    *(f"createUser {a}-{p} {x} password1 {y} password2" for (a, p), (x, y) in PROTOCOLS.items()),
    *(f"rouser {auth}-{priv} priv" for auth, priv in PROTOCOLS),
    "createUser signer SHA password1",
    "rouser signer auth",
]


def user(auth="sha256", priv="aes128", **changes):
    return {
        "version": "3",
        "user": f"{auth}-{priv}",
        "auth_protocol": auth,
        "auth_password": "password1",
        "priv_protocol": priv,
        "priv_password": "password2",
    } | changes


def loopback(port, name="osaka", host="127.0.0.1", **options):
    return Circuit(name, host, port, "lo", **options)


@pytest.fixture(scope="module")
def agent(tmp_path_factory):
    with snmpd(tmp_path_factory.mktemp("snmpd"), *USERS, ipv6=True) as agent:
        yield agent


@pytest.mark.parametrize(
    "credentials",
    [
        {"version": "1", "community": COMMUNITY},
        {"version": "2c", "community": COMMUNITY},
        {"version": "3", "user": "signer", "auth_password": "password1"},
        *(user(*protocols) for protocols in PROTOCOLS),
    ],
    ids=lambda credentials: credentials.get("user", credentials["version"]),
)
async def test_every_version_and_protocol_reads_the_same_on_both_paths(agent, credentials):
    link_readings = []
    for path in ("lean", "pysnmp"):
        async with PollerHarness(path, **credentials) as harness:
            harness.configure(loopback(agent.port))
            await harness.poll(times=2)
            assert harness.failure is None
            (link_reading,) = harness.of(LinkReading)
            counters = link_reading.detail.partition(" sysUpTime")[0]
            link_readings.append(replace(link_reading, watch="", detail=counters))
    assert link_readings[0].state == "up"
    assert link_readings[0] == link_readings[1]


@pytest.mark.parametrize("host", ["::1", "localhost"])
@pytest.mark.parametrize("path", ["lean", "pysnmp"])
async def test_a_device_may_be_an_ipv6_address_or_a_name(agent, host, path):
    async with PollerHarness(path, community=COMMUNITY) as harness:
        harness.configure(loopback(agent.port, host=host))
        await harness.poll()
        assert harness.states() == ["up"]


@pytest.mark.parametrize(
    ("mistake", "advice"),
    [
        ({"user": "nobody"}, "does not know the user"),
        ({"auth_password": "mistyped1"}, "auth_password"),
        ({"auth_protocol": "sha1"}, "auth_protocol"),
        ({"priv_password": "mistyped2"}, "priv_password"),
    ],
)
async def test_wrong_v3_credentials_say_what_to_check(agent, mistake, advice):
    async with PollerHarness(**user(**mistake)) as harness:
        harness.configure(loopback(agent.port))
        (device,) = harness.poller.devices.values()
        device.agent.session.timeout = 2
        failure = await device.poll()
    assert failure.kind == "authentication"
    assert advice in str(failure)


class Relay(asyncio.DatagramProtocol):
    """Stands between the poller and snmpd, and can spoil the digest of each reply."""

    spoiling = False

    def __init__(self, port):
        self.agent = ("127.0.0.1", port)

    def datagram_received(self, data, source):
        if source != self.agent:
            self.poller = source
            self.transport.sendto(data, self.agent)
            return
        envelope = Envelope.parse(data)
        if self.spoiling and envelope.flags & AUTH:
            data = data.replace(envelope.digest, envelope.digest[::-1])
        self.transport.sendto(data, self.poller)


@asynccontextmanager
async def relay_to(port):
    loop = asyncio.get_running_loop()
    transport, relay = await loop.create_datagram_endpoint(lambda: Relay(port), ("127.0.0.1", 0))
    relay.transport, relay.port = transport, transport.get_extra_info("sockname")[1]
    try:
        yield relay
    finally:
        transport.close()


async def test_a_reply_with_a_wrong_digest_is_refused_and_is_not_isolation(agent):
    async with PollerHarness(**user()) as harness, relay_to(agent.port) as relay:
        harness.configure(loopback(agent.port, "witness"), loopback(relay.port, only_path=True))
        await harness.poll()
        relay.spoiling = True
        witness, device = harness.poller.devices.values()
        device.agent.session.timeout = 0.7
        for _ in range(3):
            await witness.poll()
            failure = await device.poll()
    assert (failure.kind, str(failure)) == ("authentication", "the reply has a wrong digest")
    assert harness.states("osaka") == ["up", "unreachable"]


def cloned(boots, engine="0x80001f8804636c6f6e65"):
    return (f"exactEngineID {engine}", f"oldEngineID {engine}", f"engineBoots {boots}", *USERS[2:3],
            "rouser sha256-aes128 priv")  # fmt: skip


def engines(harness):
    sessions = [device.agent.session for device in harness.poller.devices.values()]
    return [(session.engine_id, session._boots) for session in sessions]


async def test_two_agents_that_share_an_engine_id_are_both_polled(tmp_path):
    with snmpd(tmp_path, *cloned(500)) as old, snmpd(tmp_path, *cloned(2)) as new:
        async with PollerHarness(**user()) as harness:
            harness.configure(loopback(old.port, "old"), loopback(new.port, "new"))
            await harness.poll()
            for _ in range(4):
                polls = (device.poll() for device in harness.poller.devices.values())
                assert await asyncio.gather(*polls) == [None, None]
            (old_id, old_boots), (new_id, new_boots) = engines(harness)
    assert old_id == new_id
    assert old_boots > new_boots
    assert harness.states() == ["up", "up"]


async def test_an_agent_that_resets_its_boot_count_or_engine_id_loses_no_poll(tmp_path):
    port, seen = free_port(socket.SOCK_DGRAM), []
    async with PollerHarness(**user()) as harness:
        harness.configure(loopback(port))
        for life, lines in enumerate([cloned(500), cloned(1), cloned(1, "0x80001f88046e6577")]):
            with snmpd(tmp_path / str(life), *lines, port=port):
                await harness.poll(after=30)
            assert harness.failure is None
            seen += engines(harness)
    assert seen[0][1] > seen[1][1]
    assert seen[1][0] != seen[2][0]
    assert harness.states() == ["up"]


async def test_a_real_link_is_seen_to_fail_and_another_to_be_shut(tmp_path):
    with Namespace() as namespace, namespace.entered():
        namespace.add_link("wan0")
        namespace.add_link("wan1")
        with snmpd(tmp_path, namespace=namespace) as agent:
            async with PollerHarness(community=COMMUNITY) as harness:
                harness.configure(circuit(agent, "wan0"), circuit(agent, "wan1"))

                async def poll_until(*states):
                    deadline = time.monotonic() + 60
                    while harness.states("wan0")[-1:] + harness.states("wan1")[-1:] != list(states):
                        assert time.monotonic() < deadline, harness.facts
                        before = time.monotonic()
                        await asyncio.sleep(0.1)
                        await harness.poll(after=time.monotonic() - before)

                await poll_until("up", "up")
                namespace.set_link("wan0", up=False)
                namespace.shut("wan1")
                await poll_until("down", "shut")
    assert harness.events() == []


async def test_discovery_works_over_v3_and_gives_the_pollers_advice(agent):
    host = Host("127.0.0.1", agent.port)
    interfaces = await list_interfaces(host, Credentials(**user()), 20)
    assert "lo" in [name for interface in interfaces for name in interface.names]
    with pytest.raises(SnmpError, match="check auth_protocol and auth_password"):
        await list_interfaces(host, Credentials(**user(auth_password="mistyped1")), 20)
