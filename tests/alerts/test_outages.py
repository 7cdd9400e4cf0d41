import pytest

from tests.alerts.harness import HOOK, alerts_for, hook_for, utc
from tests.support.facts import correction, reading, ticket, watch, window
from tests.support.sites import CONTRACT_HEADER, SiteFolder

DOWN, RESTORED, MISSED = "circuit_down.firing", "circuit_down.resolved", "circuit_down.notice"
OUTAGE_ALERTS = hook_for("circuit_down", "flapping", "device_unreachable")
AUTH = '[snmp.auth.a]\ncommunity = "c"\n'
NO_CIRCUITS = "circuit,device,interface,auth\n"
POLLED = NO_CIRCUITS + "osaka,192.0.2.1,Gi0/1,a\n"


@pytest.fixture
async def alerts(tmp_path):
    async with alerts_for(
        SiteFolder(tmp_path, circuits=POLLED, tables=OUTAGE_ALERTS + AUTH)
    ) as alerts:
        assert await alerts.at("00:01", reading("00:00", "up")) == []
        yield alerts


async def test_an_outage_is_told_once_and_resolved_at_the_time_it_ended(alerts):
    assert await alerts.at("10:00:20", reading("10:00", "down")) == [DOWN]
    firing = alerts.last
    assert firing["summary"] == "osaka: down since 2026-11-10 10:00:00 JST."
    assert await alerts.at("10:20") == []
    assert await alerts.at("10:30:20", reading("10:30", "up")) == [RESTORED]
    assert (alerts.last["started_at"], alerts.last["ended_at"]) == (utc("10:00"), utc("10:30"))
    assert alerts.last["key"] == firing["key"]
    assert await alerts.at("11:00") == []


@pytest.mark.parametrize("since", ["10:00", None], ids=["proven", "with a gap"])
async def test_a_restart_neither_resolves_nor_repeats_an_outage(new_site, since):
    async with alerts_for(new_site(circuits=POLLED, tables=HOOK + AUTH)) as alerts:
        await alerts.at("00:01", reading("00:00", "up"))
        assert await alerts.at("10:01", reading("10:00", "down")) == [
            DOWN,
            "outage_unreported.firing",
        ]
        alerts.restart()
        alerts.watch = ("10:03", "w2")
        assert await alerts.at("10:03") == []
        assert alerts.cache.statuses["osaka"].state == "unknown"
        assert await alerts.at("10:04", reading("10:04", "down", since, watch="w2")) == []
        told = await alerts.at("10:09:01", reading("10:09", "up", watch="w2"))
        assert told == [RESTORED, "outage_unreported.resolved"]
        assert "down since 2026-11-10 10:00:00" in alerts.events[0]["data"]["summary"]
        assert await alerts.at("10:30") == []


async def test_a_restoration_while_the_daemon_was_away_is_told_after_it(alerts):
    await alerts.at("10:01", reading("10:00", "down"))
    alerts.restart()
    alerts.watch = ("12:00", "w2")
    assert await alerts.at("12:00") == []
    assert await alerts.at("12:01", reading("12:00:30", "up", "11:00", watch="w2")) == [RESTORED]


async def test_an_outage_that_began_just_before_a_crash_is_told_once(alerts):
    alerts.watch = ("10:01", "w2")
    assert await alerts.at("10:01", reading("10:00", "down"), watch("00:00", "10:00:05")) == []
    assert await alerts.at("10:02", reading("10:01:30", "down", "10:00", watch="w2")) == [DOWN]
    assert await alerts.at("10:20") == []


async def test_an_outage_between_two_looks_is_not_lost(alerts):
    assert await alerts.at("10:01", reading("10:00", "down"), reading("10:00:40", "up")) == [MISSED]
    assert alerts.last["details"] == {"outages": 1, "seconds": 40}
    alerts.restart()
    assert await alerts.at("10:02") == []


async def test_an_end_and_a_new_start_between_two_looks_are_both_told(alerts):
    await alerts.at("10:01", reading("10:00", "down"))
    told = await alerts.at("10:12", reading("10:10", "up"), reading("10:11", "down"))
    assert told == [RESTORED, DOWN]
    assert alerts.last["started_at"] == utc("10:11")


async def test_a_remote_probes_late_outages_are_told_together(alerts):
    alerts.watch = None
    assert await alerts.at("01:00") == []
    states = {"02:00": "down", "02:10": "up", "03:00": "down", "03:20": "up"}
    alerts.watch = ("00:00", "w1")
    late = [reading(time, state) for time, state in states.items()]
    assert await alerts.at("2026-11-12 09:00", *late) == [MISSED]
    assert alerts.last["details"] == {"outages": 2, "seconds": 1800}


async def test_what_ended_before_there_was_a_hook_is_no_news(tmp_path):
    async with alerts_for(SiteFolder(tmp_path, tables=OUTAGE_ALERTS)) as alerts:
        old = [reading("00:00", "up"), reading("05:00", "down"), reading("06:00", "up")]
        assert await alerts.at("09:00", *old) == []


async def test_a_circuit_known_by_tickets_alone_follows_them(tmp_path):
    async with alerts_for(SiteFolder(tmp_path, tables=OUTAGE_ALERTS)) as alerts:
        alerts.watch = None
        assert await alerts.at("10:05", ticket("10:00", "10:05")) == [DOWN]
        assert await alerts.at("11:05", ticket(restored="11:00")) == [RESTORED]
        assert await alerts.at("11:10", ticket(status="reopened")) == [DOWN]
        assert await alerts.at("11:15", ticket(status="withdrawn")) == [RESTORED]
        assert "withdrawn" in alerts.last["summary"]
        assert await alerts.at("14:00", ticket("12:00", None, "13:00", number="T2")) == []


async def test_an_outage_is_resolved_when_its_circuit_is_no_longer_polled(alerts):
    assert await alerts.at("10:01", reading("10:00", "down")) == [DOWN]
    alerts.site.write("circuits.csv", NO_CIRCUITS)
    alerts.reload()
    assert await alerts.at("10:06", reading("10:05", "unknown")) == [RESTORED]
    assert alerts.last["summary"] == "osaka: no longer polled."
    assert await alerts.at("10:30") == []


async def test_a_dismissed_outage_is_resolved(alerts):
    await alerts.at("10:01", reading("10:00", "down"))
    dismissal = correction("10:00", "10:05", made="10:06", dismissed=True)
    assert await alerts.at("10:06", reading("10:05", "up"), dismissal) == [RESTORED]


async def test_planned_maintenance_is_silent_until_it_overruns(alerts):
    await alerts.at("00:30", window("01:00", "02:00"), window("04:00", "05:00"))
    for minute in range(10, 60, 10):
        assert await alerts.at(f"01:{minute}:01", reading(f"01:{minute}", "down")) == []
        assert await alerts.at(f"01:{minute + 5}:01", reading(f"01:{minute + 5}", "up")) == []
    quick = [("01:56", "down"), ("01:57", "up"), ("01:58", "down"), ("01:59", "up")]
    assert await alerts.at("02:01", *(reading(*each) for each in quick)) == []
    assert await alerts.at("04:31", reading("04:30", "down")) == []
    assert await alerts.at("05:00:01") == [DOWN]


async def test_maintenance_that_was_not_announced_silences_nothing(alerts):
    late_notice = window("01:00", "02:00", notified="01:05")
    assert await alerts.at("01:11", late_notice, reading("01:10", "down")) == [DOWN]
    assert alerts.last["details"]["cause"] == "emergency_maintenance"


async def test_an_outage_from_before_a_window_is_still_resolved_inside_it(alerts):
    assert await alerts.at("00:51", window("01:00", "02:00"), reading("00:50", "down")) == [DOWN]
    assert await alerts.at("01:05") == []
    assert await alerts.at("01:11", reading("01:10", "up")) == [RESTORED]


async def test_flapping_is_told_once_and_damps_all_but_a_lasting_outage(alerts):
    told = []
    for minute in range(10, 26, 2):
        told += await alerts.at(f"10:{minute}:01", reading(f"10:{minute}", "down"))
        told += await alerts.at(f"10:{minute + 1}:01", reading(f"10:{minute + 1}", "up"))
    assert told == [DOWN, RESTORED] * 3 + ["flapping.firing"]
    assert alerts.cache.statuses["osaka"].months[0].down_seconds == 8 * 60

    assert await alerts.at("10:30:01", reading("10:30", "down")) == []
    assert await alerts.at("10:35") == [DOWN]
    assert await alerts.at("10:36:01", reading("10:36", "up")) == []
    assert await alerts.at("10:37:01", reading("10:37", "down")) == []
    assert await alerts.at("10:38:01", reading("10:38", "up")) == []
    assert await alerts.at("10:43") == [RESTORED]
    assert await alerts.at("11:06") == []
    assert await alerts.at("11:07") == ["flapping.resolved"]


async def test_a_silent_device_is_one_alert_for_whoever_wants_any_of_its_circuits(tmp_path):
    rows = "".join(f"{name},192.0.2.1,{name},a,site={name} tier=1\n" for name in ("x", "y", "z"))
    tables = f'{OUTAGE_ALERTS}[hooks.y]\ntype = "command"\nrun = ["true"]\nlabels.site = "y"\n'
    tables += '[snmp.auth.a]\nversion = "2c"\ncommunity = "c"\n'
    circuits = "circuit,device,interface,auth,labels\n" + rows

    def everywhere(time, state, **more):
        return [reading(time, state, circuit=name, **more) for name in "xyz"]

    async with alerts_for(SiteFolder(tmp_path, CONTRACT_HEADER, circuits, tables=tables)) as alerts:
        await alerts.at("00:01", *everywhere("00:00", "up"))
        told = await alerts.at("10:01", *everywhere("10:00", "unreachable"))
        assert told == ["device_unreachable.firing"]
        assert (alerts.last["device"], alerts.last["labels"]) == ("192.0.2.1:161", {"tier": "1"})
        assert len(await alerts.take("y")) == 1

        alerts.restart()
        alerts.watch = ("10:05", "w2")
        assert await alerts.at("10:05") == []
        assert await alerts.at("10:07", *everywhere("10:06", "unreachable", watch="w2")) == []
        told = await alerts.at("10:11", *everywhere("10:10", "up", watch="w2"))
        assert told == ["device_unreachable.resolved"]

        await alerts.take("y")
        assert await alerts.at("11:01", reading("11:00", "down", circuit="x", watch="w2")) == [DOWN]
        assert await alerts.take("y") == []


async def test_a_removed_circuits_alerts_are_resolved(alerts):
    await alerts.at("10:01", reading("10:00", "down"))
    alerts.site.write("contracts.csv", CONTRACT_HEADER)
    alerts.site.write("circuits.csv", NO_CIRCUITS)
    alerts.reload()
    assert await alerts.at("10:02") == [RESTORED]
    assert alerts.last["summary"] == "osaka: no longer watched."


async def test_summaries_are_in_the_sites_language(tmp_path):
    async with alerts_for(
        SiteFolder(tmp_path, top='language = "ja"', tables=OUTAGE_ALERTS)
    ) as alerts:
        await alerts.at("10:01", reading("10:00", "down"))
        assert alerts.last["summary"] == "osaka: 2026-11-10 10:00:00 JSTから故障中です。"
