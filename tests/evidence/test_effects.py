"""An import says which values and amounts it changed."""

import pytest

from tests.support.sites import CONTRACT_HEADER, SiteFolder

TICKETS = "ticket,circuit,started_at,reported_at,restored_at\n"
FIRST = TICKETS + "T1,osaka,2026-11-10 10:00,2026-11-10 10:50,2026-11-10 12:10\n"
LATER = FIRST.replace("12:10", "13:10")
# 1 h 20 min from the report earns 10% of 343,000, and 2 h 20 min 20%. Availability falls from
# 99.81% (1/90) to 99.68% (1/30).
BEFORE, AFTER = 34300 + 3811, 68600 + 11433


@pytest.mark.parametrize("closed", [False, True])
def test_a_dry_run_and_the_import_list_the_same_changes(new_site, closed):
    site = new_site()
    site.load("tickets", FIRST)
    if closed:
        site.json("close", "--no-reports")
    file = site.write("later.csv", LATER)
    for flags in (["--dry-run"], []):
        answer = site.json("import", "tickets", file, *flags)
        assert answer["changed_values"] == [
            {
                "circuit": "osaka",
                "subject": "ticket T1",
                "field": "restored_at",
                "before": "2026-11-10 12:10:00",
                "after": "2026-11-10 13:10:00",
            }
        ]
        (amount,) = answer["changed_amounts"]
        assert list(amount.values()) == ["osaka", "2026-11", "JPY", str(BEFORE), str(AFTER)]
    again = site.json("import", "tickets", file)
    assert (again["changed_values"], again["changed_amounts"]) == ([], [])


def test_the_table_shows_the_value_and_the_money(tmp_path):
    site = SiteFolder(tmp_path)
    first = site.load("tickets", FIRST).out
    assert f"+{BEFORE:,}" in first and "Values" not in first
    later = site.load("tickets", LATER).out
    assert "2026-11-10 12:10:00" in later and f"+{AFTER - BEFORE:,}" in later


def test_a_moved_window_is_listed_with_the_refund_that_it_gives_back(tmp_path):
    site = SiteFolder(tmp_path)
    site.load("tickets", FIRST)
    window = "circuit,uid,start,end\nosaka,W1,2026-11-{0} 09:00,2026-11-{0} 13:00\n"
    assert f"-{BEFORE:,}" in site.load("maintenance", window.format(10)).out
    answer = site.json("import", "maintenance", site.write("m.csv", window.format(11)))
    assert [each["field"] for each in answer["changed_values"]] == ["start", "end"]
    assert [each["after"] for each in answer["changed_amounts"]] == [str(BEFORE)]


def test_latency_samples_list_the_mean_that_they_moved(tmp_path):
    site = SiteFolder(tmp_path)
    site.load("latency", "circuit,time,rtt_ms\nosaka,2026-11-10 10:00,8\n")
    file = site.write("more.csv", "circuit,time,rtt_ms\nosaka,2026-11-11 10:00,16\n")
    answer = site.json("import", "latency", file, "--dry-run")
    assert [(each["before"], each["after"]) for each in answer["changed_values"]] == [("8", "12")]
    assert [each["after"] for each in answer["changed_amounts"]] == ["11433"]  # 1/30


def test_a_members_ticket_lists_the_refund_of_its_group(tmp_path):
    contracts = (
        CONTRACT_HEADER[:-1] + ",members\npair,pair,kddi-area-ethernet,343000,2025-04-01,a b"
    )
    site = SiteFolder(tmp_path, contracts, "circuit\na\nb\n")
    assert "Refunds" not in site.load("tickets", FIRST.replace("osaka", "a")).out
    assert f"+{BEFORE:,}" in site.load("tickets", FIRST.replace("osaka", "b")).out
