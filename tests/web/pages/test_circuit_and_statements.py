import csv
import json

import aiohttp
import pytest

from monitor.ledger.database import LedgerError
from tests.reports.sample import LATE_TICKET, close, many_contracts, sample_site
from tests.support.browser import rows_of
from tests.support.facts import at, reading, sample, ticket, watch
from tests.support.sites import CONTRACT_HEADER, SiteFolder, tell

NAME = "../大阪 1/2?a=b#<b>&%41"


async def follow(page, name, inside="body"):
    async with page.expect_navigation():
        await page.locator(inside).get_by_role("link", name=name).first.click()
    return await page.locator("main").inner_text()


async def downloaded(page, row, form):
    async with page.expect_download() as pending:
        await page.get_by_role("row", name=row).get_by_role("link", name=form).click()
    download = await pending.value
    return download.suggested_filename, (await download.path()).read_text(encoding="utf-8-sig")


async def get(url):
    async with aiohttp.ClientSession() as session, session.get(url) as answer:
        return answer.status, await answer.text()


async def test_a_circuit_of_any_name_leads_to_its_evidence_and_its_report(serve, page, tmp_path):
    contracts = f"{CONTRACT_HEADER}{NAME},{NAME},kddi-area-ethernet,343000,2025-04-01\n"
    daemon_state, url = await serve(SiteFolder(tmp_path, contracts))
    facts = [
        watch("2026-11-01 00:00", "2026-12-02 00:00"),
        reading("2026-11-01 00:00", "up", circuit=NAME),
        reading("10:00", "down", circuit=NAME),
        reading("12:10", "up", circuit=NAME),
        ticket("10:00", "10:25", "12:10", circuit=NAME, summary="<i>光ケーブル断</i>"),
        sample("15:00", 8, NAME),
    ]
    await tell(daemon_state.books, facts, at("2026-12-02 00:00"))
    await daemon_state.cache.update(daemon_state.books, at("2026-12-02 00:00"))
    await page.goto(url)
    await follow(page, NAME)
    assert await page.locator("h1").inner_text() == NAME
    await page.goto(page.url + "&month=2026-12")
    november = await follow(page, "2026-11")
    for expected in ("45,733 JPY", "with 100% coverage", "8 ms", "SNMP polls, ticket"):
        assert expected in november

    await follow(page, "Evidence")
    evidence = [(row[1], row[3]) for row in await rows_of(page, ".evidence")]
    assert [kind for kind, _ in evidence].count("Interface") == 3
    assert any("<i>光ケーブル断</i>" in says for kind, says in evidence if kind == "Ticket")
    await follow(page, "The circuit in 2026-11")
    await follow(page, "Revisions and downloads")
    name, text = await downloaded(page, "In full", "JSON")
    assert name == "sla-2026-11-大阪_1_2_a_b_b_41.json"
    assert json.loads(text)["statements"][0]["total"] == "45733"
    assert page.complaints == []


async def test_a_circuit_with_no_contract_has_a_month_but_no_money(serve, page, tmp_path):
    circuits = "circuit,device,interface,auth\nspare,,,\n"
    daemon_state, url = await serve(SiteFolder(tmp_path, circuits=circuits))
    await tell(
        daemon_state.books, [ticket("10:00", "10:00", "12:10", circuit="spare")], at("13:00")
    )
    await page.goto(f"{url}/circuit?name=spare&month=2026-11")
    text = await page.locator("main").inner_text()
    for expected in ("No contract", "99.699%", "2 h 10 min"):
        assert expected in text
    assert "Refund" not in text
    assert "XXX" not in text


async def test_a_closed_month_stays_with_the_circuit_that_it_was_closed_for(serve, tmp_path):
    site = sample_site(tmp_path, circuits="circuit,device,interface,auth\nosaka,,,\n")
    close(site)
    site.write("contracts.csv", f"{CONTRACT_HEADER}osaka,new,kddi-area-ethernet,9000,2025-04-01\n")
    _, url = await serve(site)
    assert "45,733" in (await get(f"{url}/circuit?name=osaka&month=2026-11"))[1]
    assert "45,733" not in (await get(f"{url}/circuit?name=new&month=2026-11"))[1]


async def test_statements_lead_to_revisions_and_downloads(serve, page, tmp_path):
    site = sample_site(tmp_path)
    close(site)
    site.load("tickets", LATE_TICKET)
    _, url = await serve(site)
    await page.goto(url)
    assert "4 of 4 closed" in await follow(page, "Statements")
    totals = [row[:3] for row in await rows_of(page, ".totals")]
    assert totals[-2:] == [
        ["Total in JPY", "3", "103,798 JPY\n103,798 in doubt"],
        ["Total in USD", "1", "133.33 USD\n133.33 in doubt"],
    ]
    name, text = await downloaded(page, "Shinetsu Joho HTML", "CSV")
    assert name == "sla-2026-11-Shinetsu_Joho.csv"
    assert [row["Contract"] for row in csv.DictReader(text.splitlines())] == ["nagano"]

    assert "45,733 → 80,033 JPY (+34,300)" in await follow(page, "osaka")
    assert "Superseded" in await follow(page, "Show revision 1")
    assert await page.locator(".due strong").inner_text() == "45,733 JPY"
    name, text = await downloaded(page, "The carrier's copy", "HTML")
    assert name == "sla-2026-11-osaka.r1.html"
    assert "45,733 JPY" in text
    assert "told late" not in text
    assert page.complaints == []


async def test_a_large_site_is_searched_and_its_reports_come_from_another_process(serve, tmp_path):
    site = SiteFolder(tmp_path, many_contracts(201))
    site.load("tickets", LATE_TICKET.replace("osaka", "c200"))  # 34,300 + 11,433
    daemon_state, url = await serve(site)
    _, first = await get(f"{url}/statements?month=2026-11")
    assert "1 to 50 of 201" in first
    assert "c200" not in first
    assert "Totals by carrier" not in first  # those of one page would pass for the whole
    assert "45,733 JPY" in (await get(f"{url}/statements?month=2026-11&q=C200"))[1]

    daemon_state.books.ledger.snapshot = None  # this process must not do the work
    site.write("contracts.csv", "edited, and not reloaded")
    _, text = await get(f"{url}/report?month=2026-11&format=json")
    totals = [each["total"] for each in json.loads(text)["statements"]]
    assert totals == ["0"] * 200 + ["45733"]
    status, text = await get(f"{url}/report?month=2026-11&format=csv&carrier=nobody")
    assert status == 404
    assert "use one of KDDI" in text


@pytest.mark.parametrize(
    ("address", "status", "says"),
    [
        ("/?page=x", 400, "a whole number"),
        ("/?state=odd", 400, "down, unknown, maintenance, up"),
        ("/?page=99&lang=fr&self=1&path=2", 200, "Overview"),
        ("/circuit", 400, "has no name"),
        ("/circuit?name=osak", 404, "did you mean osaka"),
        ("/circuit?name=osaka&month=13", 400, "YYYY-MM"),
        ("/circuit?name=osaka&month=1970-01", 200, "osaka"),
        ("/circuit?name=osaka&month=2199-12", 200, "no data"),
        ("/outage?id=osaka@20261110T010000Z", 404, "had no outage"),
        ("/statements?month=2020-01", 200, "No contract has a service day"),
        ("/statement?contract=osaka&month=2026-11&revision=2", 404, "not closed yet"),
        ("/statement?contract=<b>&month=2026-11&lang=ja", 404, "&lt;b&gt;"),
        ("/report?month=2026-11&format=pdf", 400, "html, xlsx, csv, json"),
        ("/static/request.py", 404, ""),
    ],
)
async def test_an_odd_address_gets_a_page_that_says_why(serve, tmp_path, address, status, says):
    _, url = await serve(SiteFolder(tmp_path))
    found, text = await get(url + address)
    assert found == status
    assert says in text


async def test_a_ledger_that_is_away_is_said_without_its_address(serve, tmp_path):
    daemon_state, url = await serve(SiteFolder(tmp_path))

    def away():
        raise LedgerError("the ledger postgresql://db.internal cannot be used")

    daemon_state.books.ledger.snapshot = away
    status, text = await get(f"{url}/statements")
    assert status == 503
    assert "cannot be read just now" in text
    assert "db.internal" not in text
