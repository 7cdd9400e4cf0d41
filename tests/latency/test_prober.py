import asyncio
import errno
import socket
import subprocess
import sys
import time
from contextlib import ExitStack, asynccontextmanager
from datetime import UTC
from pathlib import Path

import pytest
from apscheduler.schedulers.asyncio import AsyncIOScheduler
from structlog.testing import capture_logs

from probes.circuit import Circuit
from probes.facts import Sample
from probes.latency import echo
from probes.latency.echo import Pinger, handshake
from probes.latency.prober import Prober
from probes.latency.settings import ProberSettings
from probes.polling.clock import Clock, CurrentWatch
from probes.polling.resolver import Host
from probes.polling.stats import Stats
from tests.support.processes import free_port, program
from tests.support.snmpd import Namespace


@pytest.fixture
def namespace():
    with Namespace() as namespace, namespace.entered():
        yield namespace


@pytest.fixture
def listener():
    with socket.create_server(("127.0.0.1", 0)) as server:
        yield server.getsockname()[1]


@asynccontextmanager
async def prober_of(probe, target, source="", **settings):
    facts, stats = [], Stats()
    prober = Prober(
        CurrentWatch("local", facts.append, Clock()), AsyncIOScheduler(timezone=UTC), stats
    )
    settings = ProberSettings(**{"timeout": "20s", "count": 2} | settings)
    prober.configure([Circuit("osaka", probe=probe, target=target, probe_from=source)], settings)

    async def one_round():
        facts.clear()
        await prober.probe(*prober.targets.values())
        return [fact for fact in facts if isinstance(fact, Sample)]

    try:
        yield one_round, stats
    finally:
        await prober.stop()


async def probed(probe, target, **settings):
    async with prober_of(probe, target, **settings) as (one_round, _):
        return [(s.sent, s.received, s.rtt_ns > 0) for s in await one_round()]


def sysctl(name, value):
    Path("/proc/sys/net/ipv4", name).write_text(value)


@pytest.mark.parametrize("target", ["127.0.0.1", "::1", "localhost"])
async def test_icmp_measures_a_round_trip(namespace, target):
    assert await probed("icmp", target) == [(2, 2, True)]


async def test_an_unanswered_round_is_a_loss(namespace):
    sysctl("icmp_echo_ignore_all", "1")
    assert await probed("icmp", "127.0.0.1", timeout="50ms") == [(2, 0, False)]


@pytest.mark.parametrize(("probe", "target"), [("icmp", "127.0.0.1"), ("tcp", "127.0.0.1:9")])
async def test_probe_from_chooses_the_route(namespace, probe, target):
    namespace.ip("rule", "add", "pref", "9", "lookup", "local")
    namespace.ip("rule", "delete", "pref", "0")
    namespace.ip("rule", "add", "pref", "1", "from", "127.0.0.3", "prohibit")
    assert await probed(probe, target, source="127.0.0.2") == [(2, 2, True)]
    assert await probed(probe, target, source="127.0.0.3") == [(0, 0, False)]


@pytest.mark.parametrize(("probe", "target"), [("icmp", "127.0.0.1"), ("tcp", "127.0.0.1:9")])
async def test_a_source_address_that_this_host_lacks_is_no_loss(namespace, probe, target):
    with capture_logs() as logs:
        assert await probed(probe, target, source="192.0.2.1") == [(0, 0, False)]
    assert "cannot send from 192.0.2.1" in logs[0]["reason"]


async def test_jitter_is_the_mean_change_between_answers(monkeypatch):
    round_trips = iter([10, None, 16, 14])

    async def answer(*_):
        return next(round_trips)

    monkeypatch.setattr("probes.latency.prober.handshake", answer)
    async with prober_of("tcp", "127.0.0.1:9", count=4, interval="1s") as (one_round, _):
        assert [each.jitter_ns for each in await one_round()] == [4]


def ping_without_privileges():
    script = """
import asyncio
from probes.latency.echo import Pinger
from probes.polling.resolver import Host
try:
    print(asyncio.run(Pinger().ping(Host("127.0.0.1").endpoint, 20)) > 0)
except OSError as error:
    print(error)
"""
    command = [
        program("setpriv", "util-linux"),
        "--bounding-set=-net_raw",
        "--inh-caps=-all",
        sys.executable,
        "-c",
        script,
    ]
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout


def test_icmp_needs_no_privilege_where_the_system_allows_and_else_says_what_to_grant(namespace):
    assert "net.ipv4.ping_group_range" in ping_without_privileges()
    sysctl("ping_group_range", "0 0")
    assert ping_without_privileges() == "True\n"


async def test_tcp_measures_a_handshake(listener):
    assert await probed("tcp", f"127.0.0.1:{listener}") == [(2, 2, True)]


async def test_a_refused_connection_is_an_answer():
    assert await probed("tcp", f"127.0.0.1:{free_port()}") == [(2, 2, True)]


async def test_a_handshake_that_times_out_is_a_loss():
    with ExitStack() as stack:
        server = stack.enter_context(socket.create_server(("127.0.0.1", 0), backlog=0))
        host, port = server.getsockname()
        # With its queue full, the server drops every SYN.
        stack.enter_context(socket.create_connection((host, port)))
        assert await probed("tcp", f"{host}:{port}", timeout="50ms") == [(2, 0, False)]


async def while_the_loop_is_blocked(probe):
    task = asyncio.create_task(probe)
    await asyncio.sleep(0)
    time.sleep(0.6)
    return await task


async def test_a_busy_event_loop_neither_slows_nor_loses_a_ping(namespace, monkeypatch):
    pinger, endpoint = Pinger(), Host("127.0.0.1").endpoint
    first = await while_the_loop_is_blocked(pinger.ping(endpoint, 0.4))
    monkeypatch.setattr(pinger, "_warm_at_ns", 0)  # so that no second try can hide a fault
    later = await while_the_loop_is_blocked(pinger.ping(endpoint, 0.4))
    pinger.close()
    assert first < 0.4e9
    assert later < 0.4e9


async def test_a_reply_that_came_before_the_kernel_began_to_stamp_is_asked_for_again(
    namespace, monkeypatch
):
    arrivals = iter([lambda _: 0])
    stamped = echo._arrival_ns
    monkeypatch.setattr(echo, "_arrival_ns", lambda stamps: next(arrivals, stamped)(stamps))
    pinger = Pinger()
    rtt = await while_the_loop_is_blocked(pinger.ping(Host("127.0.0.1").endpoint, 0.4))
    pinger.close()
    assert rtt < 0.4e9


async def test_a_kernel_that_never_stamps_still_gives_round_trips(namespace, monkeypatch):
    monkeypatch.setattr(echo, "_arrival_ns", lambda _: 0)
    monkeypatch.setattr(echo, "_WARM_UP_SECONDS", 0.1)
    assert await probed("icmp", "127.0.0.1") == [(2, 2, True)]


async def test_a_busy_event_loop_neither_slows_nor_loses_a_handshake(listener):
    rtt = await while_the_loop_is_blocked(handshake(Host("127.0.0.1", listener).endpoint, 0.4))
    assert rtt < 0.4e9


@pytest.mark.parametrize(("probe", "target"), [("icmp", "127.0.0.1"), ("tcp", "127.0.0.1:9")])
async def test_a_probe_with_no_route_out_of_this_host_is_no_loss(namespace, probe, target):
    namespace.ip("address", "flush", "dev", "lo")
    assert await probed(probe, target, timeout="50ms") == [(0, 0, False)]


@pytest.mark.parametrize(("probe", "target"), [("icmp", "127.0.0.1"), ("tcp", "127.0.0.1:9")])
async def test_running_out_of_descriptors_is_no_loss_and_is_logged_once(monkeypatch, probe, target):
    def exhausted(*_, **__):
        raise OSError(errno.EMFILE, "Too many open files")

    async with prober_of(probe, target, count=1) as (one_round, stats):
        with monkeypatch.context() as patch, capture_logs() as logs:
            patch.setattr(socket, "socket", exhausted)
            assert [each.sent for each in await one_round() + await one_round()] == [0, 0]
    assert stats.probe_errors == 2
    assert ["Too many open files" in entry["reason"] for entry in logs] == [True]


async def test_a_name_that_does_not_resolve_is_no_loss_and_an_earlier_answer_stands_in(monkeypatch):
    def no_such_name(*_, **__):
        raise socket.gaierror(socket.EAI_AGAIN, "Temporary failure in name resolution")

    host = Host("localhost")
    monkeypatch.setattr("probes.polling.resolver._FRESH_SECONDS", -1)
    endpoint = await host.resolve()
    monkeypatch.setattr(socket, "getaddrinfo", no_such_name)
    assert await host.resolve() == endpoint
    assert await probed("tcp", "far-end.invalid:22") == [(0, 0, False)]
