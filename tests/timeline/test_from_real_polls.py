"""From a router's replies, through the real poller's facts, to outages."""

import pytest

from probes.facts import Watch
from probes.snmp import mib
from tests.snmp.harness import PollerHarness, circuit, offset
from tests.timeline.harness import timeline


@pytest.fixture
async def harness():
    async with PollerHarness() as harness:
        yield harness


def outages(harness, name="wan"):
    harness.watch.beat(stopped=True)
    watches = {fact.watch: fact for fact in harness.facts if isinstance(fact, Watch)}
    facts = [f for f in harness.facts if not isinstance(f, Watch) and f.circuit == name]
    return [
        (offset(each.start), offset(each.end), each.cause, [doubt.code for doubt in each.doubts])
        for each in timeline(*facts, *watches.values()).outages
    ]


def restart(harness, seconds, *circuits):
    """Stops the poller for that long, and starts one that knows nothing."""
    harness.watch.beat(stopped=True)
    emitted = len(harness.facts)
    harness.configure()
    del harness.facts[emitted:]
    harness.time.elapsed += seconds
    harness.configure(*circuits)


@pytest.mark.parametrize(("received", "count"), [(0, 1), (900, 2)])
async def test_a_long_restart_in_mid_outage_is_bridged_if_nothing_came_in(harness, received, count):
    router = await harness.watching("wan")
    await harness.poll()
    router.set("wan", mib.IF_OPER_STATUS, mib.DOWN)  # and ifLastChange stays 0
    router.set("wan", mib.IF_IN_OCTETS, 5000)
    await harness.poll(after=60, times=5)
    router.set("wan", mib.IF_IN_OCTETS, 5000 + received)
    restart(harness, 3600, circuit(router, "wan"))
    await harness.poll(after=60, times=5)
    router.set("wan", mib.IF_OPER_STATUS, mib.UP)
    await harness.poll(after=60, times=2)
    found = outages(harness)
    assert (len(found), found[0][0], found[-1][1]) == (count, 60, 4260)


@pytest.mark.parametrize("we_restart", [False, True])
async def test_a_ppp_interface_that_is_gone_for_long_is_one_outage_of_the_carriers(
    harness, we_restart
):
    router = await harness.router("wan", "lan")
    wan = circuit(router, "wan", down_states=frozenset({"absent"}))
    harness.configure(wan)
    await harness.poll()
    harness.wait(10)
    router.set("wan", mib.IF_ADMIN_STATUS, mib.DOWN)
    router.set_link("wan", up=False)
    await harness.poll(after=60, times=4)
    router.delete(1)
    await harness.poll(after=60, times=5)
    if we_restart:
        restart(harness, 0, wan)
        harness.watch.renew()
    await harness.poll(after=60, times=10)
    harness.wait(20)
    router.add("wan", 3)
    await harness.poll(after=40, times=2)
    assert outages(harness) == [(10, 1170, "carrier", [])]


async def test_a_shut_parent_is_the_customers(harness):
    router = await harness.router("wan", "port")
    router.objects[*mib.IF_STACK_STATUS, 1, 2] = 1
    harness.configure(circuit(router, "wan"))
    for admin, oper in [(mib.UP, mib.UP), (mib.DOWN, mib.LOWER_LAYER_DOWN), (mib.UP, mib.UP)]:
        router.set("port", mib.IF_ADMIN_STATUS, admin)
        router.set("wan", mib.IF_OPER_STATUS, oper)
        await harness.poll(after=60, times=3)
    assert [each[:3] for each in outages(harness)] == [(240, 420, "customer")]


@pytest.mark.parametrize("we_restart", [False, True])
async def test_a_branch_that_was_switched_off_is_in_doubt(harness, we_restart):
    branch, core = await harness.router("wan"), await harness.router("core")
    circuits = circuit(branch, "wan", only_path=True), circuit(core, "core")
    harness.configure(*circuits)
    await harness.poll()
    branch.silent = True
    await harness.poll(after=60, times=6)
    if we_restart:
        restart(harness, 600, *circuits)
    branch.silent = False
    branch.set_uptime(0)
    await harness.poll(after=60, times=2)
    ((start, _, _, doubts),) = outages(harness)
    assert (start, doubts) == (60, ["reboot"])
