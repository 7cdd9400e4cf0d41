"""By when a refund must be claimed (model-labelled)."""

import pytest

from tests.rating.months import ACCESS, KDDI, SOFTBANK, down, month


@pytest.mark.parametrize(
    ("start", "closed", "claim_by"),
    [
        ("2026-11-04 10:00", [], "2026-11-18"),
        ("2026-11-02 10:00", [], "2026-11-17"),  # Culture Day
        ("2026-11-07 10:00", [], "2026-11-20"),  # restored on a Saturday
        ("2026-11-04 23:00", [], "2026-11-19"),  # restored after midnight
        ("2026-11-30 22:30", [], "2026-12-15"),
        ("2026-05-01 10:00", [], "2026-05-20"),  # 6 May stands in for Sunday the 3rd
        ("2026-09-18 10:00", [], "2026-10-07"),  # 22 September lies between two holidays
        ("2026-12-24 10:00", [], "2027-01-08"),
        ("2026-12-24 10:00", ["2026-12-30", "2026-12-31", "2027-01-02"], "2027-01-13"),
    ],
)
def test_ten_business_days_follow_the_restoration(start, closed, claim_by):
    statement = month(ACCESS, down("2h", start), month=start[:7], closed_days=closed)
    assert str(statement.claim_by) == claim_by


def test_the_earliest_counted_outage_sets_the_deadline():
    statement = month(ACCESS, down("1min", "2026-11-04 10:00"), down("1h", "2026-11-24 10:00"))
    assert str(statement.claim_by) == "2026-11-18"
    assert [str(each.claim_by) for each in statement.outage_deadlines] == [
        "2026-11-18",
        "2026-12-08",
    ]


def test_a_short_outage_needs_its_claim_before_the_month_pays():
    statement = month(ACCESS, down("5min", "2026-11-04 10:00"))
    assert (statement.claim_by, str(statement.outage_deadlines[0].claim_by)) == (None, "2026-11-18")


def test_an_open_outage_has_no_deadline_yet():
    statement = month(ACCESS, down(None, "10:00"), now="12:00")
    assert (statement.total, statement.claim_by) == (90_000, None)


@pytest.mark.parametrize(
    ("day", "period", "claim_by"),
    [(1, "2026-11", "2026-12-31"), (1, "2028-01", "2028-02-29"), (31, "2026-12", "2027-02-27")],
)
def test_softbank_allows_until_the_next_period_ends(day, period, claim_by):
    outage = down("1h", f"{period}-{day:02} 10:00")
    assert str(month(SOFTBANK, outage, month=period, billing_day=day).claim_by) == claim_by


@pytest.mark.parametrize(
    ("tariff", "outage"),
    [(SOFTBANK, down("1min")), (KDDI, down("2h")), (ACCESS, down("2h", section="other"))],
)
def test_there_is_no_deadline_where_nothing_must_be_claimed(tariff, outage):
    assert month(tariff, outage).claim_by is None
