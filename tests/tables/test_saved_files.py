"""However a table was saved, it gives what the clean file gives, or says why not."""

from datetime import date, datetime
from decimal import Decimal

import pytest

from monitor.site.contracts_file import read_contracts
from probes.circuit import Directory
from probes.circuits_file import read_circuits
from probes.latency.files import read_latency
from probes.maintenance import read_maintenance
from probes.tickets import read_tickets
from tests.support.files import CASES, jst, refusal, repacked, workbook

CIRCUITS = "circuit,device,interface,auth\nosaka,192.0.2.1,Gi0/1,branch\nkobe,r2:1161,ge-0,branch\n"
FILES = {
    "contracts": (read_contracts, (CASES / "contracts.csv").read_text()),
    "tickets": (read_tickets, (CASES / "tickets.csv").read_text()),
    "maintenance": (read_maintenance, (CASES / "maintenance.csv").read_text()),
    "latency": (read_latency, (CASES / "latency.csv").read_text()),
    "circuits": (read_circuits, CIRCUITS),
}
WIDE = {ord("0") + n: ord("０") + n for n in range(10)}


def each_line(change):
    return lambda text: "".join(change(line) + "\n" for line in text.splitlines())


def header(change):
    return lambda text: change(text.partition("\n")[0]) + "\n" + text.partition("\n")[2]


SAVINGS = {
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16 with tabs": lambda text: text.replace(",", "\t").encode("utf-16"),
    "utf-16 unmarked": lambda text: text.encode("utf-16-be"),
    "cp932 with a title": lambda text: ("回線の一覧\n\n" + text).encode("cp932"),
    "euc-jp with a title": lambda text: ("回線の一覧\n\n" + text).encode("euc_jp"),
    "crlf": lambda text: text.replace("\n", "\r\n"),
    "cr": lambda text: text.replace("\n", "\r"),
    "semicolons": lambda text: "sep=;\n" + text.replace(",", ";"),
    "spaces": lambda text: text.replace(",", " , "),
    "empty rows": lambda text: text.replace("\n", "\n\n,,,\n  \n"),
    "export details": lambda text: "Circuit,all\nExported,2026-12-01\n" + text,
    "header in words": header(lambda line: line.replace("_", " ").title()),
    "full-width digits": lambda text: text.translate(WIDE),
    "reversed": each_line(lambda line: ",".join(reversed(line.split(",")))),
    "quoted": each_line(lambda line: '"' + line.replace(",", '","') + '"'),
    "margins": each_line(lambda line: f",{line},"),
    "code fence": lambda text: f"```csv\n{text}```\n",
    "xlsx": lambda text: workbook(
        About=[["Read me"]], Data=[["Title"], []] + [line.split(",") for line in text.splitlines()]
    ),
}


@pytest.mark.parametrize("saving", SAVINGS)
@pytest.mark.parametrize("kind", FILES)
def test_a_saved_file_reads_as_the_clean_one(read, kind, saving):
    reader, text = FILES[kind]
    clean = read(reader, text)
    assert len(clean) >= text.count("\n") - 2 > 0
    assert read(reader, SAVINGS[saving](text)) == clean


@pytest.mark.parametrize("kind", FILES)
def test_what_is_no_table_is_named(read, kind, tmp_path, options):
    reader, _ = FILES[kind]
    assert "empty" in refusal(read, reader, "")
    assert "no header" in refusal(read, reader, "a,b\n1,2\n")
    assert ".xls" in refusal(read, reader, b"\xd0\xcf\x11\xe0\xa1\xb1")
    assert "damaged" in refusal(read, reader, b"PK\x03\x04 cut short")
    assert "no such file" in refusal(reader, tmp_path / "absent", options)
    assert "folder" in refusal(reader, tmp_path, options)


@pytest.mark.parametrize("kind", FILES)
def test_rows_sorted_above_the_header_are_not_taken_for_a_title(read, kind):
    reader, text = FILES[kind]
    heading, first, rest = text.split("\n", 2)
    assert "in.csv:1: this looks like a row" in refusal(read, reader, f"{first}\n{heading}\n{rest}")


def latency_of(name):
    return f"circuit,time,rtt_ms\n{name},2026-11-10 10:00,9\n"


@pytest.mark.parametrize("encoding", ["cp932", "euc_jp", "iso2022_jp", "utf-8"])
@pytest.mark.parametrize(
    "name", ["大阪", "札幌-1", "名古屋支店", "データセンター", "表示室", "福岡DC"]
)
def test_japanese_encodings_are_told_apart(read, name, encoding):
    assert read(read_latency, latency_of(name).encode(encoding))[0].circuit == name


@pytest.mark.parametrize("name", ["Müller", "O’Hare", "São Paulo", "Genève"])
def test_windows_1252_is_not_taken_for_japanese(read, name, notes):
    assert read(read_latency, latency_of(name).encode("cp1252"))[0].circuit == name
    assert "cp1252" in notes[0]


def test_an_unclear_encoding_names_the_option_that_settles_it(read):
    data = latency_of("Москва Сити").encode("cp1251")
    assert "in.csv:2: the encoding is unclear" in refusal(read, read_latency, data)
    assert read(read_latency, data, encoding="cp1251")[0].circuit == "Москва Сити"
    assert "not a known encoding" in refusal(read, read_latency, data, encoding="klingon")
    assert "files.encoding" in refusal(read, read_contracts, data)


def test_bytes_that_are_japanese_both_ways_are_settled_only_by_a_known_name(read):
    data = latency_of("表参道").encode("euc_jp")
    assert data.decode("cp932") == latency_of("ﾉｽｻｲﾆｻ")
    assert "--encoding" in refusal(read, read_latency, data)
    assert read(read_latency, data, directory=Directory(["表参道"]))[0].circuit == "表参道"


def test_half_width_kana_in_cp932(read):
    name = "ﾃﾞｰﾀｾﾝﾀｰ東"
    assert read(read_latency, latency_of(name).encode("cp932"))[0].circuit == name


def test_a_stray_byte_does_not_turn_utf8_into_another_encoding(read):
    data = latency_of("大阪支店").encode() + b"caf\xe9,2026-11-10 10:00,9\n"
    assert "in.csv:3" in refusal(read, read_latency, data)


def test_the_encoding_option_does_not_spoil_a_utf8_file(read):
    assert read(read_latency, latency_of("大阪"), encoding="shift_jis")[0].circuit == "大阪"


CONTRACT = "contract,circuit,tariff,start,line_charge"


@pytest.mark.parametrize(
    "slip",
    ["discont", "Discount pct", "割引額", "edn", "add_on_fee", "billingdy", "締日", "efective"],
)
def test_a_misspelt_optional_header_is_refused(read, slip):
    said = refusal(read, read_contracts, f"{CONTRACT},{slip}\na,a,t,2025-04-01,1,\n")
    assert f'in.csv:1: the column "{slip}" is not known, but looks like' in said


def test_an_unrelated_column_is_noted_and_one_called_note_is_not(read, notes):
    assert read(read_contracts, f"{CONTRACT},owner,note on discount\na,a,t,2025-04-01,1,x,y\n")
    assert len(notes) == 1
    assert 'ignored the columns "owner";' in notes[0]


@pytest.mark.parametrize("row", ["343,500", "343,500,", "343,500,7"])
def test_an_unquoted_comma_cannot_split_an_amount(read, row):
    heading = CONTRACT if row == "343,500" else f"{CONTRACT},addon_charge"
    assert "put quotes" in refusal(read, read_contracts, f"{heading}\na,a,t,2025-04-01,{row}\n")


def test_scaled_figures_are_multiplied_out(read):
    row = "\na,a,t,2025-04-01,343\n"
    for text in (f"（単位：千円）\n{CONTRACT}{row}", f"{CONTRACT}(千円){row}"):
        assert read(read_contracts, text)[0].charges[0].line == 343_000


def test_a_unit_in_the_header_applies_to_the_cells(read):
    (contract,) = read(read_contracts, f"{CONTRACT} (円),割引率(%)\na,a,t,2025-04-01,1,0.5\n")
    assert contract.charges[0].discount == Decimal("0.005")
    (contract,) = read(read_contracts, f"{CONTRACT},Tax %\na,a,t,2025-04-01,1,10\n")
    assert contract.tax_rate == Decimal("0.1")
    (sample,) = read(read_latency, "circuit,time (UTC),RTT (ms)\nosaka,2026-11-10 01:00:00,9\n")
    assert sample.time == jst("2026-11-10 10:00")


def test_a_row_cut_short_is_not_a_loss(read):
    assert "in.csv:3: the row has 2 cells" in refusal(
        read, read_latency, latency_of("a") + "a,2026-11-10 10:01"
    )


def test_an_open_quote_cannot_swallow_rows(read):
    text = 'ticket,circuit,summary\n1,a,"fibre\n2,a,cut\n'
    assert "in.csv:2: a quote is not closed" in refusal(read, read_tickets, text)


def test_joined_files_and_totals(read, notes):
    text = latency_of("a") + "\ufeff" + latency_of("b") + "Total,,18\n"
    assert [s.source for s in read(read_latency, text)] == ["in.csv:2", "in.csv:4"]
    assert notes == ["in.csv:5: a row of totals was skipped"]


def test_two_columns_for_one_value_must_agree(read):
    text = "circuit,time,rtt_ms,rtt_ms\na,2026-11-10 10:00,9,{}\n"
    assert read(read_latency, text.format(""))[0].rtt_ns == 9_000_000
    assert "both mean rtt_ms" in refusal(read, read_latency, text.format(8))


TICKET = ["ticket", "circuit", "started_at", "reported_at", "restored_at"]
MIDNIGHT = datetime.fromisoformat("2026-11-10 00:00")
NINE = (datetime.fromisoformat("2026-11-10 09:05"), "yyyy/m/d h:mm")


@pytest.mark.parametrize("from_1904", [False, True])
def test_a_workbook_gives_its_real_dates_and_padded_ids(read, from_1904):
    rows = [TICKET, [17, (123, "000000"), (MIDNIGHT, "yyyy/m/d h:mm"), None, NINE]]
    (ticket,) = read(read_tickets, workbook(settings={"date_1904": from_1904}, S=rows))
    assert (ticket.ticket, ticket.circuit) == ("17", "osaka")
    assert (ticket.started_at, ticket.restored_at) == (
        jst("2026-11-10 00:00"),
        jst("2026-11-10 09:05"),
    )


def test_a_workbook_date_without_a_time_is_not_midnight(read):
    rows = [TICKET, [1, "a", (MIDNIGHT, "yyyy/m/d"), None, NINE]]
    assert "no time of day" in refusal(read, read_tickets, workbook(S=rows))


def test_workbook_numbers_are_what_the_sheet_shows(read):
    row = ["a", "a", "t", (date(2025, 4, 1), 31), 100000 * 1.1, (0.07, "0%")]
    (contract,) = read(read_contracts, workbook(S=[[*CONTRACT.split(","), "discount"], row]))
    assert contract.start == date(2025, 4, 1)
    assert (contract.charges[0].line, contract.charges[0].discount) == (110000, Decimal("0.07"))


@pytest.mark.parametrize(("result", "shown"), [("#N/A", "#N/A"), ("", "#CALC!")])
def test_a_failed_or_uncalculated_formula_is_not_a_blank(read, result, shown):
    rows = [[*CONTRACT.split(","), "discount"], ["a", "a", "t", "2025-04-01", 1]]
    data = workbook(lambda sheet: sheet.write_formula(1, 5, "=Z9", None, result), S=rows)
    assert f'in.csv:2, discount: "{shown}"' in refusal(read, read_contracts, data)


def test_a_merged_cell_speaks_for_each_of_its_rows(read):
    rows = [TICKET, [1, "osaka", NINE, NINE], [2, "kobe", NINE, NINE]]
    data = workbook(lambda sheet: sheet.merge_range(1, 4, 2, 4, "2026/11/10 11:00"), S=rows)
    assert [t.restored_at for t in read(read_tickets, data)] == [jst("2026-11-10 11:00")] * 2


def test_rows_beyond_a_wrongly_declared_size_are_read(read):
    data = workbook(S=[TICKET, [1, "a", NINE], [2, "a", NINE]])
    shrunk = repacked(data, lambda xml: xml.replace(b'ref="A1:E3"', b'ref="A1:A1"'))
    assert shrunk != repacked(data, bytes)
    assert len(read(read_tickets, shrunk)) == 2


def test_two_sheets_of_tickets_need_a_choice(read):
    data = workbook(Oct=[TICKET, [1, "a", NINE]], Nov=[TICKET, [2, "a", NINE]])
    assert "--sheet" in refusal(read, read_tickets, data)
    assert read(read_tickets, data, sheet="nov")[0].ticket == "2"
    assert "Nov, Oct" in refusal(read, read_tickets, data, sheet="Dec")
