"""Sheets as people keep them give the same tickets as the clean table."""

import io
from datetime import datetime, time, timedelta
from zoneinfo import ZoneInfo

import pytest
import xlsxwriter
from hypothesis import given
from hypothesis import strategies as st

from probes.latency.files import read_latency
from probes.maintenance import read_maintenance
from probes.messages import parse_rows
from probes.parsing.options import ReadOptions
from probes.tickets import read_tickets
from tests.support.files import jst, refusal, workbook

HEADER = "受付番号,回線ID,発生日時,申告日時,復旧日時"
TIMES = "2026/11/10 22:00,2026/11/10 22:05,2026/11/11 1:30"
IN_UTC = "2026/11/10 13:00,2026/11/10 13:05,2026/11/10 16:30"
MEANT = [jst("2026-11-10 22:00"), jst("2026-11-10 22:05"), jst("2026-11-11 01:30")]
SHEET = f"{HEADER}\n1,osaka,{TIMES}\n"


def times(tickets):
    return [time for t in tickets for time in (t.started_at, t.reported_at, t.restored_at)]


@pytest.mark.parametrize(
    "cells",
    [
        "2026/11/10 22:00,22:05,1:30",
        "2026/11/10 22時,同日22時5分,翌日 1時30分",
        "2026/11/10 22:00ごろ,当日 午後10時05分,翌朝1時半頃",
        "2026/11/10(火) 22:00,同 22:05,（翌）１：３０",
        "2026/11/10 22:00,11/10 22:05,11月11日(水) 1:30",
        "2026/11/10 22:00,10日 22:05,11日1時30分",
        "2026/11/10 22:00,22:05,2026/11/10 25時30分",
        "2026/11/10 22:00,22:05,2026/11/10 翌1:30",
        "2026/11/10 22:00,22:05,25:30",
        "2026/11/10 22:00,22:05,1:30（翌日）",
        "2026/11/10 13:00 UTC,13:05,16:30",
        "2026/11/10 22:00～翌1:30,22:05,",
        "2026/11/10 22:00〜,22:05,2026/11/11 1:30",
        "2026/11/10 22:00 日本時間,2026-11-10 08:05 America/New_York,2026/11/11 1:30 (UTC+9)",
        "日本時間 2026/11/10 22:00,2026/11/10（火曜・祝日）22:05,2026/11/11(祝) AM1:30",
        "10 Nov 2026 10pm,10:05 PM,next day 1:30 AM",
    ],
)
def test_times_as_they_are_typed(read, notes, cells):
    assert times(read(read_tickets, f"{HEADER}\n1,osaka,{cells}\n")) == MEANT
    assert not notes


@pytest.mark.parametrize(
    ("headers", "cells"),
    [
        ("障害発生日時,障害申告日時,障害復旧日時", TIMES),
        ("発生,申告,復旧", TIMES),
        ("発生,申告,復旧,Zone", f"{TIMES},Kansai"),
        ("発生,申告,復旧,Zone", f"{IN_UTC},UTC"),
        ("発生日,発生時刻,申告日時,復旧日時", f"11/10,{TIMES}"),
        ("発生日,発生時刻,申告日時,復旧日時", "20261110,2200,22:05,1:30"),
        ("発生日時(U.T.C.),申告日時,復旧日時", "2026/11/10 13:00,2026/11/10 22:05,2026/11/11 1:30"),
        ("発生日時(UTC),申告日時(JST),復旧日時(UTC)", "2026/11/10 13:00,22:05,16:30"),
        ("発生日,発生時刻,申告時刻,復旧時刻", "2026/11/10,22:00,22:05,1:30"),
        ("日付,発生時刻,申告時刻,復旧時刻", "2026/11/10,22:00,22:05,翌1:30"),
        ("発生時間,発生年月日,申告日時,復旧日,復旧時間", "22:00,R8.11.10,22:05,2026/11/11,1:30"),
        ("発生日,発生時刻,申告日時,復旧日時", "2026-11-10 00:00:00,22:00,22:05,1:30"),
        ("Start date,Start time,Reported,End date,End time", "2026-11-10,22:00,22:05,,01:30"),
        ("障害期間,申告日時", "2026/11/10 22:00-1:30,22:05"),
        ("障害期間,申告日時", "2026/11/10 13:00から16:30 UTCまで,2026/11/10 22:05"),
        ("started_at_utc,Reported UTC,復旧日時【協定世界時】", IN_UTC),
        ("発生日時(UTC+0),申告日時 [Etc/UTC],復旧日時GMT", IN_UTC),
        ("発生日時,申告日時,復旧日時,タイムゾーン", f"{IN_UTC},Europe/London"),
        ("発生,,申告,,復旧,\n,,日付,時刻,日付,時刻,日付,時刻", TIMES.replace(" ", ",")),
        ("発生(UTC),,申告(UTC),,復旧(UTC),\n,,日,時刻,日,時刻,日,時刻", IN_UTC.replace(" ", ",")),
        ("日時,,\n,,発生,申告,復旧", TIMES),
        ("発生日時,申告日時,復旧日時\n,,(UTC),(UTC),(UTC)", IN_UTC),
    ],
)
def test_headers_as_they_are_typed(read, notes, headers, cells):
    assert times(read(read_tickets, f"受付番号,回線ID,{headers}\n1,osaka,{cells}\n")) == MEANT
    assert not notes


@pytest.mark.parametrize(
    ("headers", "cells", "says"),
    [
        ("発生日時,復旧日時", "22:00,23:00", "has no date"),
        ("発生日時,復旧日時", "11月10日 22:00,翌1:30", "has no year"),
        ("発生日時,復旧日時", "26年11月10日 22:00,", "--date-order ymd"),
        ("発生日時,復旧日時", "2026/11/10(月) 22:00,", "says Monday, but 2026-11-10 is a Tuesday"),
        ("発生日時,復旧日時", "Mon 10 Nov 2026 22:00,", "says Monday"),
        ("発生日時,復旧日時", "2026/11/10 22:00,11/11(木) 1:30", "says Thursday"),
        ("発生日時,復旧日時", "2026/11/10 22:00,同日 1:30", "before the start"),
        ("発生日時,復旧日時", "2026/11/10 22:00,2026/11/13 翌1:30", "cannot be read"),
        ("発生日時,復旧日時", "2026/11/10 22:00,深夜1時", "not a date"),
        ("発生日時,復旧日時", "2026/11/10 22:00,不明", "not a date"),
        ("発生日時,復旧日時", "〃,", "no value above"),
        ("発生日時,復旧時間", "2026/11/10 22:00,3:30", "looks like restored_at"),
        ("発生日,発生時刻,復旧日時", "2026-11-10 00:00:00,,", "no time of day"),
        ("発生日,発生時刻,復旧日時", "2026/11/10 21:00,22:00,", "cannot be read"),
        ("障害期間", "2026/11/10 22:00", "has no end"),
        ("発生日時(PST),復旧日時", "2026/11/10 22:00,", "not a clear time zone"),
        ("発生日時(予定),復旧日時", "2026/11/10 22:00,", "looks like started_at"),
        ("発生日時,復旧日時,timezone", "2026/11/10 22:00,,現地", "not a clear time zone"),
    ],
)
def test_a_time_that_cannot_be_settled_is_named(read, headers, cells, says):
    assert says in refusal(read, read_tickets, f"受付番号,回線ID,{headers}\n1,osaka,{cells}\n")


def test_an_end_just_before_its_start_is_put_on_the_next_day_with_a_warning(read, notes):
    (ticket,) = read(read_tickets, f"{HEADER}\n1,osaka,2026/11/10 10:00,9:55,9:30\n")
    assert times([ticket])[1:] == [jst("2026-11-10 09:55"), jst("2026-11-11 09:30")]
    assert "read as 2026-11-11 9:30" in notes[0]


@given(st.integers(0, 800 * 24 * 60), st.integers(1, 23 * 60), st.integers(0, 4))
def test_a_range_reads_back_however_its_end_is_written(start, length, spelling):
    begin = jst("2026-01-01 00:00") + timedelta(minutes=start)
    end = begin + timedelta(minutes=length)
    days = (end.date() - begin.date()).days
    hour = end.hour + 24 * days
    written = [
        f"{end:%H:%M}",
        f"{'翌' if days else '同日'}{end.hour}時{end.minute}分",
        f"{hour}:{end:%M}" if hour < 36 else f"{end:%Y/%m/%d %H:%M}",
        f"{end.month}/{end.day}({'月火水木金土日'[end.weekday()]}) {end:%H:%M}",
        f"{end.day}日 {end:%H:%M}",
    ][spelling]
    row = {"ticket": "1", "circuit": "a", "障害期間": f"{begin:%Y年%m月%d日 %H:%M}～{written}"}
    options = ReadOptions(zone_of=lambda _: ZoneInfo("Asia/Tokyo"))
    (ticket,) = parse_rows("tickets", [row], "test", options)
    assert (ticket.started_at, ticket.restored_at) == (begin, end)


@pytest.mark.parametrize("title", ["時刻はUTC", "Time zone:,Etc/UTC", "# all times GMT (UTC+0)"])
def test_a_zone_in_the_title_is_used_and_named(read, notes, title):
    assert times(read(read_tickets, f"{title}\n{HEADER}\n1,osaka,{IN_UTC}\n")) == MEANT
    assert len(notes) == 1
    assert "as the title says" in notes[0]


@pytest.mark.parametrize("title", ["Exported 2026-12-01 09:00 UTC", "Dutch US/Japan list", "JST"])
def test_a_title_that_says_nothing_new_changes_nothing(read, notes, title):
    assert times(read(read_tickets, f"{title}\n{SHEET}")) == MEANT
    assert not notes


def test_an_unclear_zone_must_be_that_of_the_circuit(read):
    text = f"Times in EST\n{HEADER}\n1,{{}},2026/11/10 8:00,8:05,11:30\n"
    assert times(read(read_tickets, text.format("ny"))) == MEANT
    assert "--timezone" in refusal(read, read_tickets, text.format("osaka"))
    assert "different time zones" in refusal(read, read_tickets, f"発生はUTC 復旧はJST\n{SHEET}")


@pytest.mark.parametrize("title", ["時刻は米国東部時間", "Time zone: PHT", "London time"])
def test_a_zone_that_is_not_known_is_named(read, notes, title):
    read(read_tickets, f"{title}\n{SHEET}")
    assert f'"{title}" speaks of a time zone' in notes[0]


def test_a_title_gives_its_zone_to_samples_and_windows_too(read):
    (sample,) = read(read_latency, "UTC\ncircuit,time,rtt_ms\nosaka,2026-11-10 13:00:00,9\n")
    (window,) = read(read_maintenance, "UTC\ncircuit,start,end\nosaka,2026-11-10 13:00,16:30\n")
    assert [sample.time, window.start, window.end] == [MEANT[0], MEANT[0], MEANT[2]]


@pytest.mark.parametrize(
    "row",
    [
        *(
            "以上",
            ",,,,以　上",
            "－以下余白－",
            "小計,1件,,,3:30",
            "合計 1件",
            "11月計,,,,3時間30分",
        ),
        *(
            "KDDI,小計,,,1",
            ",,,合計,1件",
            "Subtotal,1 ticket",
            "※速報値です",
            "注1) 速報",
            "【12月】",
        ),
        "※時刻は日本時間",
    ],
)
def test_totals_and_footnotes_are_no_data(read, row):
    assert times(read(read_tickets, f"{SHEET}{row}\n2,osaka,{TIMES}\n")) == MEANT * 2


def test_a_row_that_only_starts_like_a_total_is_data(read):
    assert len(read(read_tickets, f"{HEADER}\n合計,osaka,{TIMES}\n※2,osaka,{TIMES}\n")) == 2


def test_a_footnote_that_changes_the_values_is_not_skipped(read):
    assert "move it above" in refusal(read, read_tickets, f"{SHEET}※時刻はUTC\n")


def test_a_ditto_repeats_the_row_above(read):
    text = f"{SHEET}〃,kobe,同上,〃,〃\n3,〃,〃,〃,〃\n"
    tickets = read(read_tickets, text)
    assert [t.ticket + t.circuit for t in tickets] == ["1osaka", "1kobe", "3kobe"]
    assert times(tickets) == MEANT * 3
    text = "circuit,time,rtt_ms\nosaka,1795151100,9\nkobe,1795151100,8\n〃,1795151160,〃"
    assert [(s.circuit, s.rtt_ns) for s in read(read_latency, text)][1:] == [
        ("kobe", 8 * 10**6)
    ] * 2


@pytest.mark.parametrize(
    "word", ["未復旧", "未復旧（対応中）", "継続中", "－", "ー", "--", "Ongoing"]
)
def test_words_for_an_outage_that_has_not_ended(read, word):
    (ticket,) = read(read_tickets, f"{HEADER},原因\n1,osaka,2026/11/10 22:00,－,{word},－\n")
    assert (times([ticket]), ticket.status) == ([MEANT[0], None, None], "open")


@pytest.mark.parametrize(
    ("cell", "meant", "noted"),
    [
        ("000123／K-7", ["osaka", "kobe"], False),
        ("osaka・kobe", ["osaka", "kobe"], False),
        ("osaka および K-7、ny", ["osaka", "kobe", "ny"], False),
        ("osaka/W999", ["osaka", "W999"], False),
        ("Tokyo DC/2", ["Tokyo DC/2"], False),
        ("000123（大阪） K-7（神戸）", ["osaka", "kobe"], True),
        ("大阪支店(000123)", ["osaka"], True),
        ("000123 大阪支店", ["osaka"], True),
        ("osaka (kobe は正常)", ["osaka"], True),
    ],
)
def test_circuits_in_one_cell(read, notes, cell, meant, noted):
    assert [t.circuit for t in read(read_tickets, f"{HEADER}\n1,{cell},{TIMES}\n")] == meant
    assert bool(notes) == noted


def test_a_workbook_time_past_midnight(read):
    day = (datetime.fromisoformat("2026-11-10"), "yyyy/m/d")
    for shown in ("[h]:mm", "h:mm"):
        rows = [
            ["受付番号", "回線ID", "発生日", "発生時刻", "申告時刻", "復旧時刻"],
            [1, "osaka", day, (time(22), "h:mm"), (time(22, 5), "h:mm"), (25.5 / 24, shown)],
        ]
        assert times(read(read_tickets, workbook(S=rows))) == MEANT


def struck(write):
    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"in_memory": True}) as book:
        sheet = book.add_worksheet()
        for y, line in enumerate(f"{SHEET}2,kobe,{TIMES}".splitlines()):
            sheet.write_row(y, 0, line.split(","))
        write(sheet, book.add_format({"font_strikeout": True}))
    return file.getvalue()


def test_a_struck_row_is_skipped_and_a_struck_cell_is_refused(read, notes):
    data = struck(lambda sheet, style: sheet.write_row(2, 0, f"2,kobe,{TIMES}".split(","), style))
    assert [ticket.ticket for ticket in read(read_tickets, data)] == ["1"]
    assert notes[0].startswith("in.csv:3: the row is struck through")
    for write in (
        lambda sheet, style: sheet.write(2, 1, "kobe", style),
        lambda sheet, style: sheet.write_rich_string(2, 1, style, "kobe", " osaka"),
    ):
        assert 'in.csv:3, 回線ID: "kobe' in refusal(read, read_tickets, struck(write))
