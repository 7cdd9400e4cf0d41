"""Edits after closing. ARTERIA SDH at 500,000: an outage of 1 h earns 10% = 50,000."""

from datetime import UTC, datetime, timedelta

import pytest

from tests.support.sites import SiteFolder

COLUMNS = "contract,circuit,tariff,line_charge,start,end,billing_day\n"


def row(name="sdh", start="2026-04-01", end="", billing_day="", tariff="arteria-sdh"):
    return f"{name},line,{tariff},500000,{start},{end},{billing_day}\n"


@pytest.fixture
def site(tmp_path):
    """May is closed, with one outage on the 10th."""
    site = SiteFolder(tmp_path, COLUMNS + row())
    times = "2026-05-10 10:00,2026-05-10 11:00"
    site.load("tickets", f"ticket,circuit,reported_at,restored_at\n1,line,{times}\n")
    assert [each["total"] for each in site.json("close", "--month", "2026-05")] == ["50000"]
    return site


def edit(site, *rows):
    site.write("contracts.csv", COLUMNS + "".join(rows))


def test_a_renamed_contract_does_not_claim_its_closed_month_again(site):
    edit(site, row("renamed"))
    for command in (["close"], ["claims"], ["report", "--month", "2026-05"]):
        ran = site.cli(*command)
        assert (ran.code, "were closed as sdh/2026-05" in ran.err) == (2, True)
    assert site.cli("claims").out.count("50,000 JPY") == 1
    edit(site, row("renamed", start="2026-06-01"))
    assert [claim["id"] for claim in site.json("claims")] == ["sdh/2026-05"]


def test_another_carriers_contract_on_the_circuit_is_no_rename(site):
    edit(site, row("other", tariff="softbank-intl-ethernet"))
    assert [each["total"] for each in site.json("close", "--month", "2026-05")] == ["25000"]


@pytest.mark.parametrize("month", ["2026-04", "2026-06"], ids=["overlap", "gap"])
def test_a_changed_billing_day_neither_doubles_nor_skips_days(site, month):
    edit(site, row(billing_day=21))
    ran = site.cli("close", "--month", month)
    assert (ran.code, "no longer meet those of 2026-05" in ran.err) == (2, True)
    assert "Nothing to close" in ran.out


def test_a_billing_day_that_was_always_wrong_is_mended_by_repricing(site):
    edit(site, row(billing_day=21))
    assert site.json("close", "--month", "2026-05", "--reprice")[0]["total"] == "0"
    assert site.json("close", "--month", "2026-04")[0]["total"] == "50000"


def test_repricing_a_month_with_no_service_left_says_how_to_cancel_it(site):
    edit(site, row(end="2026-04-30"))
    reprice = ("close", "--month", "2026-05", "--reprice")
    assert "adjust sdh --month 2026-05 --amount -50000" in site.cli(*reprice).err
    site.cli("adjust", "sdh", "--month", "2026-05", "--amount", "-50000", "--reason", "Ended")
    assert (site.cli(*reprice).code, site.json("claims")) == (0, [])


def test_a_successor_does_not_claim_days_that_its_forerunner_was_closed_with(site):
    edit(site, row(end="2026-05-05"), row("next", start="2026-05-06"))
    ran = site.cli("close", "--month", "2026-05")
    assert (ran.code, "would be claimed twice" in ran.err) == (2, True)
    entered = site.json("close", "--month", "2026-05", "--reprice")
    assert {each["contract"]: each["total"] for each in entered} == {"sdh": "0", "next": "50000"}


def test_a_successor_takes_over_a_month_that_was_cancelled(site):
    edit(site, row(end="2026-04-30"), row("next", start="2026-05-01"))
    assert site.cli("close", "--month", "2026-05").code == 2
    site.cli("adjust", "sdh", "--month", "2026-05", "--amount", "-50000", "--reason", "Ended")
    assert [each["total"] for each in site.json("close", "--month", "2026-05")] == ["50000"]


@pytest.mark.parametrize("month", ["2026-04", "2026-05"])
def test_repricing_a_moved_period_moves_its_neighbours_too(site, month):
    site.json("close", "--month", "2026-04")
    edit(site, row(billing_day=21))
    entered = site.json("close", "--month", month, "--reprice")
    assert {each["month"]: each["total"] for each in entered} == {
        "2026-04": "50000",
        "2026-05": "0",
    }


def test_a_closed_month_that_the_files_now_price_otherwise_is_named_until_it_is_repriced(site):
    commands = (
        ["claims"],
        ["claims", "letter", "sdh/2026-05"],
        ["close", "--month", "2026-05"],
        ["verify"],
    )

    def warnings():
        return ["Total: 50,000 → 60,000" in site.cli(*command).err for command in commands]

    edit(site, row(end="2026-09-30"))
    assert "reprice" not in site.cli("verify").err
    edit(site, row().replace("500000", "600000"))
    assert warnings() == [True] * 4
    assert site.cli("verify").code == 0
    site.json("close", "--month", "2026-05", "--reprice")
    assert warnings() == [False] * 4


def test_an_adjustment_alone_brings_its_month_to_be_closed_and_claimed(tmp_path):
    site = SiteFolder(tmp_path, COLUMNS + row())
    site.cli("adjust", "sdh", "--month", "2026-05", "--amount", "7000", "--reason", "Damages")
    assert [(c["id"], c["amount"]) for c in site.json("claims")] == [("sdh/2026-05", "7000")]
    edit(site, row("renamed"))
    assert "adjustment of 7,000 is on no statement" in site.cli("claims").err


def test_claims_names_a_month_that_was_closed_at_nothing_and_would_now_pay(tmp_path):
    month = f"{datetime.now(UTC).replace(day=1) - timedelta(days=32):%Y-%m}"
    site = SiteFolder(tmp_path, COLUMNS + row(start=f"{month}-20"))
    times = ("--reported", f"{month}-10 10:00", "--restored", f"{month}-10 11:00")
    site.cli("ticket", "1", "--circuit", "line", *times)
    assert [each["total"] for each in site.json("close", "--month", month)] == ["0"]
    edit(site, row())
    assert "0 → 50,000" in site.cli("claims").err


def test_adjust_says_when_an_earlier_adjustment_swallows_it(site):
    adjust = ("adjust", "sdh", "--month", "2026-05", "--reason", "agreed", "--amount")
    site.cli(*adjust, "-50000")
    site.cli("ticket", "1", "--circuit", "line", "--withdraw")
    ran = site.cli(*adjust, "5000")
    assert (ran.out, "offsets them first" in ran.err) == ("sdh 2026-05: 0 JPY.\n", True)
