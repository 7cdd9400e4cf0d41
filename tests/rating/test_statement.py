"""What a statement says beside its total (model-labelled)."""

from dataclasses import replace
from datetime import timedelta
from decimal import Decimal

import pytest

from monitor.rating.basis import Adjustment
from monitor.rating.outlook import next_band
from monitor.rating.rate import pricer_for
from tests.rating.months import (
    CATALOG,
    ENEWINGS,
    KDDI,
    KDDI_128K,
    SDH,
    SHINETSU,
    SINGLE,
    SOFTBANK,
    basis_of,
    down,
    month,
    paid,
    published,
)
from tests.support.facts import at, reading, sample, watch

TEN_PERCENT = Decimal("0.1")


def adjustment(amount):
    return Adjustment(
        contract="osaka",
        month="2026-11",
        amount=Decimal(amount),
        reason="damages",
        made_at=at("10:00"),
    )


def working(statement, rule):
    return next(line.working for line in statement.lines if line.rule == rule)


def test_tax_is_floored_and_shown_apart():
    statement = month(KDDI, down("1h"), line=343_000, tax_rate=TEN_PERCENT)
    assert (statement.total, statement.tax, statement.tax_rate_percent) == (38_111, 3_811, 10)
    assert month(KDDI, down("1h")).tax is None


@pytest.mark.parametrize("tariff", [SOFTBANK, ENEWINGS, "arteria-international"])
def test_international_lines_bear_no_tax_and_say_so(tariff):
    statement = month(tariff, down("24h"), tax_rate=TEN_PERCENT)
    assert statement.tax is None
    assert "no tax" in statement.notes[0].en


def test_an_adjustment_stands_outside_the_cap_and_inside_each_other_total():
    statement = month(SHINETSU, down("48h"), adjustments=[adjustment(5_000)])
    assert (statement.total, statement.lines[-1].working.en) == (905_000, "damages")
    assert [(r.id, r.other_total) for r in statement.readings] == [("R10", 845_000)]


def test_an_adjustment_takes_away_no_more_than_is_due():
    statement = month(KDDI, adjustments=[adjustment(5), adjustment(-15)], tax_rate=TEN_PERCENT)
    assert (statement.total, statement.tax) == (0, 0)
    assert [line.amount for line in statement.lines[-3:]] == [5, -15, 10]


def test_an_adjustment_in_another_currency_is_shown_and_not_counted():
    statement = month(KDDI, adjustments=[replace(adjustment(50), currency="USD")])
    assert (statement.total, "50 USD: not counted" in statement.lines[-1].working.en) == (0, True)


def test_the_mean_is_of_answered_probes_on_service_days():
    facts = (
        sample("2026-11-09 23:59", 500),
        sample("10:00", 9),
        sample("10:01", None),
        sample("10:02", 12),
    )
    statement = month(KDDI, *facts, start="2026-11-10")
    assert (statement.latency.mean_ms, statement.total) == (Decimal("10.5"), 21_000)
    assert "operator's own" in working(statement, "latency").en


def test_published_figures_take_the_place_of_our_own():
    statement = month(KDDI, sample("10:00", 50), down("10min"), published(ms=9, percent="97.5"))
    assert (paid(statement, "latency"), paid(statement, "availability")) == (0, 90_000)
    assert (statement.latency.source, statement.availability.source) == ("carrier", "carrier")
    assert not statement.outages[0].earns


def test_the_latest_published_figure_stands_and_only_for_its_month():
    facts = published(ms=12, stamp=at("11:00")), published(ms=9, stamp=at("10:00"))
    assert [month(KDDI, *facts, month=m).total for m in ("2026-11", "2026-12")] == [30_000, 0]


def test_a_month_never_monitored_is_no_data_and_not_measured():
    statement = month(KDDI)
    assert (statement.availability.percent, statement.availability.sla_percent) == (None, None)
    assert (working(statement, "availability").en, working(statement, "latency").en) == (
        "no data",
        "not measured",
    )


def test_lost_probes_are_not_a_latency_of_zero():
    assert month(KDDI, sample("10:00", None)).latency.mean_ms is None


def test_a_month_half_watched_shows_its_coverage():
    statement = month(
        KDDI, watch("2026-11-01 00:00", "2026-11-16 00:00"), reading("2026-11-01 00:00", "up")
    )
    assert (statement.availability.percent, statement.availability.coverage_percent) == (100, 50)


@pytest.mark.parametrize(
    ("tariff", "told", "lost"),
    [
        (KDDI, "0s", 0),
        (KDDI, "1min", 90_000),
        (KDDI, None, 210_000),
        (KDDI, "3h", 210_000),
        (SDH, None, 0),
    ],
)
def test_the_refund_lost_to_late_notice(tariff, told, lost):
    assert month(tariff, down("2h", told=told)).lost_to_late_notice == lost


def test_a_refund_that_late_notice_only_moved_is_pointed_out():
    statement = month(KDDI, down("3h", "2026-11-30 23:00", told="90min"))
    assert statement.lost_to_late_notice == 180_000 + 10_000
    assert "later statement" in statement.notes[0].en


@pytest.mark.parametrize(
    ("facts", "now", "provisional"),
    [
        ([], "2026-11-30 23:59", True),
        ([], "2026-12-01 00:00", False),
        ([down(None, "2026-11-30 23:00")], "2026-12-05 00:00", True),
        ([down(None, "2026-12-01 00:00")], "2026-12-05 00:00", False),
        (
            [down("1h", "2026-11-30 23:00"), down(None, "2026-12-01 00:00", "third_party")],
            "2026-12-05 00:00",
            True,
        ),
    ],
)
def test_a_statement_is_provisional_while_it_can_change(facts, now, provisional):
    assert month(KDDI, *facts, now=now).provisional is provisional


@pytest.mark.parametrize(
    ("facts", "now", "provisional"),
    [
        ([down("9h", "2026-11-27 10:00")], "2026-12-31 23:00", True),
        ([down("9h", "2026-11-27 10:00")], "2027-01-01 00:00", False),
        (
            [down("9h", "2026-11-27 10:00"), down(None, "2026-12-31 10:00")],
            "2027-01-01 05:00",
            True,
        ),
        ([down("1h", "2026-11-27 10:00")], "2026-12-02 00:00", False),  # within its own cap
    ],
)
def test_a_first_month_is_provisional_while_it_leans_on_the_next(facts, now, provisional):
    assert month(KDDI, *facts, now=now, start="2026-11-26").provisional is provisional


def test_rules_that_say_the_same_say_it_once():
    [remark] = month(KDDI, down("2h", told=None)).outages[0].remarks
    assert remark.en.startswith("Restoration time, Availability, Waiver: no report to the carrier")


def test_the_working_leads_from_the_charge_to_the_yen():
    statement = month(KDDI_128K, down("10min"), line=343_000, discount="0.07", end="2026-11-11")
    assert working(statement, "availability").en.endswith("106,330 × 1/90 = 1,181, rounded down")
    assert working(statement, "availability").ja.endswith("106,330 × 1/90 = 1,181（端数切捨て）")
    discount, prorating = statement.notes
    assert "343,000 less the 7% discount of 24,010" in discount.en
    assert "(318,990 × 10) ÷ 30 = 106,330" in prorating.en


@pytest.mark.parametrize(
    ("tariff", "outage", "now", "terms", "ahead"),
    [
        (KDDI, down(None, "10:00"), "10:01", {}, (199.2, 10_000)),
        (KDDI, down(None, "10:00"), "10:30", {}, (1800, 90_000)),
        (KDDI, down(None, "10:00", told="20min"), "10:30", {}, (3000, 90_000)),
        (KDDI, down(None, "10:00", told=None), "10:30", {}, None),
        (KDDI, down("1h", "10:00"), "12:00", {}, None),
        (KDDI, down(None, "10:00"), "2026-11-14 10:00", {}, None),  # at the cap
        (SDH, down(None, "10:00"), "10:44", {}, (0, 90_000)),
        (SDH, down(None, "2026-10-31 23:00"), "2026-11-01 01:00", {}, (7200, 90_000)),
        (SDH, down(None, "23:30"), "23:40", {"end": "2026-11-10"}, None),  # the service ends first
        (SINGLE, down(None, "10:00"), "2026-11-11 11:00", {}, (23 * 3600, 30_000)),
        (SOFTBANK, down(None, "10:00"), "10:30", {}, (14 * 60, 45_000)),
        (SOFTBANK, down(None, "2026-10-10 10:00"), "2026-10-10 10:30", {}, (15 * 60, 45_000)),
        (ENEWINGS, down(None, "10:00"), "21:00", {}, (3600, 15_000)),
    ],
)
def test_the_next_band_of_an_open_outage(tariff, outage, now, terms, ahead):
    tariff = CATALOG.get(tariff)
    found = next_band(pricer_for(tariff, basis_of(tariff, outage, now=now, **terms)))
    assert found == (ahead and (timedelta(seconds=ahead[0]), ahead[1]))
