import pytest

from probes.facts import Cause
from probes.maintenance import read_maintenance
from tests.maintenance.samples import WINDOW, notice
from tests.support.files import jst, refusal, utc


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


def own_zone(name, winter, summer, rule="FREQ=YEARLY;BYDAY=-1SU"):
    onsets = (("STANDARD", 10, summer, winter), ("DAYLIGHT", 3, winter, summer))
    body = "".join(
        f"BEGIN:{kind}\nDTSTART:16010101T020000\nRRULE:{rule};BYMONTH={month}\n"
        f"TZOFFSETFROM:{old}\nTZOFFSETTO:{new}\nEND:{kind}\n"
        for kind, month, old, new in onsets
    )
    return f"BEGIN:VTIMEZONE\nTZID:{name}\n{body}END:VTIMEZONE\n"


@pytest.mark.parametrize(
    ("before", "start", "hour"),
    [
        (own_zone("GMT", "+0000", "+0100"), ";TZID=GMT:20260714T140000", 13),
        (own_zone("Customized", "+0100", "+0200"), ";TZID=Customized:20260714T140000", 12),
        (own_zone("Customized", "+0100", "+0200"), ":20260714T140000", 12),
        ("", ";TZID=GMT:20260714T140000", 14),
        ("", ";TZID=/mozilla.org/20070129_1/Europe/Paris:20260714T140000", 12),
        ("X-WR-TIMEZONE:Europe/London\n", ":20260714T140000", 13),
        ("X-WR-TIMEZONE:Europe/London\n", ";TZID=JST:20260714T140000", 5),
        ("X-WR-TIMEZONE:Mars\n", ":20260714T140000Z", 14),
    ],
)
def test_the_zone_that_a_calendar_states(read, before, start, hour):
    window = read(read_maintenance, notice(before, DTSTART=f"DTSTART{start}"))[-1]
    assert window.start == utc(f"2026-07-14 {hour:02}:00")


def test_a_zone_that_cannot_be_used_is_named(read, notes):
    start = "DTSTART;TZID={}:20261109T160000"
    floating = notice("X-WR-TIMEZONE:Mars\n", DTSTART="DTSTART:20261109T160000")
    assert '"Mars" is not a known time zone' in refusal(read, read_maintenance, floating)
    endless = notice(
        own_zone("GMT", "+0000", "+0100", "FREQ=SECONDLY"), DTSTART=start.format("GMT")
    )
    assert '"GMT" is not a known time zone' in refusal(read, read_maintenance, endless)
    wrong = notice(own_zone("Asia/Tokyo", "+0000", "+0100"), DTSTART=start.format("Asia/Tokyo"))
    assert read(read_maintenance, wrong)[-1].start == jst("2026-11-09 16:00")
    assert "own definition" in notes[-1]


@pytest.mark.parametrize("rest", ["Traffic stops", "End: 06:00", "Duration: 8 hours", "影響：あり"])
def test_a_broken_fold_in_free_text_is_passed_over(read, notes, rest):
    window = read(read_maintenance, notice(TEXT=f"DESCRIPTION:A card.\n{rest}\nand more"))[-1]
    assert (window.start, window.end) == WINDOW
    assert "rest of the line above" in notes[0]


@pytest.mark.parametrize(
    "lines", ["X-MAINTNOTE-OBJECT-ID:W10\n0001", "COMMENT:a\nSTATUS CANCELLED"]
)
def test_a_broken_line_that_decides_the_window_is_refused(read, lines):
    assert "not an iCalendar line" in refusal(read, read_maintenance, notice(OBJECT=lines))


def test_a_circuit_is_given_for_what_names_none(read):
    assert read(read_maintenance, notice(OBJECT=""), "K-7")[-1].circuit == "kobe"
    assert read(read_maintenance, notice(), "kobe")[-1].circuit == "osaka"
    assert read(read_maintenance, f"start,end\n{NIGHT}\n", "K-7")[0].circuit == "kobe"


@pytest.mark.parametrize(
    ("header", "value", "gives_window"),
    [
        *(("状態", word, False) for word in ("延期", "順延", "作業中止", "Postponed", "取り消し")),
        *(("状態", word, True) for word in ("RE-SCHEDULED", "日程変更", "実施済み")),
        *(("通信影響", word, False) for word in ("なし", "影響無し", "無（冗長側）", "No impact")),
        *(("impact", word, True) for word in ("あり", "瞬断", "なし（瞬断あり）", "", "DEGRADED")),
        *(("件名", word, False) for word in ("【中止】交換", "交換（延期）", "Canceled: swap")),
        *(("件名", word, False) for word in ("[CANCELLED] swap", "工事中止のお知らせ")),
        *(("件名", word, True) for word in ("【延期分】交換", "Echo canceller swap")),
        ("状態", "中止（荒天のため）", False),
        ("備考", "中止", False),
        ("備考", "雨天の場合は中止します", True),
    ],
)
def test_words_that_take_a_window_away(read, header, value, gives_window):
    (fact,) = read(read_maintenance, f"circuit,start,end,{header}\nosaka,{NIGHT},{value}\n")
    assert fact.cancelled is not gives_window


def test_our_own_works_are_told_from_the_carriers(read, notes):
    words = ("customer", "自社", "carrier", "", "fibre work")
    rows = "".join(f"{number},{NIGHT},{word}\n" for number, word in enumerate(words))
    windows = read(read_maintenance, f"circuit,start,end,cause\n{rows}")
    assert [window.cause for window in windows] == [Cause.CUSTOMER] * 2 + [None] * 3
    (note,) = notes
    assert '"fibre work" is not a known cause, so the work is the carrier' in note


def test_a_header_that_only_resembles_a_newer_column_is_no_slip(read):
    assert read(read_maintenance, f"circuit,start,end,case,備考欄\nosaka,{NIGHT},1,2\n")


@pytest.mark.parametrize(
    ("headers", "cells"),
    [
        ("作業開始日時,作業終了日時", "2026/11/10 22:00,翌6:00"),
        ("作業日時", "2026年11月10日(火) 22:00～翌6:00"),
        ("工事期間", "2026/11/10 22:00～2026/11/11 6:00"),
        ("作業予定日時", "2026/11/10 22:00～30:00"),
        ("作業日,開始時刻,終了時刻", "2026/11/10,22:00,6:00"),
        ("実施日,作業時間", "2026/11/10,22:00-06:00"),
        ("工事日,時間帯", "2026/11/10,22時～翌6時"),
        ("開始日,開始時刻,終了日,終了時刻", "2026/11/10,22:00,2026/11/11,6:00"),
        ("開始予定日時,終了予定日時", "2026/11/10 22:00,2026/11/11 6:00"),
        ("Planned start date,Planned end date", "2026-11-10 22:00,2026-11-11 06:00"),
        ("Window start (UTC),Window end (UTC)", "2026-11-10 13:00,2026-11-10 21:00"),
    ],
)
def test_the_ways_in_which_a_sheet_gives_a_window(read, headers, cells):
    (window,) = read(read_maintenance, f"対象回線,{headers}\nosaka,{cells}\n")
    assert (window.start, window.end) == (jst("2026-11-10 22:00"), jst("2026-11-11 06:00"))


def test_a_guessed_column_can_call_work_off_but_changes_no_other_row(read):
    plain = read(read_maintenance, f"circuit,start,end\nosaka,{NIGHT}\n")
    top = "circuit,start,end,工事件名,実施状況\n"
    assert read(read_maintenance, f"{top}osaka,{NIGHT},装置交換,調整中\n") == plain
    for cells in ("【中止】装置交換,", "装置交換,延期"):
        assert read(read_maintenance, f"{top}osaka,{NIGHT},{cells}\n")[0].cancelled


def test_the_time_of_notice_is_in_the_zone_of_its_header(read):
    text = f"circuit,start,end,通知日時(UTC)\nosaka,{NIGHT},2026-11-09 17:00\n"
    assert read(read_maintenance, text)[0].notified_at == utc("2026-11-09 17:00")
