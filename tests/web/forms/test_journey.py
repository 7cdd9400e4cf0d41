"""From a broken circuit to a recorded credit, in Chromium, with a real daemon and no command."""

import asyncio
import time
from datetime import UTC, datetime, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

import pytest
from playwright.async_api import expect
from pypdf import PdfReader

from tests.support.browser import browser_page
from tests.support.facts import reading, watch
from tests.support.routers import POLLING, router
from tests.support.sites import SiteFolder, tell
from tests.web.forms.desk import SATO, USERS

TOKYO = ZoneInfo("Asia/Tokyo")
DOWN_FOR = timedelta(minutes=130)
KDDI_FROM_ANY_DAY = 'extends = "kddi-area-ethernet"\nallows_billing_day = true\n'
JAPANESE = {
    "Sign in": "サインイン",
    "Carrier told…": "申告を記録",
    "The carrier's ticket number": "事業者の受付番号",
    "When you told them": "申告日時",
    "Record": "記録する",
    "Review": "要確認",
    "Accept": "承認する",
    "Claims": "返還請求",
    "Claim package…": "請求書類を作成",
    "Record as filed": "請求済みとして記録",
    "Record the credits": "返還を記録",
    "is still in doubt": "は要確認のため含めていません",
    "Credits recorded: 1.": "1件の返還を記録しました。",
}


async def site_with_a_broken_circuit(folder, address, language):
    """The line has been down for 2 h 10 min. Reported at once, that earns 80,033.

    That is 20% and 1/30 of 343,000.
    """
    now = datetime.now(UTC).replace(microsecond=0)
    broke = now - DOWN_FOR
    day = 1 if now.astimezone(TOKYO).day in range(9, 24) else 15  # no period ends near now
    site = SiteFolder(
        folder,
        "contract,circuit,tariff,line_charge,start,billing_day,carrier_id\n"
        f"osaka,osaka,kddi-any-day,343000,2025-04-01,{day},K-104\n",
        f"circuit,device,interface,auth\nosaka,{address},Gi0/1,lab\n",
        top=f'tariffs = "tariffs"\nlanguage = "{language}"\norganisation = "Example Co."\n{USERS}',
        tables=POLLING,
    )
    site.write("tariffs/kddi-any-day.toml", KDDI_FROM_ANY_DAY)
    began = now - timedelta(days=1)
    async with site.books() as books:
        facts = [watch(began, now), reading(began, "up"), reading(broke, "down")]
        await tell(books, facts, now)
    return site, broke


async def click_through(site, simulated, broke, language, width):
    def words(english):
        return JAPANESE[english] if language == "ja" else english

    async def press(role, name):
        """Each page that is passed fits the screen."""
        async with page.expect_navigation():
            await page.get_by_role(role, name=words(name), exact=True).first.click()
        assert await page.evaluate("document.documentElement.scrollWidth") <= width, page.url

    async def saved(name):
        async with page.expect_download() as download:
            await page.get_by_role("link", name=name, exact=True).click()
        return Path(await (await download.value).path())

    async with browser_page(viewport={"width": width, "height": 800}) as page:
        await page.goto(f"http://127.0.0.1:{site.port}/")
        await press("link", "Sign in")
        await page.locator("[name=token]").fill(SATO)
        await press("button", "Sign in")
        assert await page.evaluate("document.cookie") == ""

        await press("link", "Carrier told…")
        await page.get_by_label(words("The carrier's ticket number")).fill("KD-5521")
        told = f"{broke.astimezone(TOKYO):%Y-%m-%d %H:%M:%S}"
        await page.get_by_label(words("When you told them")).fill(told)
        await press("button", "Record")
        await expect(page.get_by_role("status")).to_contain_text("KD-5521")
        await expect(page.locator(".urgent")).to_have_count(0, timeout=60_000)
        simulated.booted = time.monotonic() - 1  # a restart mends it, which puts it in doubt
        simulated.set_link("Gi0/1", up=True)
        await page.locator(".circuits .up-row").wait_for()  # the overview refreshes itself

        await press("link", "Claims")
        await press("link", "Claim package…")
        await expect(page.locator(".notice")).to_contain_text(words("is still in doubt"))
        await press("link", "Review")
        await expect(page.locator(".entry-card h2").first).to_contain_text("80,033")
        for entry in await page.get_by_role("checkbox").all():
            await entry.check()
        await page.locator("[name=reason]").fill("an internal reason")
        await press("button", "Accept")

        await press("link", "Claims")
        await press("link", "Claim package…")
        pdf = "".join(each.extract_text() for each in PdfReader(await saved("PDF")).pages)
        for document in (pdf, (await saved("HTML")).read_text()):
            assert all(each in document for each in ("80,033", "K-104", "KD-5521"))
            assert not any(each in document for each in ("sato", "an internal reason"))
        await press("button", "Record as filed")

        await page.get_by_role("checkbox").check()
        await page.locator(".claims [inputmode]").fill("80,033")
        await press("button", "Record the credits")
        await expect(page.get_by_role("status")).to_have_text(words("Credits recorded: 1."))
        assert page.complaints == []


@pytest.mark.parametrize("width", [1280, 390])
@pytest.mark.parametrize("language", ["en", "ja"])
def test_from_a_broken_circuit_to_a_recorded_credit(tmp_path, language, width):
    with router("Gi0/1") as (simulated, address):
        simulated.booted -= timedelta(days=2).total_seconds()
        simulated.set_link("Gi0/1", up=False)
        simulated.booted -= DOWN_FOR.total_seconds()  # which dates that change so long ago
        site, broke = asyncio.run(site_with_a_broken_circuit(tmp_path, address, language))
        with site.daemon():
            asyncio.run(click_through(site, simulated, broke, language, width))

    (claim,) = site.json("claims", "--all")
    assert (claim["status"], claim["credited"]) == ("credited", "80033")
    steps = [(each["step"], each["author"]) for each in claim["steps"]]
    assert steps == [("filed", "sato"), ("credited", "sato")]
    assert SATO not in site.log.read_text()
