"""The two made-up tariffs in config/tariffs (model-labelled)."""

from datetime import UTC, datetime
from decimal import Decimal
from pathlib import Path
from zoneinfo import ZoneInfo

import pytest

from monitor.tariffs.catalog import Catalog
from tests.rating.months import down, month, published
from tests.support.facts import sample, window
from tests.support.sites import cli

FOLDER = Path(__file__).parents[2] / "config" / "tariffs"
DOLLARS, LATENCY = map(Catalog(FOLDER).get, ("example-dollars", "example-latency"))


def eastern(text):
    return datetime.fromisoformat(text).replace(tzinfo=ZoneInfo("America/New_York")).astimezone(UTC)


def dollars(period, *lengths, others=()):
    outages = (
        down(t, eastern(f"{period}-{10 + n} 10:00"), told=None) for n, t in enumerate(lengths)
    )
    return month(DOLLARS, *outages, *others, month=period, line="1234.56")


@pytest.mark.parametrize(
    ("period", "hours"), [("2026-06", 720), ("2026-07", 744), ("2026-03", 743), ("2026-11", 721)]
)
def test_the_thresholds_follow_the_real_length_of_the_month(period, hours):
    # 0.01% of an hour is 360 ms, and 1% is 36 s.
    lengths = (f"{hours * 360}ms", f"{hours * 360 + 1}ms", f"{hours * 36}s", f"{hours * 36}s1ms")
    totals = [str(dollars(period, length).total) for length in lengths]
    assert totals == ["0.00", "123.45", "123.45", "308.64"]


def test_outages_under_two_minutes_are_ignored():
    assert dollars("2026-06", "119s", "119s", "119s").total == 0
    assert dollars("2026-06", "120s", "120s", "120s").total == Decimal("123.45")


def test_maintenance_comes_out_of_the_denominator():
    works = window(eastern("2026-06-20 00:00"), eastern("2026-06-20 20:00"))
    inside = down("5h", eastern("2026-06-20 01:00"))
    totals = [str(dollars("2026-06", t, others=[works, inside]).total) for t in ("252s", "253s")]
    assert totals == ["0.00", "123.45"]  # 0.01% of 700 hours is 252 s


def test_a_month_that_is_all_maintenance_earns_nothing():
    works = window(eastern("2026-06-01 00:00"), eastern("2026-07-01 00:00"))
    assert dollars("2026-06", "5h", others=[works]).total == 0


def test_the_claim_is_due_thirty_days_after_the_month():
    assert str(dollars("2026-01", "1h").claim_by) == "2026-03-02"


def test_calc_counts_the_hours_that_really_passed(tmp_path):
    contracts, tickets = tmp_path / "contracts.csv", tmp_path / "tickets.csv"
    contracts.write_text(
        "contract,circuit,tariff,line_charge,start\nny,ny,example-dollars,1234.56,2025-01-01\n"
    )
    tickets.write_text(
        "ticket,circuit,started_at,reported_at,restored_at\n"
        "1,ny,2026-03-08 01:59:30,,2026-03-08 03:00:30\n"  # one minute
        "2,ny,2026-11-01 00:00:00,,2026-11-01 07:00:00\n"  # eight hours of 721
    )
    files = "--contracts", contracts, "--tickets", tickets, "--tariffs", FOLDER
    found = [
        cli("calc", "--month", m, *files, "--format", "json").json["statements"][0]
        for m in ("2026-03", "2026-11")
    ]
    assert [(s["currency"], s["total"]) for s in found] == [("USD", "0.00"), ("USD", "308.64")]


@pytest.mark.parametrize(
    ("october", "november", "refund"),
    [(41, 41, 30_000), (40, 41, 0), (41, 40, 0), (None, 41, 0), (41, None, 0)],
)
def test_latency_must_be_high_for_two_months_running(october, november, refund):
    facts = sample("2026-10-10 10:00", october), sample("2026-11-10 10:00", november)
    assert month(LATENCY, *facts).total == refund


def test_a_month_before_the_service_began_is_not_one_of_the_two():
    facts = published("2026-10", ms=50), published(ms=50)
    assert [month(LATENCY, *facts, start=day).total for day in ("2026-10-31", "2026-11-01")] == [
        30_000,
        0,
    ]


@pytest.mark.parametrize(
    ("length", "refund"),
    [
        ("1799s", 0),
        ("30min", 10_000),
        ("3599s", 10_000),
        ("1h", 30_000),
        ("719min", 30_000),
        ("12h", 90_000),
        ("1439min", 90_000),
        ("24h", 180_000),
    ],
)
def test_each_outage_is_priced_beside_the_latency(length, refund):
    slow = published("2026-10", ms=50), published(ms=50)
    assert month(LATENCY, down(length), *slow).total == refund + 30_000
