"""The contract is 343,000 a month. Its tariff pays 1/90 below 99.99%, which is 259.2 s of
November, 10% for an hour's outage, and 1/30 below 99.8%, which is 86.4 min."""

from datetime import timedelta

import pytest

from monitor.claims.listing import list_claims
from monitor.closing.close import close_ended
from tests.alerts.harness import HOOK, alerts_for, hook_for
from tests.support.facts import at, reading, sample, ticket
from tests.support.sites import CONTRACT_HEADER, SiteFolder


def contract(tariff, name="osaka"):
    return f"{name},{name},{tariff},343000,2025-04-01\n"


async def test_an_unreported_outage_is_told_again_as_its_cost_rises(tmp_path):
    async with alerts_for(SiteFolder(tmp_path, tables=hook_for("outage_unreported"))) as alerts:
        assert await alerts.at("10:01", reading("10:00", "down")) == ["outage_unreported.firing"]
        assert alerts.last["details"]["forgone"] == "0"
        assert await alerts.at("10:10") == []
        assert await alerts.at("10:16") == ["outage_unreported.firing"]
        assert alerts.last["details"]["forgone"] == "3811"
        assert await alerts.at("10:45") == []
        await alerts.at("11:01")
        assert alerts.last["summary"].endswith("have cost 38,111 JPY this month.")
        assert await alerts.at("11:06", ticket(reported="11:05")) == ["outage_unreported.resolved"]


@pytest.mark.parametrize(
    ("tariff", "state", "top", "waits"),
    [
        ("shinetsu-vlan", "down", "", True),
        ("enewings-intl", "down", "", True),
        ("softbank-intl-ethernet", "down", "", False),
        ("arteria-dual", "down", "", False),
        ("kddi-area-ethernet", "shut", "", False),
        ("kddi-area-ethernet", "down", 'role = "carrier"', False),
    ],
)
async def test_a_report_is_asked_for_only_where_the_clock_waits(
    tmp_path, tariff, state, top, waits
):
    site = SiteFolder(tmp_path, CONTRACT_HEADER + contract(tariff), top=top, tables=HOOK)
    async with alerts_for(site) as alerts:
        told = await alerts.at("10:01", reading("10:00", state))
        assert "circuit_down.firing" in told
        assert ("outage_unreported.firing" in told) == waits


async def test_each_band_is_told_when_near_and_when_reached(tmp_path):
    near, passed, reached = "band_near.firing", "band_near.resolved", "band_reached.notice"
    async with alerts_for(
        SiteFolder(tmp_path, tables=hook_for("band_near", "band_reached"))
    ) as alerts:
        assert await alerts.at("10:01", reading("10:00", "down"), ticket(reported="10:00")) == [
            near
        ]
        assert alerts.last["details"]["gain"] == "3811"
        assert await alerts.at("10:04") == []
        assert await alerts.at("10:05") == [reached, passed]
        assert alerts.events[0]["data"]["details"]["total"] == "3811"
        assert await alerts.at("10:49") == []
        assert await alerts.at("10:51") == [near]
        assert alerts.last["summary"].endswith("11:00:00 JST, the refund rises by 34,300 JPY.")
        alerts.restart()
        assert await alerts.at("10:55") == []
        # It reaches the hour and ends between two looks.
        assert await alerts.at("11:02", reading("11:01", "up")) == [reached, passed]
        assert alerts.events[0]["data"]["details"]["total"] == "38111"


async def test_a_band_of_last_months_outage_quotes_no_amount_of_this_month(tmp_path):
    site = SiteFolder(
        tmp_path, CONTRACT_HEADER + contract("arteria-dual"), tables=hook_for("band_reached")
    )
    async with alerts_for(site) as alerts:
        assert await alerts.at("2026-11-30 23:31", reading("2026-11-30 23:30", "down")) == []
        assert await alerts.at("2026-12-01 00:20") == []
        assert await alerts.at("2026-12-01 00:31") == ["band_reached.notice"]
        assert alerts.last["details"] == {}


async def test_availability_is_told_when_near_its_target_and_when_past_it(tmp_path):
    firing = ["availability_at_risk.firing"]
    async with alerts_for(SiteFolder(tmp_path, tables=hook_for("availability_at_risk"))) as alerts:
        assert await alerts.at("10:03", reading("10:00", "down"), ticket(reported="10:00")) == []
        assert await alerts.at("10:03:30") == firing
        assert alerts.last["details"]["budget_seconds"] == 49
        assert await alerts.at("10:04") == []
        assert await alerts.at("10:04:20") == firing
        assert alerts.last["details"]["missed"] is True
        assert await alerts.at("10:11", reading("10:10", "up"), ticket(restored="10:10")) == []
        assert await alerts.at("2026-12-01 00:00") == ["availability_at_risk.resolved"]


async def test_latency_is_checked_on_enough_probes_and_does_not_flicker(tmp_path):
    def hundred(start, ms):
        return [sample(at(start) + timedelta(seconds=n), ms) for n in range(100)]

    async with alerts_for(SiteFolder(tmp_path, tables=hook_for("latency_at_risk"))) as alerts:
        first, *rest = hundred("10:00", 10)
        assert await alerts.at("10:00:01", first) == []
        assert await alerts.at("10:02", *rest) == ["latency_at_risk.firing"]
        assert alerts.last["details"]["missed"] is False
        assert await alerts.at("10:04", *hundred("10:02", 8)) == []
        assert await alerts.at("10:06", *hundred("10:04", 15)) == ["latency_at_risk.firing"]
        assert (alerts.last["details"]["mean_ms"], alerts.last["details"]["missed"]) == ("11", True)
        assert await alerts.at("10:08", *hundred("10:06", 1)) == ["latency_at_risk.resolved"]


async def test_a_claim_is_told_when_near_on_its_last_day_and_when_it_lapses(tmp_path):
    # Ten business days from Tuesday the 10th, with the 23rd a holiday, end on the 25th.
    site = SiteFolder(
        tmp_path, CONTRACT_HEADER + contract("arteria-access"), tables=hook_for("claim_due")
    )
    async with alerts_for(site) as alerts:

        async def on(now):
            alerts.claims, problems = await list_claims(alerts.books, at(now))
            assert not problems
            return await alerts.at(now)

        await alerts.at("12:00", ticket("10:00", "10:00", "11:30"))
        assert await on("2026-11-19 23:59") == []
        assert await on("2026-11-20 00:00") == ["claim_due.firing"]
        assert alerts.last["details"]["claim_by"] == "2026-11-25"
        alerts.restart()
        alerts.claims = []  # as just after a start
        assert await alerts.at("2026-11-21 09:00") == []
        assert await on("2026-11-25 00:00") == ["claim_due.firing"]
        assert await on("2026-11-26 00:00") == ["claim_due.resolved"]
        assert alerts.last["summary"] == "osaka: the claim's deadline has passed."


async def test_a_statement_that_a_command_revises_is_told_with_the_difference(new_site):
    site = new_site(tables=hook_for("statement_closed", "statement_revised"))
    async with alerts_for(site) as alerts:
        await alerts.at("12:00", reading("00:00", "up"))
        await alerts.at("2026-12-02 00:00")
        await close_ended(alerts.books, at("2026-12-02 00:00"))
        await alerts.evaluate("2026-12-02 00:00:10")
        assert await alerts.at("2026-12-02 00:00:20") == ["statement_closed.notice"]

        site.load(
            "tickets",
            "ticket,circuit,started_at,reported_at,restored_at\n"
            "T1,osaka,2026-11-10 10:00,2026-11-10 10:00,2026-11-10 11:00\n",
        )
        alerts.restart()
        await alerts.evaluate("2026-12-03 00:00")
        assert await alerts.at("2026-12-03 00:00:10") == ["statement_revised.notice"]
        assert alerts.last["summary"] == "osaka: 2026-11 is revised to 38,111 JPY (+38,111)."
        assert await alerts.at("2026-12-03 00:01") == []


async def test_a_large_month_end_is_one_message_of_each_hooks_own_circuits(tmp_path):
    names = [f"c{number}" for number in range(30)]
    contracts = CONTRACT_HEADER + "".join(contract("kddi-area-ethernet", name) for name in names)
    circuits = "circuit,device,interface,auth,labels\nc0,,,,vip=yes\n"
    vip = '[hooks.vip]\ntype = "command"\nrun = ["true"]\nlabels.vip = "yes"\n'
    site = SiteFolder(tmp_path, contracts, circuits, tables=hook_for("statement_closed") + vip)
    async with alerts_for(site) as alerts:
        await alerts.at("12:00", *(ticket("10:00", "10:00", "11:00", circuit=c) for c in names[:2]))
        for second, share in ((0, names[:10]), (3, names[10:20]), (6, names[20:])):
            now = f"2026-12-02 00:00:0{second}"
            await close_ended(alerts.books, at(now), contracts=share)
            assert await alerts.at(now) == []
        assert await alerts.at("2026-12-02 00:00:11") == ["statement_closed.notice"]
        assert alerts.last["details"] == {
            "month": "2026-11",
            "statements": 30,
            "total_JPY": "76222",
        }
        closed = [e["data"] for e in await alerts.take("vip") if "closed" in e["type"]]
        assert [(each["contract"], each["details"]["total"]) for each in closed] == [
            ("c0", "38111")
        ]
