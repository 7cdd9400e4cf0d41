from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given
from hypothesis import strategies as st

from probes.parsing.amounts import parse_amount, parse_rtt, parse_share
from probes.parsing.dates import parse_date
from probes.parsing.options import ReadOptions
from probes.parsing.times import parse_time
from tests.support.files import jst, utc

TOKYO = ZoneInfo("Asia/Tokyo")
NEW_YORK = ZoneInfo("America/New_York")


@pytest.mark.parametrize(
    "text",
    [
        "2026-11-20 14:05:00",
        "2026-11-20T14:05",
        "2026-11-20T05:05:00Z",
        "2026-11-20 00:05:00-05:00",
        "2026-11-20 10:35 +0530",
        "2026-11-20 14:05 +09",
        "2026-11-20 05:05 UTC",
        "2026/11/20 14:05 (JST)",
        "2026/11/20(金) 14:05",
        "２０２６／１１／２０\u3000１４：０５",
        "2026年11月20日 14時05分",
        "2026年11月20日（金）午後2時5分",
        "令和8年11月20日 14:05",
        "R8.11.20 14:05",
        "20/Nov/26 2:05 PM",
        "20/11月/26 2:05 午後",
        "Nov 20, 2026 2:05pm",
        "Fri, 20 Nov 2026 14:05:00 +0900",
        "Fri Nov 20 14:05:00 2026",
        "20.11.2026 14:05",
        "11/20/2026 2:05:00 PM",
        "20261120T050500Z",
        "202611201405",
        "1795151100",
        "1795151100000",
        "1795151100000000000",
    ],
)
def test_every_spelling_of_a_time_is_the_same_instant_in_utc(text):
    instant = parse_time(text, TOKYO)
    assert instant == utc("2026-11-20 05:05")
    assert instant.tzinfo is UTC


@pytest.mark.parametrize(
    ("text", "meant"),
    [
        ("2026-11-30 24:00:00", "2026-12-01 00:00"),
        ("2026年12月31日 24時00分", "2027-01-01 00:00"),
        ("12/Mar/26 12:15 AM", "2026-03-12 00:15"),
        ("12/Mar/26 12:15 PM", "2026-03-12 12:15"),
        ("令和元年5月1日 午後0時30分", "2019-05-01 12:30"),
        ("05/05/2026 1:00", "2026-05-05 01:00"),
        ("2026-11-20 14:05:00.123456789", "2026-11-20 14:05:00.123456"),
    ],
)
def test_the_edges_of_a_day(text, meant):
    assert parse_time(text, TOKYO) == jst(meant)


@pytest.mark.parametrize(
    ("text", "says"),
    [
        ("2026-11-10", "no time of day"),
        ("令和8年11月10日", "no time of day"),
        ("03/04/2026 10:00", "--date-order"),
        ("26/11/10 10:00", "year, the month or the day"),
        ("46336.5", "serial number"),
        ("2026-02-30 10:00:00", "no day of the calendar"),
        ("2026-11-10 36:00", "no time of day"),
        ("2026-11-10 10:60:00", "no time of day"),
        ("2026-11-10 13:00 AM", "24-hour"),
        ("2026/11/10 午後12時30分", "24-hour"),
        ("2026-11-10 10:00 CST", "zone that cannot be read"),
        ("2026-11-10 10:00+25:00", "impossible offset"),
        ("2026-11-10 10:00-12:00頃", "cannot be read"),
        ("2026-11-10 9:00-11:00", "range"),
        ("9999-12-31 23:59:59", "outside the years"),
        ("1970-01-01T00:00:00Z", "outside the years"),
        ("0000000000", "outside the years"),
        ("11/10 10:00", "has no year"),
        ("", "not a date"),
    ],
)
def test_a_doubtful_time_is_refused_with_its_cause(text, says):
    with pytest.raises(ValueError, match=says):
        parse_time(text, TOKYO)


def test_the_date_order_settles_a_date_and_is_never_overruled():
    dmy, mdy = ReadOptions(date_order="dmy"), ReadOptions(date_order="mdy")
    assert parse_time("03/04/2026 10:00", TOKYO, dmy) == jst("2026-04-03 10:00")
    assert parse_time("03/04/26 10:00", TOKYO, mdy) == jst("2026-03-04 10:00")
    with pytest.raises(ValueError, match="in the order mdy"):
        parse_time("13/04/2026 10:00", TOKYO, mdy)


def test_daylight_saving_repeats_one_hour_and_skips_another():
    twice = "2026-11-01 01:30:00"
    with pytest.raises(ValueError, match="--repeated-hour"):
        parse_time(twice, NEW_YORK)
    assert parse_time(twice, NEW_YORK, ReadOptions(repeated_hour="first")).hour == 5
    assert parse_time(twice, NEW_YORK, ReadOptions(repeated_hour="second")).hour == 6
    with pytest.raises(ValueError, match="never happened"):
        parse_time("2026-03-08 02:30:00", NEW_YORK, ReadOptions(repeated_hour="first"))


def test_a_change_of_half_an_hour_is_seen_too():
    zone = ZoneInfo("Australia/Lord_Howe")
    assert parse_time("2026-04-05 01:29:00", zone) == utc("2026-04-04 14:29")
    with pytest.raises(ValueError, match="happened twice"):
        parse_time("2026-04-05 01:31:00", zone)


@given(st.integers(0, 400 * 96), st.sampled_from(["%Y-%m-%d %H:%M:%S", "%Y/%m/%d %I:%M %p"]))
def test_a_wall_clock_time_reads_back_as_its_instant(quarters, spelling):
    instant = utc("2026-01-01 00:00") + timedelta(minutes=15 * quarters)
    wall = instant.astimezone(NEW_YORK)
    options = ReadOptions(repeated_hour="second" if wall.fold else "first")
    assert parse_time(wall.strftime(spelling), NEW_YORK, options) == instant


def test_the_far_future_is_refused():
    options = ReadOptions(now=datetime(2026, 1, 1, tzinfo=UTC))
    assert parse_time("2027-02-05T00:00:00Z", TOKYO, options)
    with pytest.raises(ValueError, match="400 days"):
        parse_time("2027-02-05T00:00:01Z", TOKYO, options)


def test_a_date_may_carry_midnight_but_no_other_time():
    assert parse_date("2025/4/1 0:00") == parse_date("20250401") == date(2025, 4, 1)
    with pytest.raises(ValueError, match="date alone"):
        parse_date("2025-03-31T15:00:00Z")


@pytest.mark.parametrize(
    "text",
    [
        *("343000", "343,000", "343,000円", "¥343,000", "￥３４３，０００", "\\343,000"),
        *("343000.0", "3.43E+05", "34.3万円", "343 000", "343\u00a0000", "JPY 343,000"),
        "343.000,00",
    ],
)
def test_every_spelling_of_an_amount(text):
    assert str(parse_amount(text)) == "343000"


@pytest.mark.parametrize(
    "text",
    [
        *("343.000", "343,00", "34,3000", "3,43,000", "1,234,5", "000", "-5", "▲5", "NaN", "inf"),
        *("1e99", "1e-99", "343000²", "1_000", "12 34", "#N/A", "", "円", "9" * 5000),
    ],
    ids=lambda text: text[:12],
)
def test_a_doubtful_amount_is_refused(text):
    with pytest.raises(ValueError, match="; "):
        parse_amount(text)


def test_cents_and_signs():
    assert parse_amount("$1,234.10") == Decimal("1234.10")
    assert parse_amount("12,50 €") == Decimal("12.5")
    assert [parse_amount(t, signed=True) for t in ("-500", "▲500", "¥-500", "−500")] == [-500] * 4


@given(st.integers(0, 10**14))
def test_an_amount_reads_back_exactly(cents):
    amount = Decimal(cents).scaleb(-2)
    assert parse_amount(f"${amount:,}") == parse_amount(str(amount)) == amount


def test_a_share_needs_its_percent_sign_from_one_upwards():
    assert {parse_share(text) for text in ("7%", "0.07", "７％", "7.0 %", "0,07")} == {
        Decimal("0.07")
    }
    assert parse_share("0.5%") == Decimal("0.005")
    for text in ("7", "1"):
        with pytest.raises(ValueError, match="ambiguous"):
            parse_share(text)
    for text in ("101%", "-7%", "1,000%"):
        with pytest.raises(ValueError, match="share"):
            parse_share(text)


def test_round_trips_are_exact_nanoseconds():
    spellings = ("10.1", "10,1", "10.1 ms", "1.01e1", "10100us", "0.0101s", "10.100000000000001")
    assert {parse_rtt(text) for text in spellings} == {10_100_000}
    assert parse_rtt("3.3333333333", 3) == 10_000_000
    for text in ("1,234", "-1", "NaN", "600001", "<1"):
        with pytest.raises(ValueError, match="; "):
            parse_rtt(text)
