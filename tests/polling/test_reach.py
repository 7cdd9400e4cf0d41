"""A poller that hears nothing at all is cut off, and that is no circuit's outage."""

import pytest

from probes.circuit import Circuit
from probes.facts import LinkReading, Sample
from tests.snmp.harness import PollerHarness, circuit, offset

ANSWERED, LOST, UNKNOWN = (1, 1), (1, 0), (0, 0)
CUT_OFF = ("unreachable", "cut_off")


@pytest.fixture
async def harness():
    async with PollerHarness() as harness:
        yield harness


def pinged(name, **options):
    return Circuit(name, probe="icmp", target=f"{name}.example", **options)


def ping(harness, circuits, lost=(), times=1):
    """Reports a round for each circuit, as the prober does."""
    for _ in range(times):
        harness.wait(30)
        for each in circuits:
            at, received = harness.watch.now(), int(each.name not in lost)
            if received:
                harness.reach.answered(each.route)
            else:
                harness.reach.missed(each.route, at)
            harness.reach.emit(
                Sample(circuit=each.name, time=at, sent=1, received=received, rtt_ns=received)
            )


def rounds(harness, name):
    return [(each.sent, each.received) for each in harness.of(Sample, name)]


def watching(harness, *circuits):
    harness.configure(*circuits)
    ping(harness, circuits)
    return circuits


async def test_three_targets_that_fall_silent_together_lose_no_round(harness):
    circuits = watching(harness, *map(pinged, "abc"))
    ping(harness, circuits, lost="abc", times=4)
    ping(harness, circuits)
    for name in "abc":
        assert rounds(harness, name) == [ANSWERED, *[UNKNOWN] * 4, ANSWERED]
        assert harness.reasons(name) == [CUT_OFF, ("unknown", "reconnected")]
        assert [offset(each.since) for each in harness.of(LinkReading, name)] == [60, 180]


async def test_a_moment_of_silence_is_not_announced(harness):
    circuits = watching(harness, *map(pinged, "abc"))
    ping(harness, circuits, lost="abc", times=2)
    ping(harness, circuits)
    assert harness.states() == []


@pytest.mark.parametrize(
    "circuits",
    [
        [pinged("a"), pinged("b")],
        [pinged("a"), pinged("b", via="a"), pinged("c", via="a"), pinged("d", via="c")],
        [Circuit(name, probe="icmp", target="one.example") for name in "abc"],
    ],
    ids=["two", "a hub and its branches", "one target"],
)
async def test_what_one_or_two_failures_explain_is_lost(harness, circuits):
    watching(harness, *circuits)
    ping(harness, circuits, lost="abcd", times=4)
    assert (rounds(harness, "a"), harness.states()) == ([ANSWERED, *[LOST] * 4], [])


async def test_one_answer_shows_that_the_other_losses_are_real(harness):
    circuits = watching(harness, *map(pinged, "abcd"))
    ping(harness, circuits, lost="abc", times=4)
    assert (rounds(harness, "a"), harness.states()) == ([ANSWERED, *[LOST] * 4], [])


async def test_circuits_that_fail_one_after_another_are_each_lost(harness):
    circuits = watching(harness, *map(pinged, "abc"))
    for lost in ("a", "ab", "abc"):
        ping(harness, circuits, lost=lost, times=4)
    assert rounds(harness, "a") == [ANSWERED, *[LOST] * 12]
    assert (rounds(harness, "c")[-4:], harness.states()) == ([LOST] * 4, [])


async def test_a_circuit_that_stays_silent_when_the_rest_are_back_is_lost_from_then(harness):
    circuits = watching(harness, *map(pinged, "abc"))
    ping(harness, circuits, lost="abc", times=3)
    ping(harness, circuits, lost="c", times=2)
    ping(harness, circuits)
    assert rounds(harness, "c") == [ANSWERED, *[UNKNOWN] * 3, LOST, LOST, ANSWERED]


async def test_lost_rounds_wait_for_a_device_that_is_polled_less_often(harness):
    router = await harness.router("wan")
    circuits = [pinged("a"), pinged("b")]
    harness.configure(*circuits, circuit(router, "wan"))
    ping(harness, circuits, lost="ab", times=5)
    assert rounds(harness, "a") == []
    await harness.poll()
    assert rounds(harness, "a") == [LOST] * 5


async def test_it_is_said_again_in_a_new_watch_and_to_a_new_circuit(harness):
    circuits = watching(harness, *map(pinged, "abc"))
    ping(harness, circuits, lost="abc", times=3)
    harness.watch.renew()
    ping(harness, circuits, lost="abc")
    assert len({each.watch for each in harness.of(LinkReading, "a")}) == 2
    circuits = list(map(pinged, "bcd"))
    harness.configure(*circuits)
    ping(harness, circuits, lost="bcd")
    assert (harness.reasons("d"), rounds(harness, "d")) == ([CUT_OFF], [UNKNOWN])
    assert harness.reasons("a")[-1] == ("unknown", "reconnected")


async def test_devices_that_fall_silent_together_are_not_isolated_until_one_is_back(harness):
    routers = {name: await harness.router("wan") for name in "abc"}
    harness.configure(*(circuit(r, "wan", name=n, only_path=True) for n, r in routers.items()))
    await harness.poll()
    for router in routers.values():
        router.silent = True
    await harness.poll(after=30, times=5)
    routers["a"].silent = False
    await harness.poll(after=30, times=3)
    assert harness.reasons("a") == [("up", ""), CUT_OFF, ("up", "")]
    assert harness.reasons("c") == [("up", ""), CUT_OFF, ("unreachable", ""), ("isolated", "")]
    assert [since for _, since, _ in harness.link_readings("c")] == [0, 30, 180, 180]


@pytest.mark.parametrize(("via", "state"), [("", "isolated"), ("hub", "unreachable")])
async def test_an_answer_from_beyond_a_circuit_is_no_isolation(harness, via, state):
    router, target = await harness.router("hub"), pinged("a", via=via)
    harness.configure(circuit(router, "hub", only_path=True), target)
    await harness.poll()
    router.silent = True
    for _ in range(5):
        ping(harness, [target])
        await harness.poll()
    assert harness.states("hub") == ["up", state]
