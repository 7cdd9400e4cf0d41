"""Debian's Chromium, driven by Playwright, kept off the network."""

from contextlib import asynccontextmanager

from playwright.async_api import async_playwright

from tests.support.processes import program

_QUIET = (
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
    "--disable-gpu",
    "--no-first-run",
    "--no-proxy-server",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
)


@asynccontextmanager
async def browser_page(**options):
    """A page that lists its `requests`, and its `complaints`: script errors and refused content."""
    chromium = program("chromium", "chromium")
    async with async_playwright() as playwright:
        browser = await playwright.chromium.launch(executable_path=chromium, args=_QUIET)
        try:
            page = await browser.new_page(**options)
            page.set_default_timeout(60_000)
            page.requests, page.complaints = [], []
            page.on("request", lambda request: page.requests.append(request.url))
            page.on("pageerror", lambda error: page.complaints.append(str(error)))
            page.on("console", lambda said: page.complaints.append(said.text))
            yield page
        finally:
            await browser.close()


async def rows_of(page, table):
    """The text of each cell of a table's body."""
    return await page.locator(f"{table} tbody tr").evaluate_all(
        "rows => rows.map(row => [...row.cells].map(cell => cell.innerText.trim()))"
    )
