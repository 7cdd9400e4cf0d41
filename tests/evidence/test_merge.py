"""ARTERIA SDH at 500,000: an outage of 1 h earns 10% = 50,000, and one of 5 h 20% = 100,000."""

from datetime import UTC, datetime

import pytest

from monitor.ledger.samples import prune_samples
from tests.support.facts import at, probes, reading, sample, ticket, watch
from tests.support.sites import CONTRACT_HEADER, SiteFolder, tell

MERGE = ("merge", "osaka", "--into", "umeda")


def contract_on(circuit):
    return f"{CONTRACT_HEADER}sdh,{circuit},arteria-sdh,500000,2025-04-01\n"


@pytest.fixture
def site(tmp_path):
    return SiteFolder(tmp_path, contract_on("umeda"))


async def told(site, *facts, prune=()):
    async with site.books() as books:
        await tell(books, facts, datetime.now(UTC))
        await books.ledger.write(prune_samples, prune, datetime.now(UTC))


def november(site):
    return site.statements("2026-11")["sdh"]


async def test_an_outage_and_its_ticket_carry_on_across_a_rename(new_site):
    site = new_site(contract_on("umeda"))
    before = [reading("00:00", "up"), reading("10:00", "down"), reading("10:30", "unknown")]
    await told(site, watch("00:00", "23:00"), *before, ticket(reported="10:00"), sample("09:00", 4))
    after = [reading("10:30:01", "down", circuit="umeda"), sample("09:01", 8, "umeda")]
    await told(site, *after, reading("11:00", "up", circuit="umeda"))
    await told(site, ticket(restored="11:00", circuit="umeda"))
    assert november(site)["total"] == "0"
    assert "merge NAME --into" in site.cli("claims").err

    assert site.cli(*MERGE, "--dry-run").out == "osaka holds 4 facts and 1 probes.\n"
    assert november(site)["total"] == "0"
    assert site.cli(*MERGE).out == "Copied to umeda: 4 facts and 1 probes.\n"
    assert (november(site)["total"], november(site)["latency"]["mean_ms"]) == ("50000", "6.000")
    (outage,) = site.json("outages")
    assert (outage["seconds"], outage["tickets"]) == ("3600", ["T1"])
    assert "as osaka" in site.cli("history", outage["id"]).out
    assert (site.cli("claims").err, site.json("set-aside")["unknown_circuits"]) == ("", [])
    assert site.cli(*MERGE).out == "Copied to umeda: 0 facts and 0 probes.\n"


async def test_a_ticket_version_copied_late_does_not_outrank_a_newer_one(site):
    await told(site, ticket(reported="10:00", restored="11:00"))
    await told(site, ticket(restored="15:00", circuit="umeda"))
    site.cli(*MERGE)
    assert november(site)["total"] == "100000"


async def test_closed_months_follow_the_circuit_under_their_own_terms(site):
    site.write("contracts.csv", contract_on("osaka"))
    await told(site, ticket(reported="10:00", restored="11:00"))
    site.json("close", "--month", "2026-11")
    site.write("contracts.csv", contract_on("umeda").replace("500000", "900000"))
    assert "now follow umeda: 1" in site.cli(*MERGE).out
    revision = november(site)["revision"]
    assert [change["en"] for change in revision["changes"]] == ["Circuit: osaka → umeda"]
    site.cli("ticket", "T1", "--circuit", "umeda", "--restored", "2026-11-10 15:00")
    assert november(site)["total"] == "100000"
    assert site.json("verify") == {"checked": 3, "discrepancies": []}


async def test_a_closed_month_of_the_circuit_is_revised_by_what_is_merged_in(site):
    site.json("close", "--month", "2026-11")
    await told(site, ticket(reported="10:00", restored="11:00"))
    assert "revision 2: 50,000" in site.cli(*MERGE).err


@pytest.mark.parametrize("later_watch", ["w1", "w2"])
async def test_the_old_names_last_reading_does_not_end_the_circuits_own(site, later_watch):
    await told(site, watch("00:00", "23:00"), reading("00:00", "up"))
    await told(site, reading("01:00", "up", watch=later_watch, circuit="umeda"))
    if later_watch == "w1":
        await told(site, reading("02:00", "unknown"))
    site.cli(*MERGE)
    await told(site, watch("01:00", "2026-12-10 00:00", later_watch))
    await told(site, reading("2026-12-09 00:00", "down", watch=later_watch, circuit="umeda"))
    async with site.books() as books:
        found = await books.histories(["umeda"], at("2026-12-01 00:00"), at("2026-12-11 00:00"))
    assert found["umeda"].timeline.up[-1].holds(at("2026-12-05 00:00"))


async def test_pruned_days_are_copied_as_sums_unless_both_names_have_them(new_site):
    site = new_site(contract_on("umeda"))
    own = sample("2026-11-11 12:00", 5, "umeda")
    await told(site, *probes("10:00", ".xxx."), sample("2026-11-11 09:00"), own, prune=["osaka"])
    merged = site.cli(*MERGE)
    assert "0 facts and 5 probes" in merged.out
    assert "osaka, 2026-11-11: its probes are left out" in merged.err
    assert [outage["seconds"] for outage in site.json("outages")] == ["180"]
    assert (site.cli(*MERGE).err, november(site)["latency"]["sent"]) == ("", 6)


async def test_what_comes_under_the_old_name_afterwards_is_shown_and_can_be_merged(site):
    await told(site, sample("09:00"))
    site.cli(*MERGE)
    await told(site, sample("09:01"))
    assert site.json("set-aside")["unknown_circuits"] == ["osaka"]
    assert "0 facts and 1 probes" in site.cli(*MERGE).out
    assert november(site)["latency"]["sent"] == 2


async def test_a_merge_that_would_count_an_outage_twice_or_copy_nothing_is_refused(site):
    site.write("circuits.csv", "circuit\nkobe\n")
    await told(site, ticket(reported="10:00", restored="11:00"))
    site.cli(*MERGE)
    for old, reason in [
        ("umeda", "still configured"),
        ("osaka", "was merged into umeda"),
        ("nara", "nothing under 'nara'"),
    ]:
        ran = site.cli("merge", old, "--into", "kobe")
        assert (ran.code, reason in ran.err) == (2, True)


async def test_a_second_merge_brings_the_end_of_an_outage_that_the_first_brought_open(site):
    await told(site, watch("00:00", "23:00"), reading("00:00", "up"), reading("10:00", "down"))
    site.cli(*MERGE)
    await told(site, reading("11:00", "up"))
    site.cli(*MERGE)
    assert [outage["seconds"] for outage in site.json("outages")] == ["3600"]


async def test_a_name_that_was_mistyped_for_a_while_fills_the_gap_in_the_circuits_own(site):
    own = {"00:00": "up", "09:00": "unknown", "12:01": "up"}
    mistyped = {"09:01": "up", "10:00": "down", "11:00": "up", "12:00": "unknown"}
    await told(site, watch("00:00", "23:00"), *(reading(*each) for each in mistyped.items()))
    await told(site, *(reading(*each, circuit="umeda") for each in own.items()))
    site.cli(*MERGE)
    assert [outage["seconds"] for outage in site.json("outages")] == ["3600"]


async def test_a_ticket_withdrawn_for_its_wrong_name_stands_under_the_right_one(site):
    wrong, right = (ticket(None, "10:00", "11:00", circuit=name) for name in ("osaka", "umeda"))
    await told(site, wrong, right, ticket(status="withdrawn"))
    assert site.cli(*MERGE).code == 0
    assert november(site)["total"] == "50000"


async def test_a_contract_renamed_with_its_circuit_is_not_claimed_twice_unnoticed(site):
    site.write("contracts.csv", contract_on("osaka").replace("\nsdh", "\nold"))
    await told(site, ticket(reported="10:00", restored="11:00"))
    site.json("close", "--month", "2026-11")
    site.write("contracts.csv", contract_on("umeda"))
    site.json("close", "--month", "2026-11")  # as the reloaded daemon does
    report = ("report", "--month", "2026-11")
    commands = [MERGE, ["claims"], ["claims", "letter", "sdh/2026-11"], report]
    assert all("claimed twice" in site.cli(*command).err for command in commands)
    site.cli("adjust", "sdh", "--month", "2026-11", "--amount", "-50000", "--reason", "a double")
    assert site.cli("claims").err == ""
