import pytest

from probes.facts import Cause, Ticket
from probes.tickets import parse_cause, read_tickets
from tests.support.files import jst, refusal, utc

HEADER = "ticket,circuit,started_at,reported_at,restored_at,cause\n"
NINE, TEN, NOON = (f"2026-11-10 {hour}:00" for hour in ("09", "10", "12"))


@pytest.fixture
def mapping(tmp_path):
    def save(text):
        (tmp_path / "map.toml").write_text(text, encoding="utf-8")
        return tmp_path / "map.toml"

    return save


def test_a_row_keeps_its_blanks_its_line_and_its_circuits_zone(read):
    open_one, other = read(read_tickets, f"{HEADER}1,000123,,{TEN},,\n2,ny,{NINE},,{TEN},天災\n")
    assert open_one == Ticket(circuit="osaka", ticket="1", reported_at=jst(TEN), status="open")
    assert (other.started_at, other.cause) == (utc("2026-11-10 14:00"), Cause.FORCE_MAJEURE)
    assert other.source == "in.csv:3"


@pytest.mark.parametrize(
    ("row", "says"),
    [
        (f"1,a,{TEN},,{NINE},", "restored_at: the restoration"),
        (f"1,a,,{TEN},{NINE},", "restored_at: the restoration"),
        (f"1,a,{NINE},,{TEN},carier", "did you mean carrier?"),
        (f"1,a,2026-11-10,,{TEN},", "no time of day"),
        (f"1,a,2026111009,,{TEN},", "not a date"),
        ("1,a,,,,", "no start and no report"),
        (f",a,{NINE},,,", "ticket: there is no value"),
        (f"1.23457E+11,a,{NINE},,,", "has rounded"),
        (f"1,#N/A,{NINE},,,", "spreadsheet's error"),
    ],
)
def test_a_bad_row_is_refused_with_its_line(read, row, says):
    (problem,) = refusal(read, read_tickets, HEADER + row).splitlines()
    assert problem.startswith("in.csv:2, ")
    assert says in problem


def test_a_report_may_fall_outside_the_outage_and_a_row_may_be_partial(read):
    rows = f"1,a,{TEN},{NINE},{NOON},\n2,a,{NINE},{NOON},{TEN},\n3,a,,,{TEN},\n"
    assert len(read(read_tickets, HEADER + rows)) == 3
    (partial,) = read(read_tickets, "ticket,circuit,cause\n1,a,customer\n")
    assert partial == Ticket(circuit="a", ticket="1", cause=Cause.CUSTOMER)


def test_the_restoration_cannot_hide_under_another_header(read):
    def table(name):
        return f"ticket,circuit,reported_at,{name}\n1,a,{NINE},{TEN}\n"

    assert read(read_tickets, table("restored"))[0].restored_at == jst(TEN)
    for name in ("restord_at", "resolved_at", "back up"):
        assert "restored_at" in refusal(read, read_tickets, table(name))


def test_two_outages_under_one_number_are_refused(read):
    closed, opened = f"1,a,{NINE},,{TEN},\n", f"1,a,{NINE},,,\n"
    assert len(read(read_tickets, HEADER + closed + opened + closed)) == 2
    said = refusal(read, read_tickets, f"{HEADER}{closed}1,a,{NINE},,{NOON},\n")
    assert said.startswith(f'in.csv:3, restored_at: "{NOON}" differs from in.csv:2')


@pytest.mark.parametrize(
    ("first", "second", "ordered"),
    [(TEN, NOON, True), (NOON, NOON, False), ("", NOON, False), (NOON, "", False)],
)
def test_only_distinct_update_times_order_two_rows(read, first, second, ordered):
    text = f"ticket,circuit,restored_at,updated_at\n1,a,{NINE},{first}\n1,a,{TEN},{second}\n"
    if ordered:
        assert len(read(read_tickets, text)) == 2
    else:
        assert "differs" in refusal(read, read_tickets, text)


def test_a_cell_may_list_circuits(read):
    tickets = read(read_tickets, f'{HEADER}1,"000123、K-7",{NINE},,,\n2,"Acme, Inc",{NINE},,,\n')
    assert [ticket.circuit for ticket in tickets] == ["osaka", "kobe", "Acme, Inc"]


REDMINE = "#,トラッカー,ステータス,題名,更新日,開始日,期日,作成日,終了日,回線ID\n"


def test_redmine_keeps_its_closing_date_after_a_reopening(read, notes):
    row = "{},障害,{},断,2026/11/10 12:00,2026/11/10,,2026/11/10 09:00,2026/11/10 10:00,000123\n"
    text = REDMINE + row.format(1, "終了") + row.format(2, "進行中") + row.format(3, "却下")
    closed, reopened, rejected = read(read_tickets, text.encode("cp932"))
    assert closed == Ticket(
        circuit="osaka",
        ticket="1",
        reported_at=jst(NINE),
        restored_at=jst(TEN),
        status="closed",
        updated_at=jst(NOON),
        summary="断",
    )
    assert (reopened.status, reopened.restored_at) == ("reopened", None)
    assert rejected.status == "withdrawn"
    assert any('read "作成日" as reported_at' in note for note in notes)


def test_redmine_in_english(read):
    text = "#,Status,Start date,Created,Closed,Circuit\n1,New,11/20/2026,11/20/2026 09:05 PM,,a\n"
    (ticket,) = read(read_tickets, text)
    assert (ticket.started_at, ticket.reported_at) == (None, jst("2026-11-20 21:05"))


def test_a_true_restoration_stands_while_the_ticket_stays_open(read):
    text = f"#,ステータス,作成日,終了日,回線ID,復旧日時\n1,進行中,{NINE},{NOON},a,{TEN}\n"
    (ticket,) = read(read_tickets, text)
    assert (ticket.restored_at, ticket.status) == (jst(TEN), "closed")


def test_a_resolved_ticket_without_a_time_is_not_an_endless_outage(read):
    text = f"#,ステータス,作成日,終了日,回線ID\n1,解決,{NINE},,a\n"
    assert "no restoration time" in refusal(read, read_tickets, text)


def test_servicenow_ends_at_the_resolution_and_never_at_the_closing(read):
    text = (
        "number,opened_at,resolved_at,closed_at,state,cmdb_ci,short_description,caused_by\n"
        f"INC01,{NINE},{TEN},2026-11-17 10:00,Closed,K-7,Carrier’s fibre – cut,\n"
    )
    (ticket,) = read(read_tickets, text.encode("cp1252"))
    assert (ticket.circuit, ticket.restored_at) == ("kobe", jst(TEN))
    assert ticket.summary == "Carrier’s fibre – cut"
    only_closed = f"number,opened_at,closed_at,cmdb_ci\nINC01,{NINE},{TEN},a\n"
    assert "--mapping" in refusal(read, read_tickets, only_closed)


def test_jira_repeats_headers_and_breaks_lines(read):
    text = (
        "Summary,Issue key,Issue id,Status,Reporter,Created,Resolved,Labels,Labels,Description,"
        "Custom field (Circuit ID),Custom field (Circuit ID),Custom field (Start date)\n"
        'Down,NOC-1,10,Done,me,12/Mar/26 2:15 PM,12/Mar/26 4:00 PM,a,b,"one\ntwo",000123,K-7,\n'
        "Down,NOC-2,11,To Do,me,13/Mar/26 9:00 AM,,,,,osaka,,\n"
    )
    assert [(t.ticket, t.circuit, t.reported_at, t.source) for t in read(read_tickets, text)] == [
        ("NOC-1", "osaka", jst("2026-03-12 14:15"), "in.csv:2"),
        ("NOC-1", "kobe", jst("2026-03-12 14:15"), "in.csv:2"),
        ("NOC-2", "osaka", jst("2026-03-13 09:00"), "in.csv:4"),
    ]


def test_a_nocs_sheet_needs_no_mapping(read):
    text = (
        "障害管理表\n\n#,受付番号,回線ID,発生日時,申告日時,復旧日時,原因\n"
        "1,Ａ－１,０００１２３,2026年11月10日 9時00分,"
        "令和8年11月10日 10:00,2026/11/10 24:00,第三者\n"
    )
    assert read(read_tickets, text.encode("cp932")) == [
        Ticket(
            circuit="osaka",
            ticket="A-1",
            started_at=jst(NINE),
            reported_at=jst(TEN),
            restored_at=jst("2026-11-11 00:00"),
            cause=Cause.THIRD_PARTY,
        )
    ]


def test_a_mapping_names_headers_words_and_the_zone(read, mapping):
    path = mapping(
        'timezone = "UTC"\ndate_order = "dmy"\nignore = ["Reported by"]\n'
        '[columns]\nticket = "Ref"\ncircuit = "Site"\nstarted_at = ["Day", "Down"]\n'
        'restored_at = "Up"\ncause = "Why"\n'
        '[causes]\n"Fibre cut" = "third_party"\n"?" = ""\n[circuits]\nHQ = "000123"\n'
    )
    text = (
        "Ref,Site,Day,Down,Up,Why,cause,Reported by\n"
        "1,hq,10/11/2026,9:00,10/11/2026 10:00,FIBRE CUT,junk,me\n"
        "2,kobe,10/11/2026,9:00,,?,junk,me\n"
    )
    first, second = read(read_tickets, text, path)
    assert (first.circuit, first.started_at, first.restored_at) == ("osaka", utc(NINE), utc(TEN))
    assert (first.cause, second.cause) == (Cause.THIRD_PARTY, None)
    assert 'mapping\'s "Why"' in refusal(read, read_tickets, text.replace("Why", "How"), path)


def test_a_bad_mapping_gives_all_its_problems(read, mapping):
    path = mapping('[columns]\nrestored = "Up"\n[causes]\ncut = "carier"\n')
    first, second = refusal(read, read_tickets, HEADER, path).splitlines()
    assert "columns.restored" in first
    assert "did you mean restored_at?" in first
    assert 'causes.cut: "carier" is not a known cause' in second


def test_a_cause_for_the_command_line():
    assert parse_cause("Third-Party") is Cause.THIRD_PARTY
    with pytest.raises(ValueError, match="use one of carrier"):
        parse_cause("weather")
