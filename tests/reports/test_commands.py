import pytest

from tests.reports.sample import CONTRACTS, LATE_TICKET, TOP, close
from tests.support.sites import CASES, cli


def names_in(site, *flags):
    found = site.json("report", "--month", "2026-11", *flags)["statements"]
    return [statement["contract"] for statement in found]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--contract osak", "'osak' is unknown; use one of dallas, idle, nagano, osaka"),
        ("--carrier KDD", "'KDD' is unknown; use one of Acme, KDDI, Shinetsu Joho"),
        ("--carrier KDDI --contract nagano", "'nagano' is not with KDDI"),
        ("--revision 1", "name exactly one contract"),
        ("--revision 1 --contract osaka", "the month is not closed yet"),
        ("--contract osaka --month 2025-03", "no service day in 2025-03; it runs from 2025-04-01"),
        ("--output {folder}/a.pdf", "one of html, xlsx, csv, json"),
        ("--output {folder}/a.csv --format xlsx", "end it with .xlsx"),
        ("--output {folder} --format csv", "is a folder"),
        ("--output {folder}/absent/a.csv", "is not a folder"),
    ],
)
def test_a_report_that_cannot_be_made_says_why(site, flags, message):
    month = () if "--month" in flags else ("--month", "2026-11")
    ran = site.cli("report", *month, *flags.format(folder=site.folder).split())
    assert (ran.code, ran.out) == (2, "")
    assert message in ran.err


def test_each_revision_can_be_had(site):
    close(site)
    site.load("tickets", LATE_TICKET)
    one = ("report", "--month", "2026-11", "--contract", "osaka", "--revision")
    assert [site.json(*one, n)["statements"][0]["total"] for n in (1, 2)] == ["45733", "80033"]
    assert "superseded" in site.cli(*one, 1).err
    assert "superseded" not in site.cli(*one, 2).err
    assert "no revision 3 for 2026-11; the latest is 2" in site.cli(*one, 3).err


def test_a_contract_taken_out_of_the_file_keeps_its_closed_month(site):
    close(site)
    site.write("contracts.csv", "".join(CONTRACTS.splitlines(keepends=True)[:3]))
    assert names_in(site, "--contract", "nagano") == ["nagano"]
    assert names_in(site, "--carrier", "Shinetsu Joho") == ["nagano"]


def test_a_contract_that_cannot_be_priced_stops_only_the_reports_that_it_is_in(site):
    acme = (site.folder / "tariffs/acme.toml").read_text()
    site.write("tariffs/acme.toml", acme + "valid_until = 2026-03-31\n")
    assert names_in(site, "--carrier", "KDDI") == ["idle", "osaka"]
    ran = site.cli("report", "--month", "2026-11")
    assert (ran.code, ran.out) == (2, "")
    assert "contract dallas" in ran.err


def test_the_table_keeps_currencies_apart_in_the_sites_language(site):
    site.configure(TOP + 'language = "ja"')
    japanese = site.cli("report", "--month", "2026-11").out
    # Every outage here rests on a ticket alone, so each sum is wholly in doubt.
    assert "2026-11の返還額（税抜）：69,498円（うち要確認額 69,498）、133.33 USD" in japanese
    english = site.cli("report", "--month", "2026-11", "--language", "en").out
    assert "before tax: 69,498 JPY (69,498 in doubt) and 133.33 USD" in english
    assert "told late or never: 34,300" in english
    assert "逸失額" not in site.cli("report", "--month", "2026-11", "--carrier", "KDDI").out


@pytest.mark.parametrize("language", ["en", "ja"])
def test_calc_writes_every_worked_case_in_every_format(tmp_path, language):
    files = ["--contracts", CASES / "contracts.csv", "--tickets", CASES / "tickets.csv"]
    calc = ("calc", "--month", "2026-11", *files, "--language", language)
    html = cli(*calc, "--format", "html").out
    assert f'<html lang="{language}">' in html
    assert {"en": "38,111 JPY", "ja": "38,111円"}[language] in html  # the case kddi-1h
    assert ",38111," in cli(*calc, "--format", "csv").out
    assert cli(*calc, "--output", tmp_path / "a.XLSX").out == ""
    assert (tmp_path / "a.XLSX").read_bytes().startswith(b"PK")


@pytest.mark.parametrize("form", ["html", "xlsx", "csv", "json"])
def test_a_month_with_no_contract_is_an_empty_report(site, form):
    path = site.folder / f"empty.{form}"
    assert site.cli("report", "--month", "2020-01", "--output", path).code == 0
    assert path.stat().st_size
