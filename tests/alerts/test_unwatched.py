from dataclasses import replace

from tests.alerts.harness import alerts_for, hook_for, utc
from tests.support.facts import reading, sample, watch, window
from tests.support.sites import CONTRACT_HEADER, SiteFolder

UNWATCHED, WATCHED = "circuit_unwatched.firing", "circuit_unwatched.resolved"
TABLES = hook_for("circuit_unwatched", "poller_silent") + '[snmp.auth.a]\ncommunity = "c"\n'
HEADER = "circuit,device,interface,auth,probe,target,poller\n"
POLLED, PROBED = "osaka,192.0.2.1,Gi0/1,a,,,\n", "osaka,,,,icmp,192.0.2.2,\n"
REMOTE = "osaka,192.0.2.1,Gi0/1,a,icmp,192.0.2.2,kansai\nkobe,,,,icmp,192.0.2.3,kansai\n"


def shift_with(folder, rows):
    return alerts_for(SiteFolder(folder, CONTRACT_HEADER, HEADER + rows, tables=TABLES))


def not_found(time, **more):
    return replace(reading(time, "unknown", **more), detail="no interface is named Gi0/1")


async def test_an_interface_that_is_not_found_is_told_once_it_has_lasted(tmp_path):
    async with shift_with(tmp_path, POLLED) as alerts:
        assert await alerts.at("00:01", reading("00:00", "up")) == []
        assert await alerts.at("10:01", not_found("10:00")) == []
        assert await alerts.at("10:05") == [UNWATCHED]
        assert alerts.last["details"] == {"reason": "no interface is named Gi0/1"}
        assert alerts.last["started_at"] == utc("10:00")

        alerts.restart()
        alerts.watch = ("10:10", "w2")
        assert await alerts.at("10:10") == []
        assert await alerts.at("10:20", not_found("10:11", watch="w2")) == []
        assert await alerts.at("10:31", reading("10:30", "up", watch="w2")) == [WATCHED]


async def test_a_circuit_that_its_poller_never_polls_is_told(tmp_path):
    async with shift_with(tmp_path, POLLED) as alerts:
        assert await alerts.at("00:01") == []
        assert await alerts.at("00:15") == []
        assert await alerts.at("00:17") == [UNWATCHED]


async def test_a_silent_device_and_planned_works_are_not_told_as_unwatched(tmp_path):
    async with shift_with(tmp_path, POLLED) as alerts:
        assert await alerts.at("00:01", reading("00:00", "unreachable")) == []
        assert await alerts.at("01:00") == []
        assert await alerts.at("02:10", window("02:00", "03:00"), not_found("02:00")) == []
        assert await alerts.at("03:01") == [UNWATCHED]


async def test_a_probe_that_gives_no_result_is_told_but_lost_rounds_are_results(tmp_path):
    async with shift_with(tmp_path, PROBED) as alerts:
        assert await alerts.at("00:01") == []
        assert await alerts.at("00:15") == []
        assert await alerts.at("00:16") == [UNWATCHED]
        assert await alerts.at("00:21", sample("00:20", None)) == [WATCHED]
        assert await alerts.at("00:35") == []
        assert await alerts.at("00:36") == [UNWATCHED]


async def test_a_probe_just_added_or_restarted_is_given_time(tmp_path):
    async with shift_with(tmp_path, "") as alerts:
        await alerts.at("00:01")
        alerts.site.write("circuits.csv", HEADER + PROBED)
        alerts.reload()
        assert await alerts.at("10:00") == []
        assert await alerts.at("10:10", sample("10:09")) == []
        alerts.restart()
        alerts.watch = ("18:00", "w2")
        assert await alerts.at("18:01") == []


async def test_a_remote_probe_that_falls_silent_is_one_alert(tmp_path):
    def heard(time):
        samples = (sample(time, circuit=name) for name in ("osaka", "kobe"))
        return watch("00:00", time, "k1", stopped=False, observer="kansai"), *samples

    async with shift_with(tmp_path, REMOTE) as alerts:
        first = reading("00:00", "up", watch="k1", observer="kansai")
        assert await alerts.at("00:01", first, *heard("00:01")) == []
        assert await alerts.at("00:02") == []
        assert await alerts.at("00:07") == ["poller_silent.firing"]
        assert alerts.last["details"] == {"circuits": 2}
        assert await alerts.at("01:00") == []
        assert await alerts.at("02:00", *heard("02:00")) == ["poller_silent.resolved"]
        assert alerts.last["summary"] == "kansai: heard from again."


async def test_a_remote_probe_that_never_ran_is_told_until_its_circuits_move(tmp_path):
    async with shift_with(tmp_path, REMOTE) as alerts:
        assert await alerts.at("00:01") == []
        assert await alerts.at("00:06") == ["poller_silent.firing"]
        alerts.site.write("circuits.csv", HEADER + POLLED)
        alerts.reload()
        assert await alerts.at("00:07") == ["poller_silent.resolved"]
