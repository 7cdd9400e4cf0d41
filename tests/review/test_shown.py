"""A doubt shows wherever its amount shows, and never in what goes to the carrier."""

import csv
import io

import pytest
from openpyxl import load_workbook

from monitor.live.entries import overview_entry
from monitor.live.overview import overview_of
from tests.metrics.test_metrics import scraping
from tests.review.test_review import REBOOT, REBOOTED, WHOLE, WHY, told
from tests.support.facts import at, ticket
from tests.support.sites import SiteFolder

REPORT = ("report", "--month", "2026-11")
BOOTED = "booted at 2026-11-10 12:08:00"


@pytest.fixture
def site(tmp_path):
    return told(SiteFolder(tmp_path), *REBOOTED)


def test_closing_claims_and_outages_say_what_is_in_doubt_until_it_is_settled(site):
    assert "80,033 in doubt" in site.cli("close", "--month", "2026-11").out
    assert "80,033 in doubt" in site.cli("claims").out
    assert site.json("claims")[0]["in_doubt"] == str(WHOLE)
    assert BOOTED in site.cli("outages").out
    assert BOOTED in site.cli("history", "osaka@20261110T010000Z").out
    site.cli("review", "accept", REBOOT, *WHY)
    for command in (["claims"], ["outages"], ["claims", "letter", "osaka/2026-11"]):
        ran = site.cli(*command)
        assert ran.code == 0 and "doubt" not in (ran.out + ran.err).lower()


def test_every_form_of_the_statement_says_it(site):
    for form in ("table", "html"):
        text = " ".join(site.cli(*REPORT, "--format", form).out.split())
        assert "80,033 in doubt" in text and BOOTED in text
        assert "うち要確認額 80,033" in site.cli(*REPORT, "--format", form, "--language", "ja").out
    (row,) = csv.DictReader(io.StringIO(site.cli(*REPORT, "--format", "csv").out))
    assert row["In doubt"] == str(WHOLE)
    site.cli(*REPORT, "--output", site.folder / "site.xlsx")
    book = load_workbook(site.folder / "site.xlsx")
    assert [cell.value for cell in book["Carriers"][2]][-1] == WHOLE
    *_, amount, sentence = (cell.value for cell in book["Doubts"][2])
    assert amount == WHOLE and BOOTED in sentence


@pytest.mark.parametrize("language", ["en", "ja"])
def test_the_operator_is_told_and_the_carrier_is_not(site, language):
    site.json("close", "--no-reports")
    copies = [(*REPORT, "--carrier", "KDDI", "--format", form) for form in ("table", "html", "csv")]
    for command in (("claims", "letter", "osaka/2026-11"), *copies):
        ran = site.cli(*command, "--language", language)
        assert "80,033" in ran.err and "in doubt" in ran.err and "`review" in ran.err
        assert "80,033" in ran.out or "80033" in ran.out
        assert not any(word in ran.out.lower() for word in ("doubt", "booted", "要確認", "起動"))


async def test_the_metric_and_the_overview_count_the_running_month(tmp_path):
    async with scraping(SiteFolder(tmp_path)) as seen:
        await seen.after("13:00", *REBOOTED[1:])
        assert seen["refund_in_doubt"] == WHOLE
        state = seen.daemon_state
        overview = overview_of(state.cache.statuses.values(), [], at("13:00"))
        (money,) = overview_entry(overview, state.books.inventory, []).money
        assert money.in_doubt == WHOLE
        await seen.after("13:01", ticket(cause="carrier"))
        assert (seen["refund_in_doubt"], sum(seen.refunds().values())) == (0, WHOLE)
