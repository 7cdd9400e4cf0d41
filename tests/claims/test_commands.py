"""`claims` and `status` at the real time of day. desk.py works out the amounts."""

from datetime import UTC, datetime, timedelta

import pytest

from monitor.live.cache import compute_statuses
from monitor.live.entries import overview_entry
from monitor.live.overview import overview_of
from tests.claims.harness import CONTRACTS
from tests.support.facts import at, reading, ticket, watch
from tests.support.sites import SiteFolder, cli, tell

TICKETS = "ticket,circuit,started_at,reported_at,restored_at\n"
MAY = "2026-05-10 10:00,2026-05-10 10:00,2026-05-10 11:00\n"
OSAKA = "osaka/2026-05"


@pytest.fixture
def may(site):
    site.load("tickets", f"{TICKETS}T1,osaka,{MAY}T2,singapore,{MAY}")
    return site


def test_a_claim_is_listed_filed_credited_and_then_left_out(may):
    (claim,) = may.json("claims")
    assert (claim["id"], claim["status"], claim["amount"]) == (OSAKA, "due", "38111")
    filed = may.cli("claims", "filed", OSAKA, "--on", "2026/6/3", "--note", "by post \x1b[2J")
    assert "filed 2026-06-03: by post \ufffd[2J" in filed.out
    assert "8,111 short" in may.cli("claims", "credited", OSAKA, "--amount", "30,000").out
    again = may.cli("claims", "credited", OSAKA, "--amount", "41922", "--author", "accounts")
    assert "replaces the 30,000" in again.err
    assert "with tax" in again.err

    assert may.json("claims") == []
    assert "2 more. --all lists them" in may.cli("claims").out
    expired, settled = may.json("claims", "--all")
    assert (expired["status"], expired["claim_by"]) == ("expired", "2026-06-30")
    assert [step["credited"] for step in settled["steps"]] == [None, "30000", "41922"]
    assert settled["steps"][-1]["author"] == "accounts"
    assert len(may.json("claims", "--all", "--contract", "osaka")) == 1

    assert may.cli("claims", "rejected", OSAKA).code == may.cli("claims", "due", OSAKA).code == 0
    assert [claim["status"] for claim in may.json("claims")] == ["due"]


def test_the_letter_is_in_the_sites_language_and_records_nothing(may):
    may.configure('language = "ja"\norganisation = "例示株式会社"')
    may.cli("review", "accept", f"{OSAKA}/*", "--reason", "KDDI confirms the ticket")
    ran = may.cli("claims", "letter", OSAKA)
    assert ("例示株式会社" in ran.out, "拝啓" in ran.out, ran.err) == (True, True, "")
    assert "Dear Sir" in may.cli("claims", "letter", OSAKA, "--language", "en").out
    assert may.json("claims")[0]["steps"] == []


def test_a_name_may_hold_slashes_and_the_carriers_id_may_be_in_the_circuits_file(tmp_path):
    contracts = CONTRACTS.replace("osaka,osaka", "大阪/本社 1,osaka").replace("K-104", "")
    site = SiteFolder(
        tmp_path, contracts, "circuit,device,interface,auth,carrier_id\nosaka,,,,K-9\n"
    )
    site.load("tickets", f"{TICKETS}T1,osaka,{MAY}")
    assert "Circuit ID: K-9" in site.cli("claims", "letter", "大阪/本社 1/2026-05").out


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        (["--contract", "osak"], "did you mean osaka"),
        (["filed", OSAKA, "--on", "yesterday"], "--on"),
        (["credited", OSAKA, "--amount", "-5"], "--amount"),
        (["credited", OSAKA, "--amount", "$250"], "is not in JPY"),
        (["letter", "osaka/2026-04"], "use one of osaka/2026-05"),
    ],
)
def test_bad_input_exits_2_with_advice(may, arguments, complaint):
    ran = may.cli("claims", *arguments)
    assert (ran.code, ran.out) == (2, "")
    assert complaint in ran.err


def test_the_list_needs_a_configuration(monkeypatch):
    monkeypatch.delenv("CIRCUIT_SLA_CONFIG", raising=False)
    ran = cli("claims")
    assert (ran.code, "--config" in ran.err) == (2, True)


def test_a_month_that_cannot_be_priced_hides_no_other_claim(may):
    """The terms of ARTERIA's leased lines begin in February 2024."""
    may.write("contracts.csv", CONTRACTS + "old,old,arteria-dual,60000,2024-01-01,,\n")
    may.load("tickets", f"{TICKETS}T3,old,{MAY.replace('2026-05', '2024-01')}")
    ran = may.cli("claims")
    assert (ran.code, OSAKA in ran.out, "contract old, 2024-01" in ran.err) == (2, True, True)


def test_status_says_when_nothing_is_watched_and_still_has_deadlines(site):
    start = datetime.now(UTC).replace(microsecond=0) - timedelta(hours=4)
    began, ended = start.isoformat(), (start + timedelta(hours=3)).isoformat()
    site.load("tickets", f"{TICKETS}T1,access,{began},{began},{ended}\nT2,osaka,{ended},,\n")
    shown = site.cli("status").out
    for wanted in ("1 down, 2 unknown", "Nothing is being watched", "NOT TOLD", " days  access/"):
        assert wanted in shown
    overview = site.json("status")
    assert overview["watching"] is False
    assert overview["circuits"] == {"up": 0, "down": 1, "unknown": 2, "unreported": 1}
    assert [c["status"] for c in overview["deadlines"] if c["kind"] == "outage"] == ["due"]


async def test_the_overview_puts_unreported_first_and_never_adds_currencies(site):
    site.write("tariffs/usd.toml", 'extends = "arteria-dual"\ncurrency = "USD"\ndecimals = 2\n')
    site.write("contracts.csv", CONTRACTS + "boston,boston,usd,1000.00,2025-04-01,,\n")
    site.write("circuits.csv", "circuit,device,interface,auth\nspare,,,\n")
    site.configure('tariffs = "tariffs"')
    now = at("11:30")
    facts = [
        watch("09:00", now, stopped=False),
        *(reading("09:00", "up", circuit=name) for name in ("osaka", "access", "spare")),
        reading("10:00", "down"),
        reading("09:45", "shut", circuit="spare"),
        ticket("09:30", "09:30", circuit="boston"),
    ]
    async with site.books() as books:
        await tell(books, facts, now)
        inventory = books.inventory
        statuses, _ = await compute_statuses(books, inventory.circuits, now)
    found = overview_entry(overview_of(statuses, [], now), inventory, []).model_dump(mode="json")
    assert found["watching"] is True
    assert found["circuits"] == {"up": 1, "down": 3, "unknown": 1, "unreported": 1}
    assert [each["circuit"] for each in found["down"]] == ["osaka", "boston", "spare"]
    # Told at once, osaka's 90 min would earn 10% + 1/30. Boston's 2 h earn 1/60, and 12 h 1/30.
    # Boston's outage rests on a ticket alone, so its refund is in doubt.
    assert found["money"] == [
        {"currency": "JPY", "total": "0", "lost_to_late_notice": "45733", "in_doubt": "0"},
        {"currency": "USD", "total": "16.66", "lost_to_late_notice": "0.00", "in_doubt": "16.66"},
    ]
    assert found["down"][1]["periods"][0]["next_band"] == {
        "after_seconds": "36000",
        "gain": "16.67",
    }


@pytest.mark.parametrize(
    ("language", "says"),
    [
        ("en", ["The cap: billed line 279,000", "300,000 less the 7% discount"]),
        ("ja", ["上限額：", "300,000から7%の割引額"]),
    ],
)
def test_a_letter_explains_its_cap_and_its_discount(tmp_path, language, says):
    columns = "contract,circuit,tariff,line_charge,start,discount\n"
    site = SiteFolder(tmp_path, columns + "k,k,kddi-area-ethernet,300000,2025-04-01,7%\n")
    site.load(
        "tickets", "ticket,circuit,reported_at,restored_at\n1,k,2026-05-01 0:00,2026-05-05 0:00"
    )
    letter = site.cli("claims", "letter", "k/2026-05", "--language", language).out
    assert [text for text in says if text not in letter] == []
