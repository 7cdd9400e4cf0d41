"""Which windows stand after several notices, and what is said of them, in files and the ledger."""

from dataclasses import replace
from datetime import UTC

import pytest

from monitor.books.notice_warnings import notice_warnings
from monitor.ledger.records import _encode, _identity
from monitor.timeline.evidence import Evidence
from monitor.timeline.windows import fold_windows
from probes.facts import Maintenance, Scope
from probes.maintenance import read_maintenance
from tests.maintenance.samples import notice
from tests.support.sites import SiteFolder


def ics(uid, sequence, sent, night=10, status="CONFIRMED", circuit="osaka", **more):
    return notice(
        UID=f"UID:{uid}\nX-MAINTNOTE-MAINTENANCE-ID:M-1\nX-MAINTNOTE-STATUS:{status}",
        SEQUENCE="" if sequence is None else f"SEQUENCE:{sequence}",
        DTSTAMP=f"DTSTAMP:202610{sent:02}T000000Z",
        DTSTART=f"DTSTART:202611{night}T010000Z" if night else "",
        DTEND="DURATION:PT2H" if night else "",
        OBJECT=circuit and f"X-MAINTNOTE-OBJECT-ID:{circuit}",
        **more,
    )


def table(*rows):
    lines = ["circuit,uid,start,end,status,sequence,updated_at"]
    for night, status, sequence, sent in ((*row, "", "")[:4] for row in rows):
        times = f"2026-11-{night} 10:00,2026-11-{night} 12:00" if night else ","
        stamp = sent and f"2026-10-{sent} 09:00"
        lines.append(f"{'osaka' if night else ''},M-1,{times},{status},{sequence},{stamp}")
    return "\n".join(lines) + "\n"


A, OFF = ics("a", 1, 1), "CANCELLED"
NO_IMPACT = {"IMPACT": "X-MAINTNOTE-IMPACT:NO-IMPACT"}
# The files in order of arrival, the nights that stand, and what the last import says.
CASES = {
    "cancelled with no sequence": ([A, ics("a", None, 2, status=OFF)], [], ""),
    "moved with no sequence": ([A, ics("a", None, 2, 17)], [17], "replaces"),
    "set again afterwards": ([ics("a", None, 2, status=OFF), ics("a", 1, 3)], [10], ""),
    "a stale cancellation": ([A, ics("a", 0, 2, status=OFF)], [10], "outranked"),
    "a stale notice": ([A, ics("a", 0, 2, 17)], [10], "outranked"),
    "cancelled under a new uid": ([A, ics("b", 0, 2, status=OFF)], [], ""),
    "the cancellation comes first": ([ics("b", 0, 2, status=OFF), A], [], "outranked"),
    "the whole job": ([A, ics("b", 0, 1, 17), ics("c", 0, 2, None, OFF, "")], [], ""),
    "its spare night": ([A, ics("b", 1, 1, 17), ics("c", 0, 2, 17, OFF)], [10], "another night"),
    "another circuit": ([A, ics("b", 0, 2, status=OFF, circuit="kobe")], [10], ""),
    "issued again": ([A, ics("b", 1, 2), ics("a", 2, 3, status=OFF)], [10], "still stands"),
    "no impact under a new uid": ([A, ics("b", 0, 2, **NO_IMPACT)], [], "no impact"),
    "rescheduled": ([A, ics("a", 2, 2, 17, "RE-SCHEDULED")], [17], ""),
    "rescheduled to no new time": ([A, ics("a", 2, 2, 10, "RE-SCHEDULED")], [10], "not moved"),
    "rescheduled under a new uid": ([A, ics("b", 0, 2, 17, "RE-SCHEDULED")], [17], "replaces"),
    "updated under a new uid": ([A, ics("b", 2, 2, 17)], [10, 17], "same job"),
    "nothing to cancel": ([ics("a", 2, 2, status=OFF)], [], "changes nothing"),
    "a series": ([ics("a", 0, 1, R="RRULE:FREQ=DAILY;COUNT=2"), ics("a", 1, 2, 10, OFF)], [], ""),
    "a row cancels a calendar": ([A, table((10, "中止"))], [], ""),
    "a row with only the id": ([table((10, "予定", 2)), table((None, "中止"))], [], ""),
    "a spare night": ([table((10, "予定", "", 20), (17, "中止", "", 21))], [10], ""),
    "a spare night on top": ([table((17, "中止", "", 21), (10, "予定", "", 20))], [10], ""),
    "a numbered spare night": ([table((10, "完了", 1), (17, "中止", 2))], [10], ""),
    "two nights worked": ([table((10, "完了"), (17, "完了"))], [10, 17], ""),
    "moved, then cancelled": ([table((10, "予定", 1), (17, "中止", 2))], [], ""),
    "postponed, and set again": ([table((None, "延期"), (17, "予定"))], [17], ""),
    "moved or a second night": ([table((10, "", "", 20), (17, "", "", 21))], [17], "replaces"),
}


@pytest.mark.parametrize("name", CASES)
def test_files_give_these_windows_in_any_order(read, name):
    files, nights, _ = CASES[name]
    facts = [fact for file in files for fact in read(read_maintenance, file)]
    for order in (facts, facts[::-1]):
        windows = fold_windows(Evidence(records=tuple(order)).of(Maintenance))
        assert [window.span.start.day for window in windows] == nights


@pytest.mark.parametrize("name", CASES)
def test_the_ledger_gives_the_same_and_says_why(tmp_path, name):
    files, nights, says = CASES[name]
    site = SiteFolder(tmp_path)
    for number, file in enumerate(files):
        ran = site.cli("import", "maintenance", site.write(f"{number}.txt", file))
        assert ran.code == 0, ran.err
    assert says in " ".join(ran.err.split()) if says else not ran.err
    windows = site.json("maintenance", "list", "osaka")
    assert [int(window["start"][8:10]) for window in windows] == nights


def test_a_cancellation_under_a_new_uid_restores_the_refund(new_site):
    site = new_site()
    row = "T1,osaka,2026-11-10 10:00,2026-11-10 10:00,2026-11-10 12:00"
    site.load("tickets", f"ticket,circuit,started_at,reported_at,restored_at\n{row}\n")
    whole = site.statements("2026-11")["osaka"]["total"]
    site.load("maintenance", A)
    assert site.statements("2026-11")["osaka"]["total"] != whole
    ran = site.json("import", "maintenance", site.write("off.ics", ics("b", 0, 2, status=OFF)))
    assert ran["changed_amounts"]
    assert site.statements("2026-11")["osaka"]["total"] == whole


def test_a_notice_stored_without_a_scope_keeps_its_identity_and_its_window(read):
    facts = read(read_maintenance, A) + read(read_maintenance, ics("a", None, 2, status=OFF))
    stored = [replace(fact, scope=Scope()) for fact in facts]
    assert [_identity(f, _encode(f)) for f in facts] == [_identity(f, _encode(f)) for f in stored]
    assert len(fold_windows(stored)) == 1
    (warning,) = notice_warnings(facts[-1:], stored, lambda _: UTC)
    assert "still stands" in warning.what
