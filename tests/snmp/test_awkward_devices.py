"""Every oddity gives the right facts, and the same ones on the lean path as through pysnmp."""

from dataclasses import replace

import pytest

from probes.facts import Watch
from probes.snmp import ber, mib
from tests.snmp.harness import COMMUNITY, PollerHarness, circuit

NAMES = [f"port{number}" for number in range(1, 31)]
WATCHED = [*NAMES[:11], NAMES[-1]]  # more than one request holds


def setting(**attributes):
    return lambda router: vars(router).update(attributes)


def without(*columns):
    return lambda router: [router.remove(column) for column in columns]


def for_each(column, value):
    return lambda router: [router.set(name, column, value(name)) for name in NAMES]


def indexes(index):
    return lambda router: router.renumber(**{n: index(i) for n, i in router.indexes.items()})


def absent_modules(router):
    for name in set(NAMES) - set(WATCHED):
        router.set(name, mib.IF_OPER_STATUS, 6)


def wrong_if_number(router):
    router.objects[1, 3, 6, 1, 2, 1, 2, 1, 0] = 3


def gen_err_for_last_change(router):
    router.remove(mib.IF_LAST_CHANGE)
    router.gen_err_for_absent = True


bare = without(mib.IF_NAME, mib.IF_ALIAS, mib.IF_LAST_CHANGE)

# Each with its SNMP version, and whether its counters can date a change.
ODDITIES = {
    "none": (setting(), "2c", True),
    "named by ifDescr": (for_each(mib.IF_NAME, lambda n: f"p{n[4:]}".encode()), "2c", True),
    "uptime above 2^31": (lambda router: router.set_uptime(3896978921), "2c", True),
    "gaps in ifIndex": (indexes(lambda index: index * 97), "2c", True),
    "very large indexes": (indexes(lambda index: 2**31 - index), "2c", True),
    "ifNumber disagrees": (wrong_if_number, "2c", True),
    "empty ifDescr": (for_each(mib.IF_DESCR, lambda _: b""), "2c", True),
    "notPresent rows": (absent_modules, "2c", True),
    "names end in NUL": (for_each(mib.IF_NAME, lambda n: n.encode() + b"\0"), "2c", True),
    "no ifXTable or ifLastChange": (bare, "2c", False),
    "no sysUpTime": (setting(no_uptime=True), "2c", False),
    "tooBig": (setting(too_big_above=7), "2c", True),
    "one value at a time": (setting(too_big_above=1), "2c", True),
    "replies cut short": (setting(cut_above=4), "2c", True),
    "no GETBULK": (setting(no_bulk=True), "2c", True),
    "genErr for what is absent": (gen_err_for_last_change, "2c", False),
    "v1": (setting(), "1", True),
    "v1 with MIB-2 alone": (bare, "1", False),
}


async def a_day_of(path, oddity, version, dated):
    async with PollerHarness(path, version=version, community=COMMUNITY) as harness:
        router = await harness.router(*NAMES)
        oddity(router)
        harness.configure(*(circuit(router, name) for name in (*WATCHED, "port99")))
        await harness.poll()
        harness.wait(10)
        router.set("port30", mib.IF_OPER_STATUS, mib.DOWN)
        if dated or router.no_uptime:
            router.set_last_change("port30", router.uptime())
        await harness.poll(after=20)
        return harness


@pytest.mark.parametrize("name", ODDITIES)
async def test_both_paths_give_the_same_right_facts(name):
    lean = await a_day_of("lean", *ODDITIES[name])
    reference = await a_day_of("pysnmp", *ODDITIES[name])

    down = ("down", 10, True) if ODDITIES[name][2] else ("down", 30, False)
    assert lean.link_readings("port30") == [("up", 0, False), down]
    assert [lean.states(name) for name in WATCHED[:-1]] == [["up"]] * 11
    assert lean.states("port99") == ["unknown"]

    def facts(harness):
        own = [replace(fact, watch="") for fact in harness.facts if not isinstance(fact, Watch)]
        return [replace(fact, port=fact.port.split()[1]) for fact in own]  # less its address

    assert facts(lean) == facts(reference)


async def test_an_uptime_sent_without_its_leading_zero_is_still_positive(harness, monkeypatch):
    router = await harness.watching("wan")
    router.set_uptime(3896978921)
    router.set_link("wan", up=False)
    value = ber.value

    def four_bytes(item):
        ticks = isinstance(item, ber.Ticks)
        return ber.element(ber.TIME_TICKS, item.to_bytes(4)) if ticks else value(item)

    monkeypatch.setattr(ber, "value", four_bytes)
    await harness.poll(after=30)
    assert harness.link_readings() == [("down", 0, True)]


async def test_a_lost_datagram_is_sent_again_within_the_poll(harness, monkeypatch):
    router = await harness.watching("wan")
    harness.hasty.add(router.port)
    answer, seen = router.answer, set()

    def second_time_only(version, request, oids):
        first = request.request_id not in seen
        seen.add(request.request_id)
        return None if first else answer(version, request, oids)

    monkeypatch.setattr(router, "answer", second_time_only)
    await harness.poll()
    assert harness.states() == ["up"]
