"""Silence that is no fault of the circuit has one alert of its own, and no flood."""

from dataclasses import replace
from datetime import timedelta

from probes.facts import Reason, Sample
from tests.alerts.harness import HOOK, alerts_for, hook_for, utc
from tests.support.facts import at, probes, reading, ticket
from tests.support.sites import CONTRACT_HEADER, SiteFolder

AUTH = '[snmp.auth.a]\ncommunity = "c"\n'
HEADER = "circuit,device,interface,auth,only_path,via,probe,target\n"
BRANCHES = ("kobe", "nara", "otsu")
HUB_AND_BRANCHES = "osaka,192.0.2.1,Gi0/1,a,yes,,,\n" + "".join(
    f"{name},192.0.2.{n},Gi0/1,a,yes,osaka,,\n" for n, name in enumerate(BRANCHES, 2)
)


def site_of(folder, rows):
    return alerts_for(SiteFolder(folder, CONTRACT_HEADER, HEADER + rows, tables=HOOK + AUTH))


def polled(time, state, *circuits, **more):
    fields = {key: more.pop(key) for key in ("reason",) if key in more}
    return [
        replace(reading(time, state, circuit=name, port=name, **more), poll_seconds=30, **fields)
        for name in circuits
    ]


async def test_a_blocked_probe_is_told_and_the_circuit_is_not_down(tmp_path):
    async with site_of(tmp_path, "osaka,192.0.2.1,Gi0/1,a,yes,,icmp,192.0.2.9\n") as alerts:
        assert (
            await alerts.at("10:00", *polled("00:00", "up", "osaka"), *probes("09:58", "..")) == []
        )
        assert await alerts.at("10:05", *probes("10:00", "xxxxx")) == ["probe_blocked.firing"]
        assert alerts.last["started_at"] == utc("10:00")
        assert "blocked" in alerts.last["summary"]
        assert await alerts.at("10:10", *probes("10:05", "xxxxx")) == []
        assert await alerts.at("10:11", *probes("10:10", ".")) == ["probe_blocked.resolved"]


async def test_a_monitor_that_is_cut_off_is_one_alert(tmp_path):
    rows = "".join(f"{name},192.0.2.{n},Gi0/1,a,yes,,,\n" for n, name in enumerate(BRANCHES, 2))
    async with site_of(tmp_path, rows + "ise,,,,,,icmp,192.0.2.9\n") as alerts:
        answered = Sample(circuit="ise", time=at("09:59"), sent=1, received=1, rtt_ns=10**6)
        assert await alerts.at("10:00", *polled("00:00", "up", *BRANCHES), answered) == []
        cut_off = polled("10:01", "unreachable", *BRANCHES, "ise", reason=Reason.CUT_OFF)
        cut_off[-1] = replace(cut_off[-1], port="")
        unsent = replace(answered, time=at("10:01"), sent=0, received=0, rtt_ns=0)
        assert await alerts.at("10:02", *cut_off, unsent) == ["monitor_cut_off.firing"]
        assert (alerts.last["severity"], alerts.last["details"]) == ("critical", {"circuits": 4})
        assert await alerts.at("11:00") == []

        alerts.restart()
        alerts.watch = ("11:01", "w2")
        assert await alerts.at("11:01") == []
        back = [*polled("11:02", "up", *BRANCHES, watch="w2"), replace(answered, time=at("11:02"))]
        assert await alerts.at("11:03", *back) == ["monitor_cut_off.resolved"]


async def test_branches_behind_a_failed_hub_raise_no_alert_of_their_own(tmp_path):
    async with site_of(tmp_path, HUB_AND_BRANCHES) as alerts:
        assert await alerts.at("09:00", *polled("00:00", "up", "osaka", *BRANCHES)) == []
        # Polls are staggered, so the branches may be found silent before their hub.
        assert await alerts.at("10:01", *polled("10:00", "isolated", *BRANCHES)) == []
        hub = polled(at("10:00") + timedelta(seconds=20), "isolated", "osaka")
        told = await alerts.at("10:02", *hub)
        assert sorted(told) == ["circuit_down.firing", "device_unreachable.firing"]
        assert {each["data"]["device"] for each in alerts.events} == {"192.0.2.1:161"}
        assert await alerts.at("11:00") == []
        told = await alerts.at("12:01", *polled("12:00", "up", "osaka"))
        assert sorted(told) == ["circuit_down.resolved", "device_unreachable.resolved"]
        assert await alerts.at("12:02", *polled("12:01", "up", *BRANCHES)) == []
        assert await alerts.at("12:30") == []


async def test_a_branch_that_fails_by_itself_is_told_after_a_few_polls(tmp_path):
    async with site_of(tmp_path, HUB_AND_BRANCHES) as alerts:
        assert await alerts.at("09:00", *polled("00:00", "up", "osaka", *BRANCHES)) == []
        assert await alerts.at("10:01", *polled("10:00", "isolated", "kobe")) == []
        assert sorted(await alerts.at("10:03")) == [
            "circuit_down.firing",
            "device_unreachable.firing",
        ]
        assert await alerts.at("11:01", *polled("11:00", "down", "nara")) == ["circuit_down.firing"]


async def test_the_reminder_fires_when_the_line_fails_again_under_an_open_ticket(tmp_path):
    async with alerts_for(SiteFolder(tmp_path, tables=hook_for("outage_unreported"))) as alerts:
        first = (reading("00:00", "up"), reading("10:00", "down"), ticket("10:00", "10:00"))
        assert await alerts.at("10:01", *first) == []
        assert await alerts.at("10:31", reading("10:30", "up")) == []
        assert await alerts.at("10:51", reading("10:50", "down")) == ["outage_unreported.firing"]
        again = ticket("10:50", "10:55", number="T2")
        assert await alerts.at("10:56", again) == ["outage_unreported.resolved"]


async def test_the_reminder_fires_when_it_fails_again_after_the_ticket_was_closed(tmp_path):
    async with alerts_for(SiteFolder(tmp_path, tables=hook_for("outage_unreported"))) as alerts:
        first = (reading("00:00", "up"), reading("10:00", "down"), reading("10:30", "up"))
        assert await alerts.at("10:40", *first, ticket("10:00", "10:00", "10:35")) == []
        assert await alerts.at("10:51", reading("10:50", "down")) == ["outage_unreported.firing"]
