"""The scorecard's page and its route in the API."""

import aiohttp
import pytest

from tests.reports.sample import close, sample_site
from tests.support.browser import rows_of

RUN = "from=2026-10&to=2026-11"


@pytest.fixture
def site(tmp_path):
    site = sample_site(tmp_path)
    close(site)
    return site


@pytest.mark.parametrize("width", [1280, 390])
async def test_the_page_shows_every_amount_on_the_screen(site, serve, page, width):
    _, url = await serve(site)
    await page.set_viewport_size({"width": width, "height": 800})
    await page.goto(f"{url}/scorecard?{RUN}")
    owed = {row[0]: row[5] for row in await rows_of(page, ".carriers")}
    assert (owed["KDDI"], owed["Acme"]) == ("45,733 JPY", "133.33 USD")
    assert (await rows_of(page, ".worst"))[0][0].startswith("nagano")
    edges = "cells => cells.map(cell => cell.getBoundingClientRect().right)"
    assert max(await page.locator("td, dd").evaluate_all(edges)) <= width
    assert page.complaints == []


async def test_the_api_the_download_and_the_command_agree(site, serve):
    _, url = await serve(site)
    printed = site.json("scorecard", "--from", "2026-10", "--to", "2026-11")
    async with aiohttp.ClientSession(url) as client:
        answer = await (await client.get(f"/api/v1/scorecard?{RUN}")).json()
        saved = await (await client.get(f"/scorecard?{RUN}&format=json")).json()
        refused = await client.get("/scorecard?from=2026-11&to=2026-10")
    assert (answer, saved) == (printed | {"problems": [], "warnings": []}, printed)
    assert refused.status == 400
