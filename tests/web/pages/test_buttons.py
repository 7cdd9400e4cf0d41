"""Each form is reached from the page on which its problem shows."""

from datetime import UTC, datetime, timedelta

from tests.support.facts import at, reading, watch
from tests.support.sites import SiteFolder, tell
from tests.web.forms.desk import CONTRACTS, OUTAGE, SATO, USERS, reported

BUTTONS = {
    "/": ["Maintenance…", "Upload a file…"],
    "/circuit?name=osaka": ["Maintenance…"],
    f"/outage?id={OUTAGE}": ["Carrier told…", "Correct or dismiss…"],
    "/statements?month=2026-05": [
        *("Review this month", "Close the month…", "This month's claims", "Upload a file…"),
        *("Claim package…", "Claim package…"),
    ],
    "/statement?contract=osaka&month=2026-05": [
        *("Review this statement", "Its claims", "Claim package…")
    ],
}


async def press(page, role, name):
    async with page.expect_navigation():
        await page.get_by_role(role, name=name, exact=True).click()


async def test_every_button_leads_to_a_page(serve, page, tmp_path):
    daemon_state, url = await serve(SiteFolder(tmp_path, CONTRACTS))
    await tell(daemon_state.books, reported("osaka"), at("2026-06-02 00:00"))
    for address, names in BUTTONS.items():
        await page.goto(url + address)
        buttons = page.locator("a.button")
        assert await buttons.all_inner_texts() == names
        for target in await buttons.evaluate_all("all => all.map(each => each.href)"):
            assert (await page.request.get(target)).ok, target


async def test_a_whole_incident_is_reported_in_two_clicks(serve, page, tmp_path):
    daemon_state, url = await serve(SiteFolder(tmp_path, CONTRACTS, top=USERS))
    now = datetime.now(UTC).replace(microsecond=0)
    began, broke = now - timedelta(days=1), now - timedelta(minutes=10)
    facts = [watch(began, now + timedelta(hours=1), stopped=False)]
    for name in ("osaka", "kobe"):
        facts += [reading(began, "up", circuit=name), reading(broke, "down", circuit=name)]
    await tell(daemon_state.books, facts, now)
    await daemon_state.cache.update(daemon_state.books, now)
    await page.goto(f"{url}/sign-in")
    await page.locator("[name=token]").fill(SATO)
    await press(page, "button", "Sign in")
    assert await page.get_by_role("link", name="Carrier told…").count() == 2

    await press(page, "link", "Carrier told of all 2…")
    await press(page, "button", "Record")
    assert "told of 2 circuits" in await page.get_by_role("status").inner_text()
    await daemon_state.cache.update(daemon_state.books, datetime.now(UTC))
    await page.reload()
    assert await page.locator(".down-row").count() == 2
    assert await page.locator(".urgent").count() == 0
