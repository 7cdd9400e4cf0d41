import csv
import json
from datetime import datetime
from pathlib import Path

import jsonschema
import openpyxl
import pytest

from monitor.reports.formats import json_schema
from tests.reports.sample import LATE_TICKET, TICKET_HEADER, close, report
from tests.support.sites import CASES, CONTRACT_HEADER, SiteFolder, cli

SCHEMA = Path(__file__).parents[2] / "docs" / "statement.schema.json"


def records(sheet):
    headers, *rows = sheet.iter_rows()
    return [{h.value: cell for h, cell in zip(headers, row, strict=True)} for row in rows]


def csv_records(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def test_the_workbook_has_real_numbers_and_dates(site):
    book = openpyxl.load_workbook(report(site, "site.xlsx"))
    totals = [row[:6] for row in book["Carriers"].iter_rows(min_row=2, values_only=True)]
    assert totals == [
        ("Acme", 1, "USD", 133.33, None, 133.33),
        ("KDDI", 2, "JPY", 45733, 4573, 50306),
        ("Shinetsu Joho", 1, "JPY", 23765, None, 23765),
    ]
    dallas, idle, _, osaka = records(book["Statements"])
    assert dallas["Refund before tax"].number_format == "#,##0.00"
    assert osaka["Refund before tax"].number_format == "#,##0"
    assert osaka["Last day"].value.isoformat() == "2026-11-30T00:00:00"
    assert osaka["Lost to late notice"].value == 34300
    assert osaka["Availability (%)"].value == 99.699  # 130 of 43,200 minutes
    assert idle["Carrier's circuit id"].value == "00123"
    assert idle["Availability (%)"].value == idle["Downtime (s)"].value == "no data"
    assert idle["Mean latency (ms)"].value == "not measured"
    lines = [row for row in records(book["Working"]) if row["Contract"].value == "nagano"]
    assert [row["Amount"].value for row in lines] == [20600, 0, 2880, 266, 19]
    outage = next(row for row in records(book["Outages"]) if row["Tickets"].value == "T1")
    assert outage["Carrier knew"].value == datetime.fromisoformat("2026-11-10 10:25")
    assert outage["Length (s)"].value == 130 * 60


def test_the_csv_is_as_japanese_excel_wants_it(site):
    path = report(site, "site.csv", "--language", "ja")
    assert path.read_bytes().startswith("\ufeff契約,事業者,".encode())
    assert path.read_bytes().count(b"\r\n") == 5
    rows = {row["契約"]: row for row in csv_records(path)}
    assert (rows["osaka"]["事業者"], rows["osaka"]["返還額（税抜）"]) == ("KDDI株式会社", "45733")
    assert (rows["dallas"]["通貨"], rows["dallas"]["返還額（税抜）"]) == ("USD", "133.33")
    assert rows["idle"]["稼働率（%）"] == "データなし"


def test_a_negative_amount_stays_a_number_in_the_csv(site):
    close(site)
    flags = ("--month", "2026-11", "--amount", "-733", "--reason", "agreed")
    assert site.cli("adjust", "osaka", *flags).code == 0
    [row] = csv_records(report(site, "osaka.csv", "--contract", "osaka"))
    assert (row["Refund before tax"], row["Revision"], row["Change"]) == ("45000", "2", "-733")


def test_users_text_is_never_a_formula_or_markup(tmp_path):
    formulas = ["=1+1", "+1", "-2+3", "@SUM(A1)"]
    names = [*formulas, "{=1+1}", "<r>a&b</r>", "http://127.0.0.1/"]
    rows = "".join(f"{name},osaka,kddi-area-ethernet,1000,2025-04-01\n" for name in names)
    site = SiteFolder(tmp_path, CONTRACT_HEADER + rows)
    site.load("tickets", f"{TICKET_HEADER}=2+2,osaka,,2026-11-10 10:00,2026-11-10 12:00,,\n")
    book = openpyxl.load_workbook(report(site, "site.xlsx"))
    assert {row["Contract"].value for row in records(book["Statements"])} == set(names)
    assert records(book["Outages"])[0]["Tickets"].value == "=2+2"
    cells = [cell for sheet in book for row in sheet.iter_rows() for cell in row]
    assert not [cell for cell in cells if cell.data_type == "f" or cell.hyperlink]
    written = {row["Contract"] for row in csv_records(report(site, "site.csv"))}
    assert written == {f"'{name}" if name in formulas else name for name in names}


@pytest.mark.parametrize("form", ["csv", "xlsx"])
def test_a_carriers_copy_leaves_out_other_carriers_and_what_late_notice_cost(site, form):
    path = report(site, f"copy.{form}", "--carrier", "kddi")
    if form == "csv":
        text = path.read_text()
    else:
        text = repr([list(sheet.values) for sheet in openpyxl.load_workbook(path)])
    assert "45733" in text
    for private in ("nagano", "Shinetsu", "dallas", "Acme", "late notice"):
        assert private not in text


def test_the_published_schema_is_the_models():
    assert json.loads(SCHEMA.read_text()) == json.loads(json_schema()), "see docs/development.md"


def test_the_json_of_every_worked_case_and_of_a_revision_meets_the_schema(site):
    validator = jsonschema.Draft202012Validator(json.loads(SCHEMA.read_text()))
    kinds = ("contracts", "tickets", "maintenance", "latency")
    files = [part for kind in kinds for part in (f"--{kind}", CASES / f"{kind}.csv")]
    cases = cli("calc", "--month", "2026-11", *files, "--format", "json").json
    assert len(cases["statements"]) > 40
    validator.validate(cases)
    close(site)
    site.load("tickets", LATE_TICKET)
    revised = json.loads(report(site, "site.json").read_text())
    validator.validate(revised)
    revised["statements"][0]["total"] = 133.33
    assert not validator.is_valid(revised)
