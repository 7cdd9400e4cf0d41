"""Chronic outages and a pair on one leg, as alerts, metrics and the review show them."""

from pathlib import Path

from monitor.metrics.series import circuit_lines
from tests.alerts.harness import alerts_for, hook_for
from tests.support.facts import at, reading, ticket
from tests.support.sites import SiteFolder

TARIFFS = f'tariffs = "{Path(__file__).parents[2] / "config/tariffs"}"'
HEADER = "contract,circuit,tariff,line_charge,start,members\n"
TRANSIT = HEADER + "osaka,osaka,example-transit,3000,2025-04-01,\n"


def outage(day):
    start = f"2026-11-{day} 20:00"
    return ticket(start, start, f"2026-11-{day} 21:00", number=f"T{day}")


def metrics(alerts, circuit, now):
    inventory, status = alerts.books.inventory, alerts.cache.statuses[circuit]
    lines = circuit_lines(inventory.circuits[circuit], status, inventory.leases, at(now))
    return {name: float(text.split()[-1]) for name, text in lines.items()}


async def test_the_right_to_terminate_is_told_until_its_deadline_in_the_next_month(tmp_path):
    site = SiteFolder(tmp_path, TRANSIT, top=TARIFFS, tables=hook_for("chronic_outages"))
    async with alerts_for(site) as alerts:
        alerts.watch = None
        assert await alerts.at("2026-11-16 09:00", outage(11), outage(15)) == []
        assert await alerts.at("2026-11-21 09:00", outage(20)) == ["chronic_outages.firing"]
        assert alerts.last["details"]["notice_by"] == "2026-12-20"
        for now, told in (
            ("2026-12-10 09:00", []),
            ("2026-12-16 20:00", ["chronic_outages.firing"]),
            ("2026-12-20 20:00", ["chronic_outages.firing"]),
        ):
            alerts.restart()
            assert await alerts.at(now) == told
        deadline = metrics(alerts, "osaka", now)["termination_deadline_timestamp_seconds"]
        assert deadline == at("2026-12-21 15:00").timestamp()  # midnight in Chicago
        alerts.restart()
        assert await alerts.at("2026-12-21 20:00") == ["chronic_outages.resolved"]


async def test_a_pair_is_down_only_when_its_second_member_is(tmp_path):
    pair = HEADER + "pair,pair,example-pair,3000,2025-04-01,a b\n"
    site = SiteFolder(tmp_path, pair, top=TARIFFS, tables=hook_for("circuit_down"))
    async with alerts_for(site) as alerts:
        await alerts.at("09:00", *(reading("09:00", "up", circuit=name) for name in "ab"))
        assert metrics(alerts, "pair", "09:00")["members_down"] == 0
        await alerts.at("10:01", reading("10:00", "down", circuit="a"))
        assert [event["data"]["circuit"] for event in alerts.events] == ["a"]
        assert metrics(alerts, "pair", "10:01").items() >= {"members_down": 1, "up": 1}.items()
        await alerts.at("11:01", reading("11:00", "down", circuit="b"))
        assert sorted(event["data"]["circuit"] for event in alerts.events) == ["b", "pair"]


def test_the_review_asks_when_the_carrier_gave_notice(tmp_path):
    site = SiteFolder(tmp_path, TRANSIT, top=TARIFFS)
    times = ("--started", "2026-11-10 10:00", "--reported", "2026-11-10 10:00")
    site.cli("ticket", "T", "--circuit", "osaka", *times, "--restored", "2026-11-10 11:00")

    def asked():
        entries = site.json("review", "--month", "2026-11")
        return [each["amount"] for each in entries if each["code"] == "notice_unknown"]

    assert asked() == ["50.00"]
    site.cli("ticket", "T", "--circuit", "osaka", "--notified", "2026-11-10 10:20")
    assert (asked(), site.statements("2026-11")["osaka"]["total"]) == ([], "150.00")
