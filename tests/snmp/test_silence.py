"""A device that does not answer says nothing of its circuits, unless they are the only path."""

import asyncio
import socket

import pytest

from probes.circuit import Circuit
from probes.facts import LinkEvent, LinkReading
from tests.snmp.harness import circuit, offset

UP_AT_START = ("up", 0, False)


@pytest.fixture
async def pair(harness):
    """A branch behind its only circuit, and another device."""
    branch, other = await harness.router("wan", "backup"), await harness.router("core")
    harness.configure(
        circuit(branch, "wan", only_path=True), circuit(branch, "backup"), circuit(other, "core")
    )
    return branch, other


async def test_one_lost_poll_between_two_good_ones_changes_nothing(either):
    router = await either.watching("wan")
    await either.poll()
    router.silent = True
    await either.poll(after=30)
    assert either.failure.kind == "timeout"
    router.silent = False
    await either.poll(after=30)
    assert either.link_readings() == [UP_AT_START]
    assert either.events() == []


async def test_lost_polls_count_only_in_a_row(harness):
    router = await harness.watching("wan")
    for router.silent in (False, True, True, False, True, True, False):
        await harness.poll(after=30)
    assert harness.states() == ["up"]


async def test_silence_dates_from_the_first_miss_and_the_counters_fill_it_in(either):
    router = await either.watching("steady", "failed")
    router.set_last_change("steady", router.uptime() - 50_000)
    await either.poll()
    router.silent = True
    await either.poll(after=30, times=2)
    router.set_link("failed", up=False)
    await either.poll(after=30, times=2)
    router.silent = False
    await either.poll(after=30)
    gone = ("unreachable", 30, False)
    assert either.link_readings("steady") == [("up", -500, True), gone, ("up", -500, True)]
    assert either.link_readings("failed") == [UP_AT_START, gone, ("down", 60, True)]


async def test_the_only_path_is_isolated_while_others_answer(harness, pair):
    await harness.poll()
    pair[0].silent = True
    await harness.poll(after=30, times=5)
    assert harness.link_readings("wan") == [UP_AT_START, ("isolated", 30, False)]
    assert harness.link_readings("backup") == [UP_AT_START, ("unreachable", 30, False)]


async def test_nothing_is_isolated_when_the_monitor_itself_is_cut_off(harness, pair):
    branch, other = pair
    await harness.poll()
    branch.silent = other.silent = True
    await harness.poll(after=30, times=2)
    other.silent = False  # back just before the branch's third miss
    await harness.poller.devices[next(reversed(harness.poller.devices))].poll()
    await harness.poll(after=30)
    branch.silent = False
    await harness.poll(after=30)
    assert harness.states("wan") == ["up", "unreachable", "up"]


async def test_isolation_ends_where_the_other_devices_fall_silent_too(harness, pair):
    branch, other = pair
    await harness.poll()
    branch.silent = True
    await harness.poll(after=30, times=3)
    other.silent = True
    await harness.poll(after=30, times=5)
    assert harness.link_readings("wan")[1:] == [
        ("isolated", 30, False),
        ("unreachable", 150, False),
    ]


async def test_isolation_begins_only_once_other_devices_answer_again(harness, pair):
    branch, other = pair
    await harness.poll()
    branch.silent = other.silent = True
    await harness.poll(after=30, times=4)
    other.silent = False
    await harness.poll(after=30, times=4)
    assert harness.link_readings("wan")[1:] == [
        ("unreachable", 30, False),
        ("isolated", 180, False),
    ]


async def test_a_device_that_never_answered_may_only_have_another_community(harness, pair):
    pair[0].community = b"another"
    harness.hasty.add(pair[0].port)
    await harness.poll(after=30, times=5)
    assert harness.states("wan") == ["unreachable"]


async def test_an_answer_in_an_earlier_watch_does_not_make_a_silence_isolation(harness, pair):
    await harness.poll()
    pair[0].silent = True
    harness.time.elapsed += 3600
    await harness.poll(after=30, times=5)
    assert harness.states("wan") == ["up", "unreachable"]


async def test_an_error_reply_is_never_isolation(harness, pair):
    await harness.poll()
    pair[0].refusal = 16
    await harness.poll(after=30, times=5)
    assert harness.states("wan") == ["up", "unreachable"]
    assert harness.of(LinkReading, "wan")[-1].detail == "the agent answers authorizationError"


async def test_a_device_that_drops_large_replies_is_asked_for_less(harness):
    router = await harness.watching(*(f"Gi0/{n}" for n in range(10)))
    await harness.poll()
    router.drop_above = 10
    harness.hasty.add(router.port)
    router.set_link("Gi0/9", up=False)
    await harness.poll(after=30, times=3)
    assert harness.link_readings("Gi0/9") == [UP_AT_START, ("down", 0, True)]


async def test_a_device_that_answers_anything_at_all_is_not_isolated(harness, pair):
    await harness.poll()
    pair[0].drop_above = 1
    harness.hasty.add(pair[0].port)
    await harness.poll(after=30, times=5)
    assert harness.reasons("wan")[1:] == [("unreachable", ""), ("unreachable", "answered")]


async def test_an_agent_that_answers_too_late_is_not_isolated(harness, pair, monkeypatch):
    await harness.poll()
    branch, late = pair[0], []
    receive = branch.datagram_received
    monkeypatch.setattr(branch, "datagram_received", lambda *datagram: late.append(datagram))
    harness.hasty.add(branch.port)
    for _ in range(5):
        await harness.poll(after=30)
        receive(*late.pop())
    assert "isolated" not in harness.states("wan")
    assert harness.reasons("wan")[-1] == ("unreachable", "answered")


async def test_port_unreachable_ends_an_isolation_at_once(harness, pair):
    await harness.poll()
    pair[0].silent = True
    await harness.poll(after=30, times=4)
    pair[0].close()
    await harness.poll(after=30)
    assert harness.link_readings("wan")[1:] == [
        ("isolated", 30, False),
        ("unreachable", 150, False),
    ]


async def test_one_devices_port_unreachable_costs_the_others_no_poll(harness):
    routers = [await harness.router("wan") for _ in range(20)]
    harness.configure(*(circuit(router, "wan", name=str(router.port)) for router in routers))
    await harness.poll()
    for router in routers[::2]:
        router.close()
    await asyncio.sleep(0)
    devices = list(harness.poller.devices.values())
    for device in devices[::2]:
        device.agent.session.timeout = 0.2
    failures = await asyncio.gather(*(device.poll() for device in devices))
    assert [failure and failure.kind for failure in failures] == ["reply", None] * 10
    assert {router.requests for router in routers[1::2]} == {routers[0].requests + 1}


async def test_a_device_that_sends_traps_is_not_isolated(harness, pair):
    await harness.poll()
    pair[0].silent = True
    for _ in range(5):
        next(iter(harness.poller.devices.values())).note_trap()
        await harness.poll(after=30)
    assert "isolated" not in harness.states("wan")


async def test_the_first_missed_poll_over_an_only_path_is_recorded(harness, pair):
    for pair[0].silent in (False, True, True, False, True):
        await harness.poll(after=30)
    assert harness.events() == [("missed", 60), ("missed", 150)]


@pytest.mark.parametrize("we_restart", [False, True])
async def test_the_reading_that_ends_a_silence_shows_a_boot(harness, pair, we_restart):
    branch, other = pair
    await harness.poll()
    branch.silent = True
    await harness.poll(after=30, times=4)
    if we_restart:
        harness.configure()
        harness.configure(circuit(branch, "wan", only_path=True), circuit(other, "core"))
    branch.silent = False
    branch.set_uptime(0)
    await harness.poll(after=20)
    last = harness.of(LinkReading, "wan")[-1]
    assert (last.state, offset(last.booted_at), last.poll_seconds) == ("up", 120, 30)


async def test_a_reboot_is_recorded_for_a_circuit_that_pings_the_device(harness):
    router = await harness.router("lan")
    router.set_uptime(10**7)
    harness.configure(circuit(router, "lan"), Circuit("wan", probe="icmp", target="127.0.0.1"))
    await harness.poll()
    harness.wait(100)
    router.set_uptime(0)
    await harness.poll(after=20)
    assert [(e.event, offset(e.at)) for e in harness.of(LinkEvent, "wan")] == [("reboot", 100)]


async def test_a_community_mistyped_in_a_reload_is_not_isolation(harness, pair):
    branch, other = pair
    await harness.poll()
    other.community, harness.credentials = b"rotated", {"community": "rotated"}
    harness.configure(circuit(branch, "wan", only_path=True), circuit(other, "core"))
    harness.hasty.add(branch.port)
    await harness.poll(after=30, times=5)
    assert harness.states("wan") == ["up", "unreachable"]


async def test_polls_asked_for_by_traps_do_not_count_as_misses(harness):
    router = await harness.watching("wan")
    await harness.poll()
    router.silent = True
    await harness.poll(after=30)
    for _ in range(5):
        await next(iter(harness.poller.devices.values())).poll(scheduled=False)
    assert harness.states() == ["up"]


async def test_a_name_that_does_not_resolve_is_a_local_fault(harness, monkeypatch):
    def no_such_name(*_, **__):
        raise socket.gaierror(socket.EAI_NONAME, "Name or service not known")

    monkeypatch.setattr(socket, "getaddrinfo", no_such_name)
    harness.configure(Circuit("osaka", "router.invalid", 161, "wan", only_path=True))
    await harness.poll(after=30, times=3)
    assert harness.failure.kind == "local"
    assert harness.states() == ["unreachable"]
    assert "router.invalid does not resolve" in harness.of(LinkReading)[0].detail


async def test_a_fault_of_our_own_does_not_leave_the_last_state_standing(harness, monkeypatch):
    await harness.watching("wan")
    await harness.poll()
    (device,) = harness.poller.devices.values()
    monkeypatch.setattr(device.agent.session, "ask", None)
    for _ in range(3):
        assert (await device.poll()).kind == "internal"
    assert harness.states() == ["up", "unreachable"]


@pytest.mark.parametrize(("stall", "watches"), [(25, 1), (600, 2)])
async def test_a_reply_that_waited_out_a_stall_is_not_used(harness, monkeypatch, stall, watches):
    router = await harness.watching("wan")
    await harness.poll()
    harness.wait(10)
    router.set_link("wan", up=False)
    answer = router.answer

    def answer_then_stall(*request):
        reply = answer(*request)
        harness.time.elapsed += stall
        return reply

    with monkeypatch.context() as patch:
        patch.setattr(router, "answer", answer_then_stall)
        await harness.poll(after=5)
    await harness.poll(after=1)
    assert harness.link_readings() == [UP_AT_START, ("down", 10, True)]
    assert len({link_reading.watch for link_reading in harness.of(LinkReading)}) == watches
