"""The review lists what is in doubt and what may be missing, and a fact settles each entry.

On KDDI's 343,000 yen line, 2 h 10 min earn 20% and 1/30 for availability: 80,033.
"""

import asyncio

import pytest

from monitor.site.config import Config
from monitor.timeline.evidence import FIRST_RULES, Policy
from probes.facts import LinkEvent
from tests.ledger.make_format import FORMATS
from tests.ledger.test_formats import site_with
from tests.support.facts import at, measured, reading, sample, ticket, watch
from tests.support.sites import ONE_CONTRACT, SiteFolder, tell

WHOLE = 68600 + 11433
REPORTED = ticket("10:00", "10:00", "12:10")
REBOOTED = [
    *measured("10:00", "12:10"),
    REPORTED,
    LinkEvent(circuit="osaka", event="reboot", at=at("12:08")),
]
REBOOT = "osaka/2026-11/reboot@20261110T010000Z"
KOBE = "kobe,kobe,kddi-area-ethernet,34300,2025-04-01\n"
WHY = ("--reason", "KDDI's report 77 confirms it", "--author", "noc-1")


def told(site, *facts):
    async def store():
        async with site.books() as books:
            await tell(books, facts, at("2026-12-02 00:00"))

    asyncio.run(store())
    return site


def listed(site, *flags):
    return [(each["id"], int(each["amount"])) for each in site.json("review", *flags)]


@pytest.fixture
def site(tmp_path):
    return SiteFolder(tmp_path)


def test_a_quiet_month_and_a_sound_outage_leave_the_review_empty(site):
    told(site, *measured("10:00", "12:10"), REPORTED)
    assert site.json("review") == []
    assert site.cli("review", "--month", "2026-11").out == "Nothing to review.\n"


def test_a_doubt_comes_with_its_evidence_and_its_money(site):
    (entry,) = told(site, *REBOOTED).json("review", "--month", "2026-11")
    assert (entry["id"], entry["kind"], entry["amount"]) == (REBOOT, "doubt", str(WHOLE))
    assert entry["outage"] == "osaka@20261110T010000Z"
    assert "12:08:00" in entry["en"] and "起動" in entry["ja"]
    assert any("reboot" in fact["says"] for fact in entry["evidence"])
    assert f"80,033 JPY in doubt: {REBOOT}" in site.cli("review").out
    assert site.json("review", "--month", "2026-10") == []


def test_the_largest_amount_comes_first_and_ids_outlast_closing(tmp_path):
    site = SiteFolder(tmp_path, ONE_CONTRACT + KOBE)
    told(site, *REBOOTED, ticket("10:00", "10:00", "12:10", circuit="kobe"))
    expected = [(REBOOT, WHOLE), ("kobe/2026-11/ticket_alone@20261110T010000Z", 6860 + 1143)]
    assert listed(site) == expected
    site.json("close", "--no-reports")
    assert listed(site) == expected
    assert listed(site, "--contract", "kobe") == expected[1:]
    assert "In doubt altogether: 88,036 JPY" in site.cli("review").out


@pytest.mark.parametrize("closed", [False, True])
def test_accepting_keeps_the_amount_with_the_author_and_the_reason(new_site, closed):
    site = told(new_site(), *REBOOTED)
    if closed:
        site.json("close", "--no-reports")
    assert site.cli("review", "accept", REBOOT, *WHY).out == f"Accepted {REBOOT}: 80,033 JPY.\n"
    assert listed(site) == []
    statement = site.statements("2026-11")["osaka"]
    assert (statement["total"], statement["in_doubt"]) == (str(WHOLE), "0")
    (entry,) = site.json("review", "--all")
    assert (entry["accepted"]["reason"], entry["accepted"]["author"]) == WHY[1::2]
    assert WHY[1] in site.cli("history", entry["outage"]).out
    again = site.cli("review", "accept", REBOOT, "--reason", "twice")
    assert (again.code, again.out, "accepted before" in again.err) == (0, "", True)
    assert site.json("verify")["discrepancies"] == []


def test_many_are_accepted_by_their_ids_or_a_pattern_and_all_or_none(tmp_path):
    site = SiteFolder(tmp_path, ONE_CONTRACT + KOBE)
    days = [(f"2026-11-{day} 10:00",) * 2 + (f"2026-11-{day} 11:30",) for day in (11, 12, 13)]
    tickets = (ticket(*times, number=times[0], circuit="kobe") for times in days)
    ids = [each for each, _ in listed(told(site, *REBOOTED, *tickets))]
    assert len(ids) == 4
    ran = site.cli("review", "accept", ids[0], "kobe/2026-11/reboot@x", *WHY)
    assert (ran.code, "no entry 'kobe/2026-11/reboot@x'" in ran.err) == (2, True)
    assert site.cli("review", "accept", ids[0], "--reason", " ").code == 2
    assert site.cli("review", "--contract", "kobe", "accept", "*", *WHY).code == 2
    assert len(listed(site)) == 4
    site.cli("review", "accept", ids[1], ids[2], *WHY)
    assert [each for each, _ in listed(site)] == [REBOOT, ids[3]]
    site.cli("review", "accept", "*/ticket_alone@*", *WHY)
    assert listed(site) == [(REBOOT, WHOLE)]


@pytest.mark.parametrize(
    ("command", "total"),
    [
        ("correct osaka@20261110T010000Z --cause customer --reason power", 0),
        ("correct osaka@20261110T010000Z --dismiss --reason power", 0),
        ("correct osaka@20261110T010000Z --cause carrier --reason report", WHOLE),
        ("ticket T1 --circuit osaka --cause carrier", WHOLE),
    ],
)
def test_a_correction_or_a_stated_cause_settles_a_doubt(site, command, total):
    assert told(site, *REBOOTED).cli(*command.split()).code == 0
    assert listed(site) == []
    assert site.statements("2026-11")["osaka"]["total"] == str(total)


def test_a_mean_from_three_days_is_a_doubt_about_the_month(site):
    told(site, *(sample(f"2026-11-0{day} 10:00", 12) for day in (3, 4, 5)))
    assert listed(site) == [("osaka/2026-11/thin_latency", 11433)]
    assert "days 3, 4, 5" in site.cli("review").out
    site.cli("review", "accept", "osaka/2026-11/thin_latency", *WHY)
    assert listed(site) == []


@pytest.mark.parametrize(
    ("command", "total"),
    [
        (["ticket", "T1", "--circuit", "osaka", "--reported", "2026-11-10 10:00"], WHOLE),
        (["review", "accept", "osaka/2026-11/unreported@20261110T010000Z", *WHY], 0),
    ],
)
def test_an_outage_that_wants_only_a_report_is_a_missed_refund(site, command, total):
    (entry,) = told(site, *measured("10:00", "12:10")).json("review")
    assert (entry["kind"], entry["code"], entry["amount"]) == ("missed", "unreported", str(WHOLE))
    assert site.cli(*command).code == 0
    assert listed(site) == []
    assert site.statements("2026-11")["osaka"]["total"] == str(total)


def test_unreported_outages_that_earn_only_together_are_one_entry(site):
    # 99.99% of November allows 259 s. One of these leaves it met, and both earn 1/90.
    told(site, *measured("10:00", "10:03"))
    assert listed(site) == []
    told(site, reading("15:00", "down"), reading("15:03", "up"))
    (entry,) = site.json("review")
    assert (entry["amount"], "2 times" in entry["en"]) == ("3811", True)
    site.cli("review", "accept", entry["id"], *WHY)
    assert listed(site) == []


def test_unknown_time_after_an_outage_is_a_likely_fault_until_a_ticket_tells(site):
    """The monitor stopped 50 minutes into the outage, and found the line up at 12:10."""
    facts = [
        watch("2026-11-01 00:00", "10:50"),
        reading("2026-11-01 00:00", "up"),
        reading("10:00", "down"),
        watch("12:10", "2026-12-02 00:00", "w2"),
        reading("12:10", "up", watch="w2"),
    ]
    told(site, *facts).cli("correct", "osaka@2026-11-10 10:10", "--known", "2026-11-10 10:00", *WHY)
    assert listed(site) == [("osaka/2026-11/likely_fault@20261110T015000Z", WHOLE - 3811)]
    told(site, ticket("10:00", "10:00", "12:10", "carrier"))
    assert listed(site) == []
    assert site.statements("2026-11")["osaka"]["total"] == str(WHOLE)


@pytest.fixture
def closed_by_the_first_rules(site, monkeypatch):
    """A reset of the port cut the outage in three, so that only availability paid."""
    reset = [reading("10:45", "shut"), reading("2026-11-10 10:45:30", "down")]
    told(site, *measured("10:00", "11:30"), *reset, ticket("10:00", "10:00", "11:30"))
    with monkeypatch.context() as earlier:
        earlier.setattr(Config, "policy", property(lambda _: Policy(rules=FIRST_RULES)))
        (closed,) = site.json("close", "--month", "2026-11", "--no-reports")
    assert closed["total"] == "11433"
    return site


def test_a_month_that_the_corrected_rules_would_change_waits_for_reprice(closed_by_the_first_rules):
    site = closed_by_the_first_rules
    (entry,) = site.json("review")
    assert (entry["id"], entry["amount"]) == ("osaka/2026-11/repriced", "34300")
    assert "11,433" in entry["en"] and "45,733" in entry["en"]
    assert site.statements("2026-11")["osaka"]["revision"]["number"] == 1
    assert site.json("verify")["discrepancies"] == []
    assert "corrected rules give 45,733" in site.cli("claims", "letter", "osaka/2026-11").err
    (revised,) = site.json(*entry["advice"]["en"].split("`")[1].split())
    assert revised["total"] == "45733"
    assert listed(site) == []


def test_accepting_a_repricing_leaves_the_month_as_it_was_closed(closed_by_the_first_rules):
    site = closed_by_the_first_rules
    site.cli("review", "accept", "osaka/2026-11/repriced", *WHY)
    assert listed(site) == []
    statement = site.statements("2026-11")["osaka"]
    assert (statement["total"], statement["revision"]["number"]) == ("11433", 1)


def test_a_released_ledger_that_the_corrected_rules_agree_with_has_nothing_to_review(tmp_path):
    site = site_with(FORMATS / "0003.sqlite", tmp_path)
    assert site.json("review", "--month", "2026-11") == []
    assert site.json("verify") == {"checked": 4, "discrepancies": []}
