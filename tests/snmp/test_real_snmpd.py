"""Against net-snmp's own agent."""

import asyncio
import socket
import time
from contextlib import asynccontextmanager
from dataclasses import replace
from pathlib import Path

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
    ("md5", "des"): ("MD5", "DES"),
    ("md5", "aes128"): ("MD5", "AES"),
    ("sha1", "des"): ("SHA", "DES"),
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
            link_readings.append(replace(link_reading, watch="", detail=counters, booted_at=None))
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


async def poll_until(harness, **states):
    """Polls in step with the real clock until each circuit is in its state."""
    started = last = time.monotonic()
    while any(harness.states(name)[-1:] != [state] for name, state in states.items()):
        assert last < started + 60, harness.facts
        await asyncio.sleep(0.1)
        before, last = last, time.monotonic()
        await harness.poll(after=last - before)


async def test_a_real_link_is_seen_to_fail_and_another_to_be_shut(tmp_path):
    with Namespace() as namespace, namespace.entered():
        namespace.add_link("wan0")
        namespace.add_link("wan1")
        with snmpd(tmp_path, namespace=namespace) as agent:
            async with PollerHarness(community=COMMUNITY) as harness:
                harness.configure(circuit(agent, "wan0"), circuit(agent, "wan1"))
                await poll_until(harness, wan0="up", wan1="up")
                namespace.set_link("wan0", up=False)
                namespace.shut("wan1")
                await poll_until(harness, wan0="down", wan1="shut")
    assert harness.events() == []


@pytest.mark.parametrize("auth", ["md5", "sha1"])
async def test_an_engine_id_with_a_long_run_of_zeros_is_polled(tmp_path, auth):
    engine = "8000000902fd000000000000000000000000000001"
    with snmpd(tmp_path, f"exactEngineID 0x{engine}", *USERS) as agent:
        async with PollerHarness(**user(auth)) as harness:
            harness.configure(loopback(agent.port))
            await harness.poll()
            assert engines(harness)[0][0].hex() == engine
    assert harness.states() == ["up"]


@pytest.mark.parametrize("host", ["127.0.0.1", "::1"])
@pytest.mark.parametrize("credentials", [{"community": COMMUNITY}, user()], ids=["2c", "3"])
async def test_a_stopped_agent_on_a_live_host_is_not_isolation(tmp_path, agent, host, credentials):
    async with PollerHarness(**credentials) as harness:
        with snmpd(tmp_path, *USERS, ipv6=True) as branch:
            only_path = loopback(branch.port, host=host, only_path=True)
            harness.configure(loopback(agent.port, "witness"), only_path)
            await harness.poll()
        harness.hasty.add(branch.port)
        await harness.poll(after=30, times=4)
    assert harness.reasons("osaka") == [("up", ""), ("unreachable", "answered")]
    assert "port unreachable" in harness.of(LinkReading, "osaka")[-1].detail


async def test_host_unreachable_from_a_router_on_the_way_is_silence(tmp_path):
    with Namespace() as namespace, namespace.entered():
        namespace.add_link("lan0")
        namespace.ip("address", "add", "192.0.2.1/24", "dev", "lan0")
        Path("/proc/sys/net/ipv4/neigh/lan0/retrans_time_ms").write_text("10")
        async with PollerHarness(community=COMMUNITY) as harness:
            harness.configure(loopback(161, host="192.0.2.2"))
            (device,) = harness.poller.devices.values()
            device.agent.session.timeout = 0.3
            assert (await device.poll()).kind == "timeout"


async def test_a_real_interface_that_is_deleted_and_made_again_is_followed(tmp_path):
    with Namespace() as namespace, namespace.entered():
        namespace.add_link("ppp0")
        with snmpd(tmp_path, namespace=namespace) as agent:
            async with PollerHarness(community=COMMUNITY) as harness:
                harness.configure(circuit(agent, "ppp0"))
                await poll_until(harness, ppp0="up")
                namespace.ip("link", "delete", "ppp0")
                await poll_until(harness, ppp0="shut")
                namespace.add_link("ppp0")
                await poll_until(harness, ppp0="up")
    after_the_shut = harness.of(LinkReading)[harness.states().index("shut") + 1]
    assert after_the_shut.remade


async def test_a_real_agent_shows_a_shut_parent_a_dormant_port_and_a_bgp_session(tmp_path):
    with Namespace() as namespace, namespace.entered():
        for name in ("port", "sub", "dialer"):
            namespace.add_link(name)
        port, sub, dialer = map(socket.if_nametoindex, ("port", "sub", "dialer"))
        overrides = {
            f"2.2.1.8.{sub}": 7,
            f"2.2.1.8.{dialer}": 5,
            f"31.1.2.1.3.{sub}.{port}": 1,
            "15.3.1.2.192.0.2.2": 3,
            "15.3.1.3.192.0.2.2": 2,
        }
        lines = (f"override .1.3.6.1.2.1.{oid} integer {n}" for oid, n in overrides.items())
        with snmpd(tmp_path, *lines, namespace=namespace) as agent:
            async with PollerHarness(community=COMMUNITY) as harness:
                harness.configure(
                    circuit(agent, "sub"),
                    circuit(agent, "dialer", up_states=frozenset({"dormant"})),
                    loopback(agent.port, probe="bgp", target="192.0.2.2"),
                )
                await poll_until(harness, sub="down", dialer="up", osaka="down")
                namespace.shut("port")
                await poll_until(harness, sub="shut")
    assert harness.reasons("sub")[-1] == ("shut", "parent_shut")


async def test_discovery_works_over_v3_and_gives_the_pollers_advice(agent):
    host = Host("127.0.0.1", agent.port)
    interfaces = await list_interfaces(host, Credentials(**user()), 20)
    assert "lo" in [name for interface in interfaces for name in interface.names]
    with pytest.raises(SnmpError, match="check auth_protocol and auth_password"):
        await list_interfaces(host, Credentials(**user(auth_password="mistyped1")), 20)
