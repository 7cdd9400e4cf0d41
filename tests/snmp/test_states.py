"""What a circuit's state is when its interface's own row does not tell the whole of it."""

import pytest

from probes.circuit import Circuit
from probes.facts import LinkReading
from probes.snmp import mib
from tests.snmp.harness import circuit

UP, DOWN, SHUT, UNKNOWN = (("up", ""), ("down", ""), ("shut", ""), ("unknown", ""))
WHEN_ABSENT = {"down_states": frozenset({"absent"})}
DORMANT = 5


def shut(router, name):
    router.set(name, mib.IF_ADMIN_STATUS, mib.DOWN)
    router.set_link(name, up=False)


def restart(harness, *circuits):
    """Makes the poller forget all that it knew."""
    harness.configure()
    harness.facts.pop()
    harness.configure(*circuits)


def remade(harness):
    return [each.remade for each in harness.of(LinkReading)]


async def stacked(harness, **layers):
    """A router whose circuit `sub` reads lowerLayerDown. Each layer lies on the names given."""
    router = await harness.router("sub", "bundle", "a", "b")
    for upper, lowers in layers.items():
        for lower in lowers:
            router.objects[*mib.IF_STACK_STATUS, router.indexes[upper], router.indexes[lower]] = 1
    harness.configure(circuit(router, "sub"))
    await harness.poll()
    for name in router.indexes:
        router.set_link(name, up=False)
    router.set("sub", mib.IF_OPER_STATUS, mib.LOWER_LAYER_DOWN)
    return router


async def test_a_sub_interface_is_shut_for_as_long_as_its_parent_is(either):
    router = await stacked(either, sub=["a"])
    for admin in (mib.DOWN, mib.DOWN, mib.UP, mib.UP, mib.UP, mib.DOWN):
        router.set("a", mib.IF_ADMIN_STATUS, admin)
        await either.poll(after=30)
    assert either.reasons() == [UP, ("shut", "parent_shut"), DOWN, ("shut", "parent_shut")]


async def test_a_bundle_is_shut_only_when_all_of_its_members_are(harness):
    router = await stacked(harness, sub=["bundle"], bundle=["a", "b"])
    for member in "ab":
        shut(router, member)
        await harness.poll(after=30)
    assert harness.states() == ["up", "down", "shut"]


async def test_a_stack_that_goes_round_in_a_circle_is_no_hang(harness):
    await stacked(harness, sub=["a"], a=["sub"])
    await harness.poll(after=30)
    assert harness.states() == ["up", "down"]


async def test_a_down_port_is_recorded_with_its_settled_counter_and_then_costs_one_request(either):
    router = await either.watching("wan")
    await either.poll()
    router.set_link("wan", up=False)
    for octets in (1000, 1200, 1200):
        router.set("wan", mib.IF_IN_OCTETS, octets)
        router.requests = 0
        await either.poll(after=30)
    assert router.requests == 1
    restart(either, circuit(router, "wan"))
    await either.poll(after=3000)
    counted = [(each.state, each.in_octets) for each in either.of(LinkReading)]
    assert counted == [("up", None), ("down", 1000), ("down", 1200), ("down", 1200)]


async def test_a_further_question_that_is_dropped_does_not_hide_the_outage(harness, monkeypatch):
    router = await harness.watching("wan")
    await harness.poll()
    answer = router.answer
    monkeypatch.setattr(
        router, "answer", lambda *asked: answer(*asked) if mib.SYS_UP_TIME in asked[2] else None
    )
    router.set_link("wan", up=False)
    (device,) = harness.poller.devices.values()
    device.agent.session.timeout = 0.2
    assert await device.poll() is None
    assert harness.states() == ["up", "down"]


@pytest.mark.parametrize(("column", "state"), [("up_states", "up"), ("down_states", "down")])
async def test_a_reload_can_say_what_dormant_means(harness, column, state):
    router = await harness.watching("dialer")
    router.set("dialer", mib.IF_OPER_STATUS, DORMANT)
    await harness.poll(times=3)
    harness.configure(circuit(router, "dialer", **{column: frozenset({"dormant"})}))
    await harness.poll(after=30)
    shut(router, "dialer")
    await harness.poll(after=30)
    assert harness.states() == ["unknown", state, "shut"]


@pytest.mark.parametrize(("options", "gone"), [({}, UNKNOWN), (WHEN_ABSENT, ("down", "absent"))])
async def test_an_interface_that_left_the_table_is_seen_again_at_the_next_poll(
    harness, options, gone
):
    router = await harness.router("pp1", "lan")
    harness.configure(circuit(router, "pp1", **options))
    await harness.poll()
    router.delete(1)
    await harness.poll(after=30, times=41)
    harness.wait(10)
    router.add("pp1", 9)
    await harness.poll(after=20)
    assert harness.reasons() == [UP, gone, UP]
    assert harness.link_readings()[1:] == [(gone[0], 30, False), ("up", 1240, True)]


async def test_a_name_that_was_never_found_is_not_down_even_if_absent_is(harness):
    router = await harness.router("pp1")
    harness.configure(circuit(router, "pp7", **WHEN_ABSENT))
    await harness.poll(after=30, times=3)
    assert harness.reasons() == [("unknown", "absent")]


async def test_an_agent_that_shows_no_interfaces_says_nothing_of_one(harness):
    router = await harness.watching("pp1", **WHEN_ABSENT)
    await harness.poll()
    router.delete(1)
    await harness.poll(after=30)
    assert harness.reasons() == [UP, UNKNOWN]


async def test_a_shut_row_with_a_live_twin_was_a_deleted_interface(either):
    router = await either.watching("ppp0")
    await either.poll()
    shut(router, "ppp0")
    await either.poll(after=30, times=2)
    either.wait(4)
    router.add("ppp0", 2)
    await either.poll(after=26)
    router.delete(1)
    await either.poll(after=300)
    assert either.link_readings()[1:] == [("shut", 0, True), ("up", 64, True)]
    assert remade(either) == [False, False, True]


async def test_an_interface_made_again_between_two_polls_is_never_shut(harness):
    router = await harness.watching("ppp0")
    await harness.poll()
    shut(router, "ppp0")
    router.add("ppp0", 2)
    await harness.poll(after=30)
    assert harness.states() == ["up"]


async def test_a_twin_that_we_find_on_starting_shows_the_same(harness):
    router = await harness.watching("ppp0")
    shut(router, "ppp0")
    router.add("ppp0", 2)
    await harness.poll()
    assert (harness.states(), remade(harness)) == (["up"], [True])


@pytest.mark.parametrize(("polls", "state"), [(10, "down"), (20, "shut")])
async def test_a_row_that_was_shut_for_long_before_it_went_was_really_shut(harness, polls, state):
    router = await harness.router("ppp0", "lan")
    harness.configure(circuit(router, "ppp0", **WHEN_ABSENT))
    await harness.poll()
    shut(router, "ppp0")
    await harness.poll(after=30, times=polls)
    router.delete(1)
    await harness.poll(after=30)
    assert harness.reasons() == [UP, SHUT, (state, "absent")]
    assert remade(harness)[-1] == (state == "down")


async def test_a_port_that_is_shut_and_opened_was_not_made_again(harness):
    router = await harness.watching("wan")
    shut(router, "wan")
    await harness.poll(after=30, times=14)
    router.requests = 0
    await harness.poll(after=30)
    assert router.requests == 1
    router.add("wan", 1)
    await harness.poll(after=30)
    assert (harness.states(), remade(harness)) == (["shut", "up"], [False, False])


def bgp(router, state, seconds, admin=2, transitions=1):
    for column, value in {2: state, 3: admin, 15: transitions, 16: seconds}.items():
        router.objects[1, 3, 6, 1, 2, 1, 15, 3, 1, column, 192, 0, 2, 2] = value


async def peering(harness, interface="wan"):
    router = await harness.router("wan")
    harness.configure(
        Circuit("osaka", "127.0.0.1", router.port, interface, probe="bgp", target="192.0.2.2")
    )
    return router


@pytest.mark.parametrize("interface", ["wan", ""])
async def test_a_dropped_bgp_session_is_down_and_gives_no_latency(either, interface):
    router = await peering(either, interface)
    for session in [(6, 500), (6, 530), (1, 12), (3, 42), (6, 2, 2, 2), (6, 32, 2, 2)]:
        bgp(router, *session)
        await either.poll(after=30)
    assert either.link_readings() == [("up", -470, True), ("down", 78, True), ("up", 148, True)]
    assert either.reasons()[1] == ("down", "bgp")
    assert (either.samples(), either.events()) == ([], [])


async def test_a_session_that_we_stopped_is_shut(harness):
    router = await peering(harness)
    for session in [(6, 500), (1, 10, 1), (3, 40)]:
        bgp(router, *session)
        await harness.poll(after=30)
    assert harness.link_readings()[1:] == [("shut", 50, True), ("down", 90, False)]


async def test_a_session_that_came_back_between_polls_is_a_bounce(harness):
    router = await peering(harness)
    for session in [(6, 500), (6, 7, 2, 2)]:
        bgp(router, *session)
        await harness.poll(after=30)
    assert (harness.states(), harness.events()) == (["up"], [("bounce", 53)])


async def test_the_interface_outranks_its_session(harness):
    router = await peering(harness)
    bgp(router, 6, 500)
    await harness.poll()
    shut(router, "wan")
    bgp(router, 1, 30)
    await harness.poll(after=30)
    assert harness.reasons() == [UP, SHUT]


@pytest.mark.parametrize("configured", [False, True])
async def test_a_peer_that_is_missing_or_never_came_up_is_unknown(harness, configured):
    router = await peering(harness)
    if configured:
        bgp(router, 3, 0, transitions=0)
    await harness.poll(after=30, times=3)
    assert harness.reasons() == [("unknown", "bgp")]
    assert "192.0.2.2" in harness.of(LinkReading)[0].detail
