"""A device that does not answer says nothing of its circuits, unless they are the only path."""

import socket

import pytest

from probes.circuit import Circuit
from probes.facts import LinkReading
from tests.snmp.harness import circuit

UP_AT_START = ("up", 0, False)


@pytest.fixture
async def pair(bench):
    """A branch behind its only circuit, and another device."""
    branch, other = await bench.router("wan", "backup"), await bench.router("core")
    bench.configure(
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
    assert either.readings() == [UP_AT_START]
    assert either.events() == []


async def test_lost_polls_count_only_in_a_row(bench):
    router = await bench.watching("wan")
    for router.silent in (False, True, True, False, True, True, False):
        await bench.poll(after=30)
    assert bench.states() == ["up"]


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
    assert either.readings("steady") == [("up", -500, True), gone, ("up", -500, True)]
    assert either.readings("failed") == [UP_AT_START, gone, ("down", 60, True)]


async def test_the_only_path_is_isolated_while_others_answer(bench, pair):
    await bench.poll()
    pair[0].silent = True
    await bench.poll(after=30, times=5)
    assert bench.readings("wan") == [UP_AT_START, ("isolated", 30, False)]
    assert bench.readings("backup") == [UP_AT_START, ("unreachable", 30, False)]


async def test_nothing_is_isolated_when_the_monitor_itself_is_cut_off(bench, pair):
    branch, other = pair
    await bench.poll()
    branch.silent = other.silent = True
    await bench.poll(after=30, times=2)
    other.silent = False  # back just before the branch's third miss
    await bench.poller.devices[next(reversed(bench.poller.devices))].poll()
    await bench.poll(after=30)
    branch.silent = False
    await bench.poll(after=30)
    assert bench.states("wan") == ["up", "unreachable", "up"]


async def test_isolation_ends_where_the_other_devices_fall_silent_too(bench, pair):
    branch, other = pair
    await bench.poll()
    branch.silent = True
    await bench.poll(after=30, times=3)
    other.silent = True
    await bench.poll(after=30, times=5)
    assert bench.readings("wan")[1:] == [("isolated", 30, False), ("unreachable", 150, False)]


async def test_isolation_begins_only_once_other_devices_answer_again(bench, pair):
    branch, other = pair
    await bench.poll()
    branch.silent = other.silent = True
    await bench.poll(after=30, times=4)
    other.silent = False
    await bench.poll(after=30, times=4)
    assert bench.readings("wan")[1:] == [("unreachable", 30, False), ("isolated", 180, False)]


async def test_a_device_that_never_answered_may_only_have_another_community(bench, pair):
    pair[0].community = b"another"
    bench.hasty.add(pair[0].port)
    await bench.poll(after=30, times=5)
    assert bench.states("wan") == ["unreachable"]


async def test_an_answer_in_an_earlier_watch_does_not_make_a_silence_isolation(bench, pair):
    await bench.poll()
    pair[0].silent = True
    bench.time.elapsed += 3600
    await bench.poll(after=30, times=5)
    assert bench.states("wan") == ["up", "unreachable"]


async def test_an_error_reply_is_never_isolation(bench, pair):
    await bench.poll()
    pair[0].refusal = 16
    await bench.poll(after=30, times=5)
    assert bench.states("wan") == ["up", "unreachable"]
    assert bench.of(LinkReading, "wan")[-1].detail == "the agent answers authorizationError"


async def test_a_device_that_drops_large_replies_is_asked_for_less(bench):
    router = await bench.watching(*(f"Gi0/{n}" for n in range(10)))
    await bench.poll()
    router.drop_above = 10
    bench.hasty.add(router.port)
    router.set_link("Gi0/9", up=False)
    await bench.poll(after=30, times=3)
    assert bench.readings("Gi0/9") == [UP_AT_START, ("down", 0, True)]


async def test_a_device_that_answers_anything_at_all_is_not_isolated(bench, pair):
    await bench.poll()
    pair[0].drop_above = 1
    bench.hasty.add(pair[0].port)
    await bench.poll(after=30, times=5)
    assert bench.states("wan") == ["up", "unreachable"]


async def test_a_community_mistyped_in_a_reload_is_not_isolation(bench, pair):
    branch, other = pair
    await bench.poll()
    other.community, bench.credentials = b"rotated", {"community": "rotated"}
    bench.configure(circuit(branch, "wan", only_path=True), circuit(other, "core"))
    bench.hasty.add(branch.port)
    await bench.poll(after=30, times=5)
    assert bench.states("wan") == ["up", "unreachable"]


async def test_polls_asked_for_by_traps_do_not_hurry_the_verdict(bench):
    router = await bench.watching("wan")
    await bench.poll()
    router.silent = True
    await bench.poll(after=30)
    for _ in range(5):
        await next(iter(bench.poller.devices.values())).poll(scheduled=False)
    assert bench.states() == ["up"]


async def test_a_name_that_does_not_resolve_is_a_local_fault(bench, monkeypatch):
    def no_such_name(*_, **__):
        raise socket.gaierror(socket.EAI_NONAME, "Name or service not known")

    monkeypatch.setattr(socket, "getaddrinfo", no_such_name)
    bench.configure(Circuit("osaka", "router.invalid", 161, "wan", only_path=True))
    await bench.poll(after=30, times=3)
    assert bench.failure.kind == "local"
    assert bench.states() == ["unreachable"]
    assert "router.invalid does not resolve" in bench.of(LinkReading)[0].detail


async def test_a_fault_of_our_own_does_not_leave_the_last_reading_standing(bench, monkeypatch):
    await bench.watching("wan")
    await bench.poll()
    (device,) = bench.poller.devices.values()
    monkeypatch.setattr(device.agent.session, "ask", None)
    for _ in range(3):
        assert (await device.poll()).kind == "internal"
    assert bench.states() == ["up", "unreachable"]


@pytest.mark.parametrize(("stall", "watches"), [(25, 1), (600, 2)])
async def test_a_reply_that_waited_out_a_stall_is_not_used(bench, monkeypatch, stall, watches):
    router = await bench.watching("wan")
    await bench.poll()
    bench.wait(10)
    router.set_link("wan", up=False)
    answer = router.answer

    def answer_then_stall(*request):
        reply = answer(*request)
        bench.time.elapsed += stall
        return reply

    with monkeypatch.context() as patch:
        patch.setattr(router, "answer", answer_then_stall)
        await bench.poll(after=5)
    await bench.poll(after=1)
    assert bench.readings() == [UP_AT_START, ("down", 10, True)]
    assert len({reading.watch for reading in bench.of(LinkReading)}) == watches
