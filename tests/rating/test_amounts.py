"""Clocks, waivers, caps, part months, billing days and changes of rate (model-labelled)."""

from datetime import date

import pytest

from tests.rating.months import (
    ACCESS,
    DUAL,
    ENEWINGS,
    KDDI,
    KDDI_128K,
    SDH,
    SHINETSU,
    SINGLE,
    SOFTBANK,
    down,
    month,
    paid,
    published,
)
from tests.support.facts import window


def test_touching_causes_that_a_rule_counts_alike_are_one_outage():
    facts = down("40min", "10:00"), down("40min", "10:40", "force_majeure", told=None)
    assert paid(month(KDDI, *facts), "restoration") == 90_000
    assert paid(month(SHINETSU, *facts), "restoration") == 27_000  # only the first 40 minutes


def test_a_second_of_service_parts_two_outages():
    assert month(DUAL, down("40min", "10:00"), down("40min", "10:40:01")).total == 0


def test_of_overlapping_causes_the_first_keeps_the_shared_time():
    facts = down("2h", "10:00", "customer"), down("2h30min", "10:30")
    assert paid(month(KDDI, *facts), "restoration") == 90_000  # 12:00 to 13:00


def test_chained_windows_carry_on_and_the_overrun_is_known_from_their_end():
    windows = window("01:00", "02:00"), window("02:00", "03:00")
    assert month(KDDI, *windows, down("2h30min", "01:30", told=None)).total == 90_000 + 10_000


def test_gross_negligence_does_not_make_up_a_block_with_other_causes():
    facts = down("11h", "00:00"), down("2h", "11:00", "gross_negligence")
    assert month(ENEWINGS, *facts).total == 2_500


def test_line_and_add_on_waivers_are_floored_each_on_its_own():
    statement = month(ENEWINGS, down("12h"), line=119, addon=119)
    assert [line.amount for line in statement.lines] == [1, 1]


def test_each_waived_piece_has_the_rate_of_the_day_it_starts():
    raised = [("2026-11-16", 1_800_000, 0, 0)]
    assert month(ENEWINGS, down("36h", "2026-11-15 23:00"), changes=raised).total == 30_000 + 30_000


def test_whole_days_are_split_between_periods():
    moved = down("4d", "2026-10-30 18:00", "relocation")  # 30 and 31 October, 1 and 2 November
    totals = [month(KDDI, moved, month=m, line=930_000).total for m in ("2026-10", "2026-11")]
    assert totals == [60_000, 62_000]


def test_waivers_never_exceed_the_bill():
    # A piece that starts late on the last day runs into December, and November is waived already.
    facts = (
        down("29d", "2026-11-01 00:00"),
        down("12h", "2026-11-30 01:00"),
        down("24h", "2026-11-30 14:00"),
    )
    assert month(ENEWINGS, *facts, addon=3_000).total == 903_000


def test_kddi_keeps_the_add_on_waiver_beside_a_capped_refund():
    assert month(KDDI, down("30d", "2026-11-01 00:00"), addon=3_000).total == 903_000


def test_the_line_waiver_lowers_the_cap():
    statement = month(KDDI, down("72h"), down("48h", "2026-11-20 00:00", "maintenance"))
    assert (statement.cap.amount, statement.total) == (840_000, 900_000)


def test_a_month_of_works_voids_latency():
    works = down("30d", "2026-11-01 00:00", "maintenance")
    almost = down("719h", "2026-11-01 00:00", "maintenance")
    assert [paid(month(KDDI, published(ms=11), o), "latency") for o in (works, almost)] == [
        0,
        30_000,
    ]


def test_a_part_first_month_draws_first_on_a_cap_shared_with_the_next():
    # Five service days bill 150,000. Nine hours of 120 are 92.5%.
    facts = down("9h", "2026-11-27 10:00"), down("80h", "2026-12-10 10:00")
    first, second, third = (
        month(KDDI, *facts, down("80h", "2027-01-10 10:00"), start="2026-11-26", month=m).total
        for m in ("2026-11", "2026-12", "2027-01")
    )
    assert (first, second, third) == (450_000 + 30_000, 1_050_000 - 480_000, 900_000)


def test_the_second_months_waivers_lower_what_the_first_can_draw():
    facts = down("9h", "2026-11-27 10:00"), down("31d", "2026-12-01 00:00", "maintenance")
    assert month(KDDI, *facts, start="2026-11-26").total == 150_000


def test_service_from_the_first_shares_no_cap():
    facts = down("80h", "2026-12-10 10:00"), down("80h", "2026-12-20 10:00")
    assert month(KDDI, *facts, start="2026-11-01", month="2026-12").total == 900_000


@pytest.mark.parametrize(
    ("tariff", "start", "end", "days"),
    [
        (KDDI, "2026-11-10", "2026-11-10", 1),
        (KDDI, "2026-11-10", "2026-11-11", 1),
        (KDDI, "2025-04-01", "2026-12-01", 30),
        (SDH, "2026-11-10", "2026-11-10", 1),
        (SDH, "2026-11-10", "2026-11-11", 2),
    ],
)
def test_a_total_outage_refunds_the_service_days(tariff, start, end, days):
    statement = month(tariff, down("30d", "2026-11-01 00:00"), start=start, end=end)
    assert (statement.service_days, statement.total) == (days, days * 30_000)


def test_an_outage_is_trimmed_to_the_service_days():
    assert month(SDH, down("5h", "2026-11-09 19:30"), start="2026-11-10").total == 0


def test_availability_is_over_service_days_at_kddi_and_the_whole_period_at_softbank():
    assert month(KDDI_128K, down("87s"), end="2026-11-11").total == 3_333  # 300,000 / 90
    assert month(SOFTBANK, down("43min"), end="2026-11-11").total == 0
    assert month(SOFTBANK, down("44min"), end="2026-11-11").total == 15_000


@pytest.mark.parametrize(
    ("day", "period", "first", "days"),
    [
        (21, "2026-11", date(2026, 11, 21), 30),
        (29, "2027-01", date(2027, 1, 29), 30),
        (29, "2027-02", date(2027, 2, 28), 29),
        (29, "2028-02", date(2028, 2, 29), 29),
        (30, "2028-01", date(2028, 1, 30), 30),
        (31, "2027-01", date(2027, 1, 31), 28),
        (31, "2027-02", date(2027, 2, 28), 31),
        (31, "2026-11", date(2026, 11, 30), 31),
    ],
)
def test_a_billing_day_past_the_months_end_falls_on_its_last_day(day, period, first, days):
    statement = month(ENEWINGS, down("24h", f"{first} 00:00"), billing_day=day, month=period)
    assert (statement.period_start.date(), statement.period_days) == (first, days)
    assert statement.total == 900_000 // days


def test_the_discount_is_floored_and_spares_add_ons():
    statement = month(
        SINGLE, down("30d", "2026-11-01 00:00"), line=1_001, addon=100, discount="0.07"
    )
    assert statement.total == 1_001 - 70 + 100


def test_the_bill_is_summed_by_day_and_floored_once():
    statement = month(
        KDDI, line=100, changes=[("2026-11-11", 100, 0, "0.5"), ("2026-11-21", 200, 0, 0)]
    )
    assert statement.billed_line == 116  # (1,000 + 500 + 2,000) / 30


def test_each_outage_is_floored_on_its_own_line():
    assert month(DUAL, down("2h"), down("2h", "10:00"), line=119).total == 2


def test_an_outage_belongs_to_the_period_in_which_its_clock_started():
    outage = down("3h", "2026-10-31 23:00", told="90min")
    assert [paid(month(KDDI, outage, month=m), "restoration") for m in ("2026-10", "2026-11")] == [
        0,
        90_000,
    ]


def test_an_outage_from_midnight_leaves_the_month_before_alone():
    statement = month(KDDI, down("10min", "2026-12-01 00:00"))
    assert (statement.total, statement.outages) == (0, [])


def test_both_sections_of_an_access_line_share_one_cap():
    facts = down("49h"), down("2h", "10:00", section="other")
    assert [month(ACCESS, *facts, addon=addon).total for addon in (0, 60_000)] == [900_000, 916_000]


def test_a_suspension_voids_only_its_own_period_at_softbank():
    suspended = (
        down("1h", "2026-10-31 23:00", "suspension"),
        down("1h", "2026-10-31 23:01", "suspension"),
    )
    assert [month(SOFTBANK, down("1h"), each).total for each in suspended] == [45_000, 0]
