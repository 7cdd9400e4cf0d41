import pytest

from probes.maintenance import read_maintenance
from tests.support.files import jst, refusal, utc

EVENT = {
    "UID": "UID:work-1",
    "SEQUENCE": "SEQUENCE:2",
    "DTSTAMP": "DTSTAMP:20261101T000000Z",
    "DTSTART": "DTSTART:20261109T160000Z",
    "DTEND": "DTEND:20261109T180000Z",
    "OBJECT": "X-MAINTNOTE-OBJECT-ID:000123",
}
WINDOW = (utc("2026-11-09 16:00"), utc("2026-11-09 18:00"))


def notice(before="", **changes):
    lines = "\n".join(filter(None, {**EVENT, **changes}.values()))
    text = f"BEGIN:VCALENDAR\n{before}BEGIN:VEVENT\n{lines}\nEND:VEVENT\nEND:VCALENDAR\n"
    return text.replace("\n", "\r\n")


def test_a_notice_withdraws_the_circuits_that_it_no_longer_names(read):
    withdrawal, window = read(read_maintenance, notice())
    assert (withdrawal.circuit, withdrawal.cancelled) == ("", True)
    assert (window.circuit, window.start, window.end) == ("osaka", *WINDOW)
    assert (window.cancelled, window.source) == (False, "in.csv:2")
    assert window.notified_at == utc("2026-11-01 00:00")
    for fact in (withdrawal, window):
        assert (fact.uid, fact.sequence, fact.stamp) == ("work-1", 2, window.notified_at)


def test_only_no_impact_means_no_window(read):
    objects = (
        "X-MAINTNOTE-IMPACT:NO-IMPACT\nX-MAINTNOTE-OBJECT-ID:a\n"
        "X-MAINTNOTE-OBJECT-ID;X-MAINTNOTE-OBJECT-IMPACT=OUTAGE:0\n 07\n"
        "X-MAINTNOTE-OBJECT-ID;X-MAINTNOTE-OBJECT-IMPACT=WHO-KNOWS:c"
    )
    assert [f.circuit for f in read(read_maintenance, notice(OBJECT=objects))] == ["", "007", "c"]


@pytest.mark.parametrize(
    "changes",
    [
        {"OBJECT": "X-MAINTNOTE-STATUS:CANCELLED", "DTEND": ""},
        {"STATUS": "STATUS:CANCELLED"},
        {"before": "METHOD:CANCEL\n"},
    ],
)
def test_a_cancellation_covers_every_circuit(read, changes):
    (fact,) = read(read_maintenance, notice(**changes))
    assert (fact.circuit, fact.uid, fact.cancelled) == ("", "work-1", True)


OWN_ZONE = (
    "BEGIN:VTIMEZONE\nTZID:Home\nBEGIN:STANDARD\nDTSTART:16010101T000000\n"
    "TZOFFSETTO:+0900\nEND:STANDARD\nEND:VTIMEZONE\n"
)


@pytest.mark.parametrize(
    "changes",
    [
        {"DTSTART": "DTSTART;TZID=Europe/Paris:20261109T170000"},
        {"DTSTART": 'DTSTART;TZID="Pacific Standard Time":20261109T080000'},
        {"DTSTART": "DTSTART;TZID=Home:20261110T010000", "before": OWN_ZONE},
        {"DTSTART": "DTSTART:20261110T010000"},
        {"DTEND": "DURATION:PT2H"},
        {"ALARM": "BEGIN:VALARM\nDURATION:PT5M\nUID:alarm\nEND:VALARM"},
    ],
)
def test_every_way_of_giving_the_window(read, changes):
    window = read(read_maintenance, notice(**changes))[-1]
    assert (window.uid, window.start, window.end) == ("work-1", *WINDOW)


@pytest.mark.parametrize(
    ("changes", "says"),
    [
        ({"DTEND": ""}, "in.csv:2: DTEND is missing"),
        ({"OBJECT": ""}, "names no circuit"),
        ({"DTEND": "DTEND:20261109T150000Z"}, "not after"),
        ({"DTSTART": "DTSTART;VALUE=DATE:20261109"}, "in.csv:6, DTSTART"),
        ({"DTSTART": "DTSTART;TZID=Mars:20261109T160000"}, "not a known time zone"),
        ({"RRULE": "RRULE:FREQ=DAILY"}, "repeating"),
        ({"DTEND": "DURATION:P99999999999D"}, "not the length"),
        ({"SEQUENCE": "SEQUENCE:two"}, "whole number"),
    ],
)
def test_a_notice_that_cannot_be_trusted_is_refused(read, changes, says):
    assert says in refusal(read, read_maintenance, notice(**changes))


def test_a_notice_cut_short_is_refused(read):
    assert "cut short" in refusal(read, read_maintenance, notice().partition("END:VEVENT")[0])


def test_a_fold_inside_a_character(read):
    data = notice(SUMMARY="SUMMARY:工事").encode().replace(b"\xb7\xa5", b"\xb7\r\n \xa5")
    assert read(read_maintenance, data)[-1].summary == "工事"


TABLE = "circuit,start,end,notified_at,uid,status\n"
NIGHT = "2026-11-10 01:00,2026-11-10 03:00"


def test_a_row_without_a_uid_is_known_by_its_circuit_and_window(read):
    rows = f"osaka,{NIGHT},,,\n000123,{NIGHT},,,中止\nkobe,{NIGHT},,,\n,,,,work-1,cancelled\n"
    window, cancellation, other, general = read(read_maintenance, TABLE + rows)
    assert window.uid == cancellation.uid != other.uid
    assert (window.cancelled, cancellation.cancelled, window.notified_at) == (False, True, None)
    assert (general.circuit, general.uid, general.cancelled) == ("", "work-1", True)


def test_a_date_of_notice_will_do_only_if_it_is_an_earlier_day(read):
    (window,) = read(read_maintenance, f"{TABLE}osaka,{NIGHT},2026-11-09,,\n")
    assert window.notified_at == jst("2026-11-09 23:59:59")
    same_day = f"{TABLE}osaka,{NIGHT},2026-11-10,,\n"
    assert "no time of day" in refusal(read, read_maintenance, same_day)


def test_a_second_night_under_one_uid_is_not_lost(read):
    rows = f"a,{NIGHT},,w,\na,{NIGHT.replace('-10', '-11')},,w,\n"
    assert "in.csv:3: the uid" in refusal(read, read_maintenance, TABLE + rows)


def test_a_window_needs_an_end_after_its_start(read):
    rows = "a,2026-11-10 23:00,2026-11-10 01:00,,,\nb,2026-11-10 23:00,,,,\n"
    backwards, endless = refusal(read, read_maintenance, TABLE + rows).splitlines()
    assert "not after the start" in backwards
    assert endless.startswith("in.csv:3, end")
