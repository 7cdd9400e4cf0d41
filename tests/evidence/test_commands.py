"""Tickets, windows, corrections and published figures, as an operator types them."""

import pytest

from tests.support.sites import CONTRACT_HEADER, SiteFolder, cli

TICKETS = "ticket,circuit,started_at,reported_at,restored_at,cause\n"
TWO_HOURS = "T1,osaka,2026-11-10 10:00,2026-11-10 10:00,2026-11-10 12:00,\n"
OUTAGE = "osaka@20261110T010000Z"


@pytest.fixture
def site(tmp_path):
    row = "osaka,osaka,kddi-area-ethernet,343000,2025-04-01,K-0042\n"
    return SiteFolder(tmp_path, CONTRACT_HEADER[:-1] + ",carrier_id\n" + row)


def total(site):
    return int(site.statements("2026-11")["osaka"]["total"])


def done(site, *arguments):
    ran = site.cli(*arguments)
    assert ran.code == 0, ran.err
    return ran.out


def test_an_import_rehearses_then_stores_then_changes_nothing(new_site):
    site = new_site()
    file = site.write("tickets.csv", TICKETS + TWO_HOURS)
    assert site.json("import", "tickets", file, "--dry-run")["new"] == 1
    assert site.json("outages") == []
    assert [site.json("import", "tickets", file)["new"] for _ in range(2)] == [1, 0]
    (outage,) = site.json("outages")
    assert (outage["id"], outage["start"]) == (OUTAGE, "2026-11-10T10:00:00+09:00")


def test_one_bad_row_keeps_the_whole_file_out(site):
    bad = "T2,osaka,2026-11-11 10:00,,2026-11-11 09:00,\nT3,osaka,2026-11-12 10:00,,,gremlins\n"
    ran = site.cli("import", "tickets", site.write("t.csv", TICKETS + TWO_HOURS + bad))
    assert (ran.code, "t.csv:3" in ran.err, "t.csv:4" in ran.err) == (2, True, True)
    assert site.json("outages") == []


def test_facts_of_an_unknown_circuit_are_kept_and_count_once_it_is_added(site):
    assert (
        "'kobe' is unknown"
        in site.load("tickets", TICKETS + TWO_HOURS.replace("osaka", "kobe")).err
    )
    assert site.json("set-aside")["unknown_circuits"] == ["kobe"]
    site.write(
        "contracts.csv", CONTRACT_HEADER + "osaka,kobe,kddi-area-ethernet,343000,2025-04-01\n"
    )
    assert total(site) == 68600 + 11433


def test_a_ticket_is_opened_closed_reopened_and_withdrawn(site):
    ticket = ("ticket", "T1", "--circuit", "k-0042")
    assert site.cli(*ticket, "--restored", "2026-11-10 11:00").code == 2
    assert "is open" in done(site, *ticket, "--reported", "2026-11-10 10:00")
    assert "before its start" in site.cli(*ticket, "--restored", "2026-11-10 09:00").err
    done(site, *ticket, "--restored", "2026-11-10 11:00")
    assert total(site) == 34300 + 3811
    done(site, *ticket, "--reopen")
    assert site.json("outages")[0]["end"] is None
    done(site, *ticket, "--restored", "2026-11-10 12:00")
    assert total(site) == 68600 + 11433
    done(site, *ticket, "--withdraw")
    assert total(site) == 0


def test_a_window_is_added_cancelled_and_added_again(site):
    site.load("tickets", TICKETS + TWO_HOURS)
    add = (
        "maintenance",
        "add",
        "osaka",
        "--start",
        "2026-11-10 09:00",
        "--end",
        "2026-11-10 11:00",
    )
    done(site, *add)
    assert total(site) == 34300 + 3811
    (window,) = site.json("maintenance", "list", "osaka")
    done(site, "maintenance", "cancel", "osaka", window["uid"])
    assert total(site) == 68600 + 11433
    done(site, *add)
    assert total(site) == 34300 + 3811


def test_corrections_apply_and_the_history_keeps_every_fact(site):
    site.load("tickets", TICKETS + TWO_HOURS)
    done(site, "correct", OUTAGE, "--start", "2026-11-10 10:30", "--reason", "Carrier's report")
    assert total(site) == 34300 + 11433
    done(site, "correct", OUTAGE, "--dismiss", "--reason", "Our own UPS", "--author", "night shift")
    assert (total(site), site.json("outages")) == (0, [])
    assert site.json("outages", "--dismissed")[0]["dismissed"]

    facts = site.json("history", "osaka@2026-11-10 11:00")["facts"]
    assert [fact["kind"] for fact in facts] == ["ticket", "correction", "correction"]
    assert facts[0]["source"] == "tickets.csv:2"
    assert "Our own UPS" in done(site, "history", OUTAGE)


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        ((OUTAGE, "--reason", "why"), "changes nothing"),
        ((OUTAGE, "--dismiss", "--reason", " "), "is blank"),
        ((OUTAGE, "--end", "2026-11-10 09:00", "--reason", "why"), "not be after the start"),
        ((OUTAGE, "--end", "2126-11-10 09:00", "--reason", "why"), "in the future"),
        ((OUTAGE, "--cause", "gremlins", "--reason", "why"), "third_party"),
        (("osaka@2026-11-11 10:00", "--dismiss", "--reason", "why"), "had no outage"),
        (("osaak@2026-11-10 10:00", "--dismiss", "--reason", "why"), "did you mean osaka"),
    ],
)
def test_a_bad_correction_is_refused(site, arguments, complaint):
    site.load("tickets", TICKETS + TWO_HOURS)
    ran = site.cli("correct", *arguments)
    assert (ran.code, complaint in ran.err) == (2, True), ran.err


def test_the_carriers_figures_take_the_place_of_ours(site):
    site.load("latency", "circuit,time,rtt_ms\nosaka,2026-11-10 10:00,12\n")
    published = ("published", "--month", "2026-11", "--tariff", "kddi-area-ethernet")
    assert total(site) == 11433
    done(site, *published, "--latency", "9.5")
    assert total(site) == 0
    assert site.cli(*published, "--availability", "0.9995").code == 2
    done(site, *published, "--availability", "99.95%")
    assert total(site) == 3811


def test_a_tickets_text_cannot_act_on_the_terminal(site):
    done(site, "ticket", "[red]T1", "--circuit", "osaka", "--reported", "2026-11-10 10:00")
    done(site, "correct", OUTAGE, "--cause", "carrier", "--reason", "\x1b[2Jgone")
    shown = done(site, "history", OUTAGE)
    assert "[red]T1" in shown and "\x1b" not in shown


def test_check_gives_every_problem_of_every_file_at_once(site):
    site.configure(top='rolle = "carrier"', tables='[snmp]\ninterval = "soon"')
    site.write(
        "contracts.csv", CONTRACT_HEADER + "a,a,kdi,1,2025-04-01\nb,b,arteria-sdh,lots,2025-04-01\n"
    )
    site.write("circuits.csv", "circuit,device,interface,auth\na,127.0.0.1:99999,Gi0/1,\n")
    for command in ("check", "run", "outages"):
        ran = site.cli(command)
        assert ran.code == 2
        for words in (
            "rolle",
            "'soon'",
            "contracts.csv:2",
            "'kdi'",
            "contracts.csv:3",
            "circuits.csv:2",
        ):
            assert words in ran.err.replace('"', "'")


def test_calc_warns_of_a_ticket_that_no_contract_prices(site):
    files = ("--contracts", site.folder / "contracts.csv", "--tickets", site.folder / "t.csv")
    site.write("t.csv", TICKETS + TWO_HOURS.replace("osaka", "osaak"))
    ran = cli("calc", "--month", "2026-11", *files)
    assert (ran.code, "did you mean osaka" in ran.err) == (0, True)


@pytest.mark.parametrize(
    ("header", "charge", "accepted"),
    [
        ("line_charge", "￥343000", True),
        ("月額（円）", "34.3万円", True),
        ("line_charge", "$2300", False),
        ("line_charge", "2300 EUR", False),
        ("line_charge (USD)", "2300", False),
    ],
)
def test_a_charge_in_another_currency_is_not_taken_for_yen(tmp_path, header, charge, accepted):
    contracts = f"contract,circuit,tariff,start,{header}\na,a,arteria-dual,2025-04-01,{charge}\n"
    ran = SiteFolder(tmp_path, contracts).cli("check")
    refused = "contracts.csv:2" in ran.out + ran.err and "is not in JPY" in ran.out + ran.err
    assert (ran.code, refused) == ((0, False) if accepted else (2, True))
