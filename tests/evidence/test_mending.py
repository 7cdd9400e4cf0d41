"""Slips in what was imported, and how they come to light and are mended."""

from dataclasses import replace
from datetime import UTC, datetime, timedelta

import pytest

from monitor.ledger.samples import prune_samples
from tests.support.facts import reading, watch
from tests.support.sites import CONTRACT_HEADER, ONE_CONTRACT, SiteFolder, tell

TICKETS = "ticket,circuit,reported_at,restored_at,cause\n"
LATENCY = "circuit,time,rtt_ms\n"


def sheet(restored="12:00", cause="", circuit="osaka"):
    return f"{TICKETS}T1,{circuit},2026-11-10 10:00,2026-11-10 {restored},{cause}\n"


@pytest.fixture
def site(tmp_path):
    return SiteFolder(tmp_path, ONE_CONTRACT + "kobe,kobe,kddi-area-ethernet,1000,2025-04-01\n")


@pytest.mark.parametrize(
    ("earlier", "says"),
    [
        ([sheet(), sheet("21:00")], "keeps restored_at 2026-11-10 21:00"),
        ([sheet(cause="customer")], "keeps cause customer"),
        ([sheet(circuit="kobe")], "still stands on kobe"),
    ],
)
def test_an_import_says_where_the_ledger_does_not_follow_the_file(site, earlier, says):
    assert [site.load("tickets", text).err for text in earlier] == [""] * len(earlier)
    assert says in site.load("tickets", sheet()).err


def test_an_import_says_that_a_withdrawn_ticket_stays_so(site):
    head = "ticket,circuit,reported_at,restored_at,status\nT1,osaka,2026-11-10 10:00,"
    assert "withdrawn" not in site.load("tickets", f"{head},Canceled\n").err
    assert "stays withdrawn" in site.load("tickets", f"{head}2026-11-10 11:00,Resolved\n").err


def test_what_a_file_never_stated_is_no_disagreement(site):
    site.load("tickets", sheet())
    site.cli("ticket", "T1", "--circuit", "osaka", "--cause", "third_party")
    assert site.load("tickets", sheet()).err == ""


def test_a_restoration_in_the_future_is_warned_of_and_settles_nothing(site):
    site.load("tickets", sheet())
    ahead = (datetime.now(UTC) + timedelta(days=300)).isoformat()
    assert (
        "is in the future"
        in site.cli("ticket", "T1", "--circuit", "osaka", "--restored", ahead).err
    )
    assert site.json("close", "--month", "2026-11", "--contract", "osaka")[0]["provisional"]


@pytest.mark.parametrize(
    "command",
    [
        ("adjust", "osaka", "--amount", "1", "--reason", "x"),
        ("published", "--circuit", "osaka", "--latency", "11"),
    ],
)
def test_a_month_that_has_not_begun_takes_no_figure(site, command):
    assert "has not begun" in site.cli(*command, "--month", "2126-11").err


def test_wrong_samples_are_withdrawn_and_the_closed_month_follows(new_site):
    site = new_site()
    wrong = LATENCY + "osaka,2026-11-02 10:00,9500\nosaka,2026-11-03 10:00,9500\n"
    site.load("latency", wrong)
    site.load("latency", LATENCY + "osaka,2026-11-02 10:00,9.5\n")
    assert site.json("close", "--month", "2026-11")[0]["total"] == "11433"  # 343,000 / 30
    withdraw = ("import", "latency", site.write("wrong.csv", wrong), "--withdraw")
    counts = [site.json(*withdraw, *flag)["withdrawn"] for flag in (["--dry-run"], [], [])]
    assert counts == [2, 2, 0]
    statement = site.statements("2026-11")["osaka"]
    assert (statement["total"], statement["latency"]["sent"]) == ("0", 1)
    assert site.json("verify")["checked"] == 2
    assert "2026-11-03T01:00:00" in site.json("set-aside")["messages"][0]["payload"]


async def test_pruned_samples_cannot_be_withdrawn(site):
    site.load("latency", LATENCY + "osaka,2026-11-02 10:00,9500\n")
    async with site.books() as books:
        await books.ledger.write(prune_samples, ["osaka"], datetime.now(UTC))
    ran = site.cli("import", "latency", site.folder / "latency.csv", "--withdraw")
    assert (ran.code, "pruned" in ran.err) == (2, True)


def test_a_ticket_that_came_before_its_carrier_id_was_known_is_not_forgotten(site):
    site.load("tickets", sheet(circuit="Z-9"))
    row = "z,z,kddi-area-ethernet,343000,2025-04-01,Z-9\n"
    site.write("contracts.csv", f"{CONTRACT_HEADER[:-1]},carrier_id\n{row}")
    assert "before that name meant z" in site.cli("claims").err
    site.load("tickets", sheet(circuit="Z-9"))
    assert (site.cli("claims").err, site.json("set-aside")["unknown_circuits"]) == ("", [])


def test_a_ticket_over_answered_probes_is_flagged_wherever_it_is_used(site):
    site.load("latency", LATENCY + "osaka,2026-11-10 10:00,5\nosaka,2026-11-10 10:10,5\n")
    times = ("--reported", "2026-11-10 10:00", "--restored", "2026-11-10 12:00")
    assert "saw the line up" in site.cli("ticket", "T1", "--circuit", "osaka", *times).err
    assert "saw the line up" in site.json("outages")[0]["notes"][0]["en"]
    assert "saw the line up" in site.cli("claims", "letter", "osaka/2026-11").err


def test_a_ticket_that_cannot_count_is_named_by_import_and_set_aside(site):
    imported = site.load("tickets", "ticket,circuit,restored_at\nT9,osaka,2026-11-10 12:00\n")
    for ran in (imported, site.cli("set-aside")):
        assert "ticket T9 on osaka: its latest version is not counted" in ran.err


def test_the_refund_clock_can_be_started_without_the_daemons_secrets(tmp_path):
    circuits = "circuit,device,interface,auth\nosaka,127.0.0.1,e0,branch\n"
    tables = (
        '[snmp.auth.branch]\ncommunity = { env = "CIRCUIT_SLA_TEST_UNSET" }\n'
        '[hooks.page]\ntype = "command"\nrun = ["./absent"]\n'
    )
    site = SiteFolder(tmp_path, circuits=circuits, tables=tables)
    report = ("ticket", "T1", "--circuit", "osaka", "--reported", "now")
    assert site.cli(*report).code == 0
    assert "carrier (unconfirmed)" in site.cli("status").out
    refusal = site.cli("check").err
    assert "CIRCUIT_SLA_TEST_UNSET" in refusal and "absent" in refusal
    site.configure(tables=f"{tables}misspelt = 1")
    assert site.cli(*report).code == 2


async def test_status_says_why_a_circuit_cannot_be_polled(tmp_path):
    circuits = "circuit,device,interface,auth\nosaka,127.0.0.1,e0,a\n"
    site = SiteFolder(tmp_path, circuits=circuits, tables='[snmp.auth.a]\ncommunity = "c"\n')
    now = datetime.now(UTC)
    lost = replace(reading(now, "unknown"), detail="no interface is named e0")
    async with site.books() as books:
        await tell(books, [lost, watch(now, now + timedelta(minutes=5), stopped=False)], now)
    assert "no interface is named e0" in site.cli("status").out
