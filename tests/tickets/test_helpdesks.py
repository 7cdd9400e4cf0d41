"""Stock exports: what decides the money is read, and what cannot matter is passed over."""

import pytest

from probes.facts import Cause
from probes.tickets import read_ticket_rows, read_tickets
from tests.support.files import jst, refusal

NINE, TEN, NOON = (f"2026-11-10 {hour}:00" for hour in ("09", "10", "12"))
JIRA = "Issue key,Status,Resolution,Created,Resolved,Custom field (Circuit)"
REDMINE = "#,ステータス,作成日,終了日,更新日,回線ID\n"


@pytest.mark.parametrize("word", ["Duplicate", "Cannot Reproduce", "Won’t Do", "重複"])
def test_a_resolution_that_denies_the_fault_withdraws_the_ticket(read, notes, word):
    rows = "".join(f"N-{n},Done,{word},{NINE},{TEN},osaka\n" for n in (1, 2))
    assert [t.status for t in read(read_tickets, f"{JIRA}\n{rows}")] == ["withdrawn"] * 2
    assert sum(word in note for note in notes) == 1


def test_an_unknown_word_is_reported_once(read, notes):
    rows = "".join(f"N-{n},{{0}},{{1}},{NINE},{TEN},osaka\n" for n in range(300))
    assert len(read(read_tickets, f"{JIRA}\n{rows.format('Done', 'Rerouted')}")) == 300
    assert sum('"Rerouted" is not a known resolution' in note for note in notes) == 1
    said = refusal(read, read_tickets, f"{JIRA}\n{rows.format('Parked', '')}")
    assert len(said.splitlines()) == 1


def test_servicenow_numbers_its_states(read):
    rows = [
        (2, "", ""),
        (6, TEN, "User error"),
        (7, TEN, "Not Solved (Not Reproducible)"),
        (8, "", ""),
    ]
    text = "number,sys_created_on,cmdb_ci,state,resolved_at,close_code\n" + "".join(
        f"INC{state},{NINE},osaka,{state},{end},{code}\n" for state, end, code in rows
    )
    assert [(t.status, t.cause) for t in read(read_tickets, text)] == [
        *(("open", None), ("closed", Cause.CUSTOMER), ("withdrawn", None), ("withdrawn", None))
    ]
    assert "not a known status" in refusal(read, read_tickets, "ticket,circuit,status\n1,a,7\n")


def test_a_redmine_ticket_resolved_after_a_reopening_does_not_end_at_its_first_closing(read):
    row = f"1,解決,{NINE},{TEN},{{}},osaka\n"
    assert "left from before a reopening" in refusal(read, read_tickets, REDMINE + row.format(NOON))
    assert read(read_tickets, REDMINE + row.format(TEN))[0].restored_at == jst(TEN)


def test_tickets_say_which_times_are_only_stamps(read):
    rows = [f"N-1,Done,,{NINE},{NOON},osaka,{TEN}", f"N-2,Done,,{NINE},{NOON},osaka,"]
    stated, stamped = read(read_tickets, "\n".join([f"{JIRA},Custom field (Outage end)", *rows]))
    assert (stated.restored_at, stated.stamps) == (jst(TEN), ("reported_at",))
    assert (stamped.restored_at, stamped.stamps) == (jst(NOON), ("reported_at", "restored_at"))
    (still_open,) = read(read_tickets, f"{JIRA}\nN-3,To Do,,{NINE},,osaka\n")
    assert still_open.stamps == ("reported_at", "restored_at")
    (own,) = read(read_tickets, f"管理番号,回線ID,申告日時,終了日時\n1,osaka,{NINE},{TEN}\n")
    assert own.stamps == ()


@pytest.mark.parametrize(
    ("header", "row", "stock", "own"),
    [
        (
            JIRA,
            f"N-1,Done,Done,{NINE},{TEN},osaka",
            "Issue id,Priority,Reporter,Labels,Σ Time Spent,Custom field (Rank),Status Category",
            "Custom field (Back up)",
        ),
        (
            REDMINE.strip(),
            f"1,終了,{NINE},{TEN},{TEN},osaka",
            "トラッカー,優先度,開始日,進捗率",
            "断時間",
        ),
        (
            "number,opened_at,resolved_at,cmdb_ci",
            f"INC1,{NINE},{TEN},osaka",
            "sys_id,sys_created_on,closed_at,opened_by,priority,assignment_group,close_notes",
            "u_downtime",
        ),
    ],
)
def test_only_a_sites_own_columns_are_warned_of(read, notes, header, row, stock, own):
    read(read_tickets, f"{header},{stock},{own}\n{row}{',' * (stock.count(',') + 2)}\n")
    assert f'ignored the columns "{own}";' in notes[0]


def test_a_stamp_may_state_its_zone(read):
    text = f"Issue key,Status,Created (UTC),Resolved (UTC),circuit\nN-1,Done,{NINE},{TEN},osaka\n"
    (ticket,) = read(read_tickets, text)
    assert (ticket.restored_at, len(ticket.stamps)) == (jst("2026-11-10 19:00"), 2)


def test_a_table_whose_times_are_all_unknown_says_so(read, notes):
    read(read_tickets, f"ticket,circuit,Down,Up\n1,osaka,{NINE},{TEN}\n")
    assert "no column of times was found" in notes[-1]


def test_plain_rows_are_read_as_an_export_is(read, options):
    cells = f"N-1,Done,Duplicate,{NINE},{TEN},K-7"
    row = dict(zip(JIRA.split(","), cells.split(","), strict=True))
    assert read_ticket_rows([row], "jira", options) == read(read_tickets, f"{JIRA}\n{cells}\n")
