import os
import random
from datetime import date, timedelta
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given
from hypothesis import strategies as st

from monitor.timeline.windows import fold_windows
from probes.maintenance import read_maintenance
from tests.maintenance.samples import notice
from tests.maintenance.test_files import own_zone
from tests.support.files import refusal
from tests.tables.test_fuzz import mutated, survives


def days(facts):
    return [f"{window.span.start:%m-%d}" for window in fold_windows(facts)]


@pytest.mark.parametrize(
    ("lines", "expected"),
    [
        ("RRULE:FREQ=WEEKLY;COUNT=2", "11-09 11-16"),
        ("RRULE:FREQ=DAILY;UNTIL=20261111T160000Z", "11-09 11-10 11-11"),
        ("RRULE:FREQ=DAILY;UNTIL=20261110", "11-09 11-10"),
        ("RRULE:FREQ=WEEKLY;BYDAY=TU,TH;COUNT=3", "11-09 11-10 11-12"),
        ("RRULE:FREQ=MONTHLY;BYDAY=2MO;COUNT=2", "11-09 12-14"),
        ("RRULE:FREQ=DAILY;COUNT=3\nEXDATE;TZID=Asia/Tokyo:20261111T010000", "11-09 11-11"),
        ("RRULE:FREQ=DAILY;COUNT=3\nEXDATE;VALUE=DATE:20261109,20261110", "11-11"),
        ("RDATE:20261120T160000Z,20261121T160000Z/PT1H", "11-09 11-20 11-21"),
    ],
)
def test_the_nights_of_a_repeating_event(read, lines, expected):
    assert days(read(read_maintenance, notice(RULE=lines))) == expected.split()


@given(st.dates(date(2026, 1, 1), date(2028, 12, 1)), st.data())
def test_each_night_keeps_its_time_of_day_across_summer_time(read, first, data):
    count, step = data.draw(st.integers(1, 30)), data.draw(st.integers(1, 20))
    text = notice(
        DTSTART=f"DTSTART;TZID=Europe/Paris:{first:%Y%m%d}T230000",
        DTEND="DURATION:PT2H",
        RULE=f"RRULE:FREQ=DAILY;INTERVAL={step};COUNT={count}",
    )
    spans = [window.span for window in fold_windows(read(read_maintenance, text))]
    assert [f"{span.start.astimezone(ZoneInfo('Europe/Paris')):%F %R}" for span in spans] == [
        f"{first + timedelta(step * n)} 23:00" for n in range(count)
    ]
    assert {span.end - span.start for span in spans} == {timedelta(hours=2)}


SERIES = notice(RULE="RRULE:FREQ=WEEKLY;COUNT=3")
SECOND = "RECURRENCE-ID:20261116T160000Z"
LATER = {"SEQUENCE": "SEQUENCE:3", "DTSTAMP": "DTSTAMP:20261102T000000Z"}
MOVED = {"DTSTART": "DTSTART:20261117T160000Z", "DTEND": "DURATION:PT2H", "ID": SECOND}


@pytest.mark.parametrize(
    ("update", "expected"),
    [
        (notice("METHOD:CANCEL\n", **LATER), ""),
        (notice("METHOD:CANCEL\n", ID=SECOND, **LATER), "11-09 11-23"),
        (notice(RULE="RRULE:FREQ=WEEKLY;COUNT=2", **LATER), "11-09 11-16"),
        (notice(**LATER), "11-09"),
        (notice(**MOVED, **LATER), "11-09 11-17 11-23"),
    ],
)
def test_an_update_to_a_series_or_to_one_night(read, update, expected):
    apart = read(read_maintenance, SERIES) + read(read_maintenance, update)
    assert days(apart) == days(read(read_maintenance, SERIES + update)) == expected.split()


def test_a_night_that_was_moved_counts_its_versions_apart(read):
    text = SERIES + notice(**MOVED, SEQUENCE="SEQUENCE:0")
    assert days(read(read_maintenance, text)) == ["11-09", "11-17", "11-23"]


@pytest.mark.parametrize(
    ("rule", "says"),
    [
        ("FREQ=WEEKLY", "no COUNT or UNTIL"),
        ("FREQ=DAILY;COUNT=401", "more than 400 times"),
        ("FREQ=SECONDLY;COUNT=2", "not a daily"),
        ("FREQ=DAILY;INTERVAL=0;COUNT=2", "not a daily"),
        ("FREQ=YEARLY;BYMONTH=2;BYMONTHDAY=30;COUNT=2", "do not exist"),
    ],
)
def test_a_rule_without_bounds_is_refused(read, rule, says):
    assert says in refusal(read, read_maintenance, notice(RULE=f"RRULE:{rule}"))


def test_too_many_repeating_events_are_refused(read):
    text = notice(RULE="RRULE:FREQ=DAILY;COUNT=1") * 201
    assert "200 repeating events" in refusal(read, read_maintenance, text)


@pytest.mark.parametrize(
    "damaged",
    [
        "RRULE:FREQ=MONTHLY;INTERVAL=2;BYDAY=MO,TU;BYSETPOS=-1;UNTIL=20270601T000000Z",
        "RRULE:FREQ=WEEKLY;COUNT=3\nEXDATE:20261116T160000Z\nRDATE:20261201T160000Z/PT1H",
        own_zone("Own", "+0100", "+0200").replace("1601", "2020"),
    ],
)
def test_damaged_rules(read, damaged):
    zone = damaged.startswith("BEGIN")
    frame = notice("@", DTSTART="DTSTART;TZID=Own:20261109T160000") if zone else notice(RULE="@")
    assert read(read_maintenance, frame.replace("@", damaged))
    chance = random.Random(damaged)
    for _ in range(int(os.environ.get("FUZZ_ROUNDS", "100"))):
        data = frame.encode().replace(b"@", mutated(damaged.encode(), chance))
        survives(read, read_maintenance, data)
