"""When a state began: sysUpTime and ifLastChange where they can be believed, else poll times."""

import pytest

from probes.facts import LinkReading
from probes.snmp import mib
from tests.snmp.harness import circuit, offset
from tests.timeline.harness import timeline

UP_AT_START = ("up", 0, False)


async def test_only_the_first_link_reading_and_changes_are_stated(either):
    router = await either.watching("wan")
    await either.poll()
    await either.poll(after=30, times=2)
    either.wait(12.5)
    router.set_link("wan", up=False)
    await either.poll(after=17.5)
    await either.poll(after=30)
    assert either.link_readings() == [UP_AT_START, ("down", 72.5, True)]
    down = either.of(LinkReading)[-1]
    assert offset(down.seen_at) == 90
    assert down.detail == (
        "ifIndex=1 ifAdminStatus=up ifOperStatus=down ifLastChange=367250 sysUpTime=369000"
    )
    assert either.events() == []


async def test_a_wrap_of_uptime_is_no_reboot_and_still_dates_the_outage(either):
    router = await either.watching("wan")
    router.set_uptime(4294964296)
    await either.poll()
    router.set("wan", mib.IF_OPER_STATUS, mib.DOWN)
    router.set_last_change("wan", 4294966296)
    await either.poll(after=60)
    assert "sysUpTime=3000" in either.of(LinkReading)[-1].detail
    assert either.link_readings() == [UP_AT_START, ("down", 20, True)]
    assert either.events() == []


@pytest.mark.parametrize("last_change", [9_000_000, 0, None, 100], ids=str)
async def test_a_last_change_ahead_or_zero_or_missing_or_too_old_is_distrusted(either, last_change):
    router = await either.watching("wan")
    await either.poll()
    router.set_link("wan", up=False)
    if last_change is None:
        router.remove(mib.IF_LAST_CHANGE)
    else:
        router.set_last_change("wan", last_change)
    await either.poll(after=30)
    assert either.link_readings() == [UP_AT_START, ("down", 30, False)]


async def test_a_last_change_ahead_of_uptime_proves_nothing_at_the_first_poll(harness):
    router = await harness.watching("wan")
    router.set_last_change("wan", router.uptime() + 1)
    await harness.poll()
    assert harness.link_readings() == [UP_AT_START]


async def test_a_change_that_the_agents_cache_hid_is_dated_from_the_last_poll(harness):
    router = await harness.watching("wan")
    await harness.poll()
    router.set_link("wan", up=False)
    router.set_last_change("wan", router.uptime() - 300)
    await harness.poll(after=30)
    assert harness.link_readings() == [UP_AT_START, ("down", 0, True)]


async def test_a_bounce_is_recorded_and_given_no_length(either):
    router = await either.watching("wan")
    await either.poll()
    either.wait(10)
    router.set_link("wan", up=False)
    either.wait(5)
    router.set_link("wan", up=True)
    await either.poll(after=15)
    await either.poll(after=30)
    assert either.link_readings() == [UP_AT_START]
    assert either.events() == [("bounce", 15)]


async def test_the_first_poll_reaches_back_to_a_failure_while_the_monitor_was_stopped(either):
    router = await either.watching("failed", "steady")
    router.set_last_change("steady", router.uptime() - 100)
    either.time.elapsed += 5 * 3600  # from 22:00 to 03:00
    router.set_link("failed", up=False)
    either.time.elapsed += 3 * 3600
    await either.poll()
    assert either.link_readings("failed") == [("down", 5 * 3600, True)]
    assert either.link_readings("steady") == [("up", -1, True)]


async def test_the_counters_account_for_a_night_in_a_paused_virtual_machine(harness):
    router = await harness.watching("wan")
    await harness.poll()
    router.booted -= 5 * 3600
    router.set_link("wan", up=False)
    router.booted -= 3 * 3600
    harness.time.error = 8 * 3600
    await harness.poll()
    assert harness.link_readings() == [UP_AT_START, ("down", 5 * 3600, True)]
    assert harness.events() == []


async def test_a_reboot_is_an_event_and_no_bounce(either):
    router = await either.watching("wan")
    await either.poll()
    either.wait(60)
    router.set_uptime(2500)
    router.set_last_change("wan", 2000)
    await either.poll()
    await either.poll(after=60)
    assert either.events() == [("reboot", 35)]
    assert either.link_readings() == [UP_AT_START]


async def test_a_second_reboot_is_seen_even_though_uptime_is_greater(harness):
    router = await harness.watching("wan")
    router.set_uptime(1000)
    await harness.poll()
    harness.wait(300)
    router.set_uptime(9000)
    await harness.poll()
    assert harness.events() == [("reboot", 210)]


@pytest.mark.parametrize("jump", [-100_000, 100_000])
async def test_an_uptime_that_jumps_is_no_reboot_and_dates_nothing(harness, jump):
    router = await harness.watching("wan")
    await harness.poll()
    router.set_uptime(router.uptime() + jump)
    router.set_link("wan", up=False)
    await harness.poll(after=30)
    assert harness.link_readings() == [UP_AT_START, ("down", 30, False)]
    assert harness.events() == []


async def test_an_uptime_that_stands_still_is_no_reboot_and_dates_nothing(harness):
    router = await harness.watching("wan")
    router.frozen_uptime = 2000
    await harness.poll()
    router.set_link("wan", up=False)
    router.set_last_change("wan", 1000)
    await harness.poll(after=30)
    assert harness.link_readings() == [UP_AT_START, ("down", 30, False)]
    assert harness.events() == []


async def test_a_last_change_caught_standing_still_is_not_believed_after_a_silence(harness):
    router = await harness.watching("wan")
    router.set_last_change("wan", router.uptime() - 100_000)
    await harness.poll()
    router.set("wan", mib.IF_OPER_STATUS, mib.DOWN)
    await harness.poll(after=30)
    router.silent = True
    await harness.poll(after=30, times=3)
    router.silent = False
    await harness.poll(after=30)
    assert harness.link_readings()[1:] == [
        ("down", 30, False),
        ("unreachable", 60, False),
        ("down", 150, False),
    ]


@pytest.mark.parametrize(
    ("admin", "oper", "state"),
    [
        (2, 2, "shut"),
        (1, 7, "down"),
        (1, 3, "unknown"),
        (1, 4, "unknown"),
        (1, 5, "unknown"),
        (1, 6, "unknown"),
        (3, 2, "unknown"),
        (None, 2, "unknown"),
        (None, 1, "up"),
        (1, b"up", "unknown"),
    ],
)
async def test_only_a_link_that_should_be_up_counts_as_down(harness, admin, oper, state):
    router = await harness.watching("wan")
    router.set("wan", mib.IF_ADMIN_STATUS, admin)
    router.set("wan", mib.IF_OPER_STATUS, oper)
    await harness.poll()
    assert harness.states() == [state]


async def test_time_spent_shut_is_not_given_to_the_carrier_when_the_link_stays_down(harness):
    router = await harness.watching("wan")
    router.set("wan", mib.IF_ADMIN_STATUS, mib.DOWN)
    router.set_link("wan", up=False)
    await harness.poll(after=600)
    router.set("wan", mib.IF_ADMIN_STATUS, mib.UP)
    await harness.poll(after=30)
    router.silent = True
    await harness.poll(after=30, times=3)
    router.silent = False
    await harness.poll(after=30)
    assert harness.link_readings() == [
        ("shut", 0, True),
        ("down", 630, False),
        ("unreachable", 660, False),
        ("down", 630, True),
    ]


async def test_a_reload_keeps_what_is_known_and_ends_a_removed_circuit(harness):
    router = await harness.watching("kept", "removed")
    await harness.poll()
    harness.wait(10)
    harness.configure(circuit(router, "kept", labels={"site": "osaka"}))
    router.set_link("removed", up=False)
    await harness.poll(after=20)
    assert harness.link_readings("kept") == [UP_AT_START]
    assert harness.link_readings("removed") == [UP_AT_START, ("unknown", 10, False)]


async def test_an_interface_that_is_moved_to_does_not_bring_its_past_along(harness):
    router = await harness.router("old", "new")
    router.set_link("new", up=False)
    harness.configure(circuit(router, "old", name="osaka"))
    await harness.poll()
    await harness.poll(after=600)
    harness.configure(circuit(router, "new", name="osaka"))
    await harness.poll(after=1)
    assert harness.states() == ["up", "unknown", "down"]
    line = timeline(*harness.facts, now=harness.of(LinkReading, None)[-1].seen_at)
    assert [offset(outage.start) for outage in line.outages] == [601]


async def test_mending_a_mistyped_interface_recovers_its_past(harness):
    router = await harness.router("wan")
    router.set_link("wan", up=False)
    harness.configure(circuit(router, "wna", name="osaka"))
    await harness.poll(after=600)
    harness.configure(circuit(router, "wan", name="osaka"))
    await harness.poll(after=1)
    assert harness.link_readings()[-1] == ("down", 0, True)


async def test_a_new_community_does_not_break_an_outage_in_two(harness):
    router = await harness.watching("wan")
    router.set("wan", mib.IF_OPER_STATUS, mib.DOWN)
    await harness.poll()
    router.community, harness.credentials = b"rotated", {"community": "rotated"}
    harness.configure(circuit(router, "wan"))
    await harness.poll(after=30, times=4)
    assert harness.link_readings() == [("down", 0, False)]
