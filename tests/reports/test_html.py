import re

import pytest

from tests.reports.sample import LATE_TICKET, TICKET_HEADER, close, many_contracts, report
from tests.support.browser import browser_page, rows_of
from tests.support.sites import CONTRACT_HEADER, SiteFolder


@pytest.fixture
async def page():
    async with browser_page() as page:
        yield page


async def text_of(page, path, part="body"):
    await page.goto(path.as_uri())
    return await page.locator(part).inner_text()


async def test_the_sites_report_explains_every_amount_and_loads_nothing(site, page):
    path = report(site, "site.html")
    await page.goto(path.as_uri())
    # Only tickets speak for these outages, so every amount is in doubt.
    assert await rows_of(page, ".totals") == [
        ["Acme", "1", "133.33 USD\n133.33 in doubt", "—", "133.33", "—"],
        ["KDDI", "2", "45,733 JPY\n45,733 in doubt", "4,573", "50,306", "—"],
        ["Shinetsu Joho", "1", "23,765 JPY\n23,765 in doubt", "—", "23,765", "—"],
        ["Total in JPY", "3", "69,498 JPY\n69,498 in doubt", "4,573", "74,071", "—"],
        ["Total in USD", "1", "133.33 USD\n133.33 in doubt", "—", "133.33", "—"],
    ]
    await page.get_by_role("link", name="osaka").click()
    amounts = [row[-1] for row in await rows_of(page, ":target .working")]
    assert amounts == ["34,300", "0", "11,433", "45,733", "4,573", "50,306"]
    osaka, stated = await page.locator(":target").inner_text(), site.statements("2026-11")["osaka"]
    for expected in (
        *(line["working"]["en"] for line in stated["lines"]),
        *(remark["en"] for remark in stated["outages"][1]["remarks"]),
        "Price table 1, application (8)",
        "The cap is 343,000",
        "with 0% coverage",
        "ticket (unconfirmed)",
        "Ticket T1: Fibre cut",
        "Earns nothing.",
        "told late or never: 34,300 JPY",
    ):
        assert expected in osaka
    assert "R9 read the other way: 23,499 JPY" in await page.locator("main").inner_text()
    assert (page.requests, page.complaints) == ([path.as_uri()], [])


async def test_the_picture_puts_each_stretch_on_its_day(site, page):
    lost = "".join(f"osaka,2026-11-05 {hour}:00,\n" for hour in (10, 11))
    answered = "osaka,2026-11-03 12:00,5\nosaka,2026-11-04 12:00,20\n"
    site.load("latency", f"circuit,time,rtt_ms\n{answered}{lost}")
    await page.goto(report(site, "osaka.html", "--contract", "osaka").as_uri())

    async def centres(selector):
        boxes = [await each.bounding_box() for each in await page.locator(selector).all()]
        return [(b["x"] + b["width"] / 2, b["y"] + b["height"] / 2) for b in boxes]

    days = [x for x, _ in await centres(".month .day text")]

    async def days_of(selector):
        marks = await centres(selector)
        return [1 + days.index(min(days, key=lambda day: abs(day - x))) for x, _ in marks]

    assert len(days) == 30
    assert await days_of(".month > svg .down") == [10]
    assert await days_of(".month > svg .excluded") == [20]
    assert await days_of(".latency > svg .point") == [3, 4]
    assert await days_of(".latency > svg .lost") == [5]
    (_, five), (_, twenty) = await centres(".latency > svg .point")
    [(_, ten)] = await centres(".latency > svg .limit")
    assert (five - ten) / (five - twenty) == pytest.approx(1 / 3, abs=0.02)


async def test_a_month_never_monitored_is_not_a_perfect_one(site, page):
    figures = await text_of(page, report(site, "idle.html", "--contract", "idle"), ".figures")
    assert figures.count("no data") == 2
    assert "not measured" in figures
    assert not re.search(r"100%|\b0 ms", figures)
    assert await page.locator(".month > svg .up").count() == 0


async def test_rounding_never_turns_a_miss_into_a_pass(tmp_path, page):
    site = SiteFolder(tmp_path)
    # 99.99% of 30 days allows 259.2 s, so 260 s is 99.989969%.
    site.load("tickets", f"{TICKET_HEADER}T,osaka,,2026-11-10 10:00,2026-11-10 10:04:20,,\n")
    site.load("latency", "circuit,time,rtt_ms\nosaka,2026-11-03 12:00,10.0001\n")
    figures = await text_of(page, report(site, "near.html"), ".figures")
    assert "99.989%" in figures
    assert "99.989969%\nbelow the target of 99.99%" in figures
    assert "10.001 ms\nabove the limit of 10 ms" in figures


async def test_a_carriers_copy_in_japanese_holds_its_own_claim_only(site, page):
    path = report(site, "copy.html", "--carrier", "信越情報株式会社", "--language", "ja")
    text = await text_of(page, path)
    assert await page.get_attribute("html", "lang") == "ja"
    for expected in ("2026年11月分", "信越情報株式会社 御中", "Example Co.", "23,765円", "R9"):
        assert expected in text
    for private in ("KDDI", "osaka", "Acme", "23,499"):
        assert private not in path.read_text()


async def test_a_revision_shows_its_difference_and_an_earlier_one_says_it_is_old(site, page):
    close(site)
    site.load("tickets", LATE_TICKET)
    revision = await text_of(page, report(site, "new.html", "--contract", "osaka"), ".revision")
    assert "45,733 → 80,033 JPY (+34,300)" in revision
    assert "2026-11-25 10:00:00" in revision
    old = await text_of(page, report(site, "old.html", "--contract", "osaka", "--revision", 1))
    assert "Superseded: the latest is revision 2" in old
    assert "45,733" in old
    assert "80,033" not in old


async def test_users_text_stays_text(tmp_path, page):
    name = "<img src=x>{0}&amp;"
    site = SiteFolder(
        tmp_path, f"{CONTRACT_HEADER}{name},osaka,kddi-area-ethernet,343000,2025-04-01\n"
    )
    summary = "</p><script>document.title=1</script>{{7*7}}"
    times = "2026-11-10 10:00,2026-11-10 10:00,2026-11-10 12:10"
    site.load("tickets", f"{TICKET_HEADER}<i>T,osaka,{times},,{summary}\n")
    text = await text_of(page, report(site, "text.html"))
    assert name in text
    assert f"Ticket <i>T: {summary}" in text
    assert await page.locator("img, script, i").count() == 0


async def test_it_prints_on_a4_with_a_page_for_each_contract(site, page):
    await page.goto(report(site, "site.html").as_uri())
    pdf = await page.pdf(prefer_css_page_size=True)
    sizes = re.findall(rb"/MediaBox \[0 0 (\d+)\S* (\d+)", pdf)
    assert len(sizes) == 1 + 4
    assert all(abs(int(w) - 595) <= 1 and abs(int(h) - 842) <= 1 for w, h in sizes)
    await page.emulate_media(media="print")
    await page.set_viewport_size({"width": 680, "height": 900})  # 180 mm between the margins
    assert await page.evaluate("document.documentElement.scrollWidth") <= 680


def test_a_large_report_lists_every_contract_and_details_the_eventful(tmp_path):
    site = SiteFolder(tmp_path, many_contracts(201))
    site.load("tickets", LATE_TICKET.replace("osaka", "c007"))
    html = report(site, "site.html").read_text()
    assert len(set(re.findall(r">(c\d{3})<", html))) == 201
    assert re.findall(r"<h2>(c\d{3})", html) == ["c007"]
