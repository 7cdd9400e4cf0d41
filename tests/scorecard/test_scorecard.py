"""The scorecard. tests/claims/harness.py works out the amounts from the tariffs."""

import csv
import io
from decimal import Decimal

import openpyxl
import pytest

from monitor.claims.listing import ClaimCache
from monitor.claims.totals import claim_totals
from monitor.rating.period import Month
from monitor.scorecard.chart import bars
from monitor.scorecard.gather import scorecard_for
from tests.claims.harness import CONTRACTS, Desk
from tests.support.facts import measured
from tests.support.sites import SiteFolder

RUN = ("--from", "2026-09", "--to", "2026-11")


@pytest.fixture
def site(tmp_path):
    return SiteFolder(tmp_path, CONTRACTS)


@pytest.fixture
async def desk(site):
    async with site.books() as books:
        yield Desk(books)


@pytest.fixture
async def autumn(desk):
    """KDDI owes 80,033 and 38,111, and paid 80,000. SoftBank's 70,000 was never claimed."""
    desk.at("12-02 09:00")
    await desk.outage("osaka", "09-10 10:00", "09-10 12:00")
    await desk.outage("osaka", "11-10 10:00", "11-10 13:00", reported="2026-11-10 12:00")
    await desk.outage("osaka", "11-20 10:00", "11-20 19:00", cause="customer")
    await desk.outage("singapore", "09-10 10:00", "09-10 11:00")
    await desk.close()
    await desk.step("osaka/2026-09", "filed", on="10-05")
    await desk.step("osaka/2026-09", "credited", credited="80000")
    return desk


async def card_of(desk, first, last):
    result = await scorecard_for(desk.books, desk.now, Month.parse(first), Month.parse(last))
    assert (result.warnings, result.problems) == ([], [])
    return result.value


def money(score):
    return [score.owed, score.filed, score.credited, score.expired, score.lost_to_late_notice]


async def test_it_says_what_each_carrier_owed_and_what_became_of_it(autumn):
    card = await card_of(autumn, "2026-09", "2026-11")
    assert {each.carrier.en: money(each) for each in card.carriers} == {
        "ARTERIA Networks": [0, 0, 0, 0, 0],
        # Told at once, November's three hours would have earned 80,033.
        "KDDI": [80033 + 38111, 80033, 80000, 0, 80033 - 38111],
        "SoftBank": [70000, 0, 0, 70000, 0],
    }
    assert [(each.month, each.owed) for each in card.months] == [
        ("2026-09", 150033),
        ("2026-10", 0),
        ("2026-11", 38111),
    ]
    assert [money(each) for each in card.totals] == [[188144, 80033, 80000, 70000, 41922]]


async def test_a_month_with_no_data_does_not_flatter_the_availability(autumn):
    osaka, singapore, access = (await card_of(autumn, "2026-09", "2026-11")).circuits
    assert [each.circuit for each in (osaka, singapore, access)] == ["osaka", "singapore", "access"]
    # 5 h of the 1,440 h of September and November. The subscriber's own 9 h are not downtime.
    assert osaka.availability_percent == Decimal("99.652777")
    assert (osaka.outages, osaka.mean_restore_seconds) == (2, 9000)
    assert (osaka.coverage_percent, osaka.latency_ms) == (0, None)
    assert (access.availability_percent, access.mean_restore_seconds) == (None, None)


async def test_an_outage_counts_once_across_a_months_end_and_a_change_of_cause(desk):
    desk.at("11-20 12:00")
    await desk.outage("osaka", "10-31 23:00", "11-01 01:00")
    await desk.outage("osaka", "11-01 01:00", "11-01 02:00", cause="gross_negligence")
    await desk.outage("osaka", "11-20 11:00")
    card = await card_of(desk, "2026-10", "2026-11")
    assert [(each.outages, each.down_seconds) for each in card.months] == [(1, 3600), (1, 10800)]
    assert card.totals[0].mean_restore_seconds == 3 * 3600  # the open one has no length yet
    assert card.provisional


async def test_coverage_and_latency_are_weighted_by_service_time(site, desk):
    await desk.at("12-02 09:00").tell(*measured("10:00", "12:10"))
    site.load(
        "latency", "circuit,time,rtt_ms\nosaka,2026-10-03 12:00,4\nosaka,2026-11-03 12:00,8\n"
    )
    osaka = (await card_of(desk, "2026-10", "2026-11")).circuits[0]
    assert osaka.latency_ms == Decimal("5.968")  # (31 × 4 + 30 × 8) ÷ 61, rounded up
    november = Decimal(site.statements("2026-11")["osaka"]["availability"]["coverage_percent"])
    assert november > 0
    assert osaka.coverage_percent == pytest.approx(november * 30 / 61, abs=Decimal("1e-5"))


async def test_currencies_are_kept_apart_and_keep_their_decimals(tmp_path):
    contracts = f"{CONTRACTS}dallas,dallas,acme,1000,2025-04-01,,\n"
    site = SiteFolder(tmp_path, contracts, top='tariffs = "tariffs"')
    acme = 'extends = "kddi-area-ethernet"\ncarrier = "Acme"\ncurrency = "USD"\ndecimals = 2\n'
    site.write("tariffs/acme.toml", acme)
    async with site.books() as books:
        await Desk(books).at("12-02 09:00").outage("dallas", "11-10 10:00", "11-10 12:00")
    totals = site.json("scorecard", *RUN)["totals"]
    assert [(each["currency"], each["owed"], each["credited"]) for each in totals] == [
        ("JPY", "0", "0"),
        ("USD", "233.33", "0.00"),
    ]


async def test_every_format_has_the_same_figures(site, autumn):
    assert "118,144" in site.cli("scorecard", *RUN).out
    assert "平均復旧時間" in site.cli("scorecard", *RUN, "--language", "ja").out
    text = site.cli("scorecard", *RUN, "--format", "csv").out.lstrip("\ufeff")
    first = next(csv.DictReader(io.StringIO(text)))
    assert (first["Circuit"], first["Owed"], first["Credited"]) == ("osaka", "118144", "80000")
    path = site.folder / "year.xlsx"
    assert site.cli("scorecard", *RUN, "--output", path).code == 0
    book = openpyxl.load_workbook(path)
    assert book.sheetnames == ["Carriers", "Circuits", "Months"]
    header, september, *_ = book["Months"].values
    assert dict(zip(header, september, strict=True))["Owed"] == 150033


@pytest.mark.parametrize(
    ("flags", "complaint"),
    [
        (("--from", "2026-11", "--to", "2026-10"), "give the earlier month first"),
        (("--from", "2001-01", "--to", "2026-10"), "more than 120 months"),
        (("--from", "November"), "--from"),
        (("--output", "year.html"), "xlsx, csv, json"),
    ],
)
def test_a_bad_request_says_how_to_mend_it(site, flags, complaint):
    ran = site.cli("scorecard", *flags)
    assert (ran.code, complaint in ran.err) == (2, True), ran.err


async def test_the_longest_bar_fills_the_chart(autumn):
    card = await card_of(autumn, "2026-09", "2026-11")
    assert [bar[1:] for bar in bars(card.months, "JPY")] == [
        (100, 53.32, 46.66),
        (0, 0, 0),
        (25.4, 0, 0),
    ]


async def test_the_metrics_totals_agree_with_the_scorecard(autumn):
    totals = claim_totals(await ClaimCache().closed(autumn.books, autumn.now))
    assert {key: amount for key, amount in totals.items() if amount} == {
        ("KDDI", "JPY", "2026-09", "owed"): 80033,
        ("KDDI", "JPY", "2026-09", "filed"): 80033,
        ("KDDI", "JPY", "2026-09", "credited"): 80000,
        ("KDDI", "JPY", "2026-11", "owed"): 38111,
        ("SoftBank", "JPY", "2026-09", "owed"): 70000,
        ("SoftBank", "JPY", "2026-09", "expired"): 70000,
        # Only tickets speak for these outages.
        ("KDDI", "JPY", "2026-09", "in_doubt"): 80033,
        ("KDDI", "JPY", "2026-11", "in_doubt"): 38111,
        ("SoftBank", "JPY", "2026-09", "in_doubt"): 70000,
    }


async def test_by_default_it_runs_from_the_first_evidence_to_the_present_month(autumn):
    card = (await scorecard_for(autumn.books, autumn.now)).value
    assert [each.month for each in card.months] == ["2026-09", "2026-10", "2026-11", "2026-12"]
    assert (card.first_month, card.last_month) == ("2026-09", "2026-12")
