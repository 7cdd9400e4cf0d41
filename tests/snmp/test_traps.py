"""Traps and informs, sent by net-snmp's own commands."""

import asyncio
import os
import socket

import pytest
from structlog.testing import capture_logs

from probes.circuit import Circuit
from probes.snmp.traps import ENGINE_ID, TrapReceiver
from tests.snmp.harness import COMMUNITY, PollerHarness
from tests.support.processes import free_port, program

LINK_DOWN = ["0", "1.3.6.1.6.3.1.1.5.3", "1.3.6.1.2.1.2.2.1.8.1", "i", "1"]
V2C = {"community": COMMUNITY}
V3 = {
    "version": "3",
    "user": "noc",
    "auth_protocol": "sha256",
    "auth_password": "password1",
    "priv_password": "password2",
}
AS_V2C = f"-v2c -c {COMMUNITY}"
AS_V3 = "-v3 -u noc -l authPriv -a SHA-256 -A password1 -x AES -X password2"
ROUTER_ENGINE = "-e 0x80001f8804726f75746572"


async def until(check):
    async with asyncio.timeout(60):
        while not check():
            await asyncio.sleep(0.01)


async def send(folder, command, port, trap=LINK_DOWN):
    name, *options = command.split()
    process = await asyncio.create_subprocess_exec(
        program(name, "snmp"),
        *options,
        f"127.0.0.1:{port}",
        *trap,
        env=os.environ | {"MIBS": "", "SNMP_PERSISTENT_DIR": str(folder)},
    )
    return await process.wait()


async def receive(folder, credentials, command, trap=LINK_DOWN, host="127.0.0.1"):
    """The sender's exit status, and the counts of polls asked for, traps and refusals."""
    async with PollerHarness(**credentials) as harness:
        harness.configure(Circuit("osaka", host, free_port(socket.SOCK_DGRAM), "wan"))
        port, confirmed, stats = free_port(socket.SOCK_DGRAM), [], harness.stats
        receiver = TrapReceiver(("127.0.0.1", port), confirmed.append, stats)
        try:
            receiver.admit(harness.poller.devices.values())
            status = await send(folder, command, port, trap)
            await until(lambda: stats.traps or stats.traps_refused)
        finally:
            receiver.close()
        return status, len(confirmed), stats.traps, stats.traps_refused


@pytest.mark.parametrize(
    ("credentials", "command"),
    [
        (V2C, f"snmptrap {AS_V2C}"),
        (V2C, f"snmpinform -t 20 {AS_V2C}"),
        (V3, f"snmptrap {AS_V3} {ROUTER_ENGINE}"),
        (V3, f"snmpinform -t 20 {AS_V3}"),
        (V3, f"snmpinform -t 20 {AS_V3} -e 0x{ENGINE_ID.hex()}"),
    ],
)
async def test_a_trap_or_inform_asks_for_a_poll(tmp_path, credentials, command):
    assert await receive(tmp_path, credentials, command) == (0, 1, 1, 0)


async def test_a_v1_trap_asks_for_a_poll(tmp_path):
    trap = ["1.3.6.1.4.1.8072", "127.0.0.1", "2", "0", "0"]
    assert await receive(tmp_path, V2C, f"snmptrap -v1 -c {COMMUNITY}", trap) == (0, 1, 1, 0)


async def test_an_authentication_failure_trap_asks_for_none(tmp_path):
    trap = ["0", "1.3.6.1.6.3.1.1.5.5"]
    assert await receive(tmp_path, V2C, f"snmptrap {AS_V2C}", trap) == (0, 0, 1, 0)


@pytest.mark.parametrize(
    ("credentials", "command"),
    [
        (V2C, "snmptrap -v2c -c mistyped"),
        (V2C, f"snmptrap {AS_V3} {ROUTER_ENGINE}"),
        (V3, f"snmptrap {AS_V2C}"),
        (V3, f"snmptrap {AS_V3.replace('password1', 'mistyped1')} {ROUTER_ENGINE}"),
        (V3, f"snmptrap {AS_V3.replace('password2', 'mistyped2')} {ROUTER_ENGINE}"),
        (V3, f"snmptrap {AS_V3.replace('noc', 'other')} {ROUTER_ENGINE}"),
        (V3, f"snmptrap {AS_V3.replace('authPriv', 'authNoPriv')} {ROUTER_ENGINE}"),
        (V3, f"snmptrap -v3 -u noc -l noAuthNoPriv {ROUTER_ENGINE}"),
    ],
)
async def test_wrong_credentials_are_refused_and_never_logged(tmp_path, credentials, command):
    with capture_logs() as logs:
        assert await receive(tmp_path, credentials, command) == (0, 0, 0, 1)
    assert [entry["event"] for entry in logs] == ["trap refused"]
    assert not any(secret in str(logs) for secret in ("mistyped", COMMUNITY, "password"))


async def test_an_inform_from_an_unknown_address_gets_no_answer(tmp_path):
    command = f"snmpinform -t 0.3 -r 0 {AS_V2C}"
    assert await receive(tmp_path, V2C, command, host="127.0.0.2") == (1, 0, 0, 1)


async def test_garbage_is_counted_and_stops_nothing(harness, tmp_path):
    await harness.watching("wan")
    port = free_port(socket.SOCK_DGRAM)
    receiver = TrapReceiver(("127.0.0.1", port), lambda _: None, harness.stats)
    receiver.admit(harness.poller.devices.values())
    with socket.socket(type=socket.SOCK_DGRAM) as sock:
        for garbage in (b"", b"hello", b"\x30\x03\x02\x01\x01", b"\x30\x84\xff\xff\xff\xff"):
            sock.sendto(garbage, ("127.0.0.1", port))
    await send(tmp_path, f"snmptrap {AS_V2C}", port)
    await until(lambda: harness.stats.traps)
    receiver.close()
    assert harness.stats.traps_refused == 4


async def test_a_trap_is_confirmed_again_once_a_stale_cache_has_caught_up(harness):
    router = await harness.watching("wan")
    await harness.poll()
    (device,) = harness.poller.devices.values()
    for _ in range(100):
        harness.poller.confirm(device)
    await until(lambda: harness.stats.polls)
    assert (harness.stats.polls, harness.states()) == (1, ["up"])
    router.set_link("wan", up=False)
    await until(lambda: harness.states() == ["up", "down"])
