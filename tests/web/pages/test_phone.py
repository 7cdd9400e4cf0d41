"""The pages and the report on a screen 390 px wide."""

import pytest

from monitor.daemon.jobs import Jobs
from tests.reports.sample import LATE_TICKET, close, report, sample_site
from tests.support.facts import at, measured, sample, ticket
from tests.support.sites import tell

WIDTH = 390
ADDRESSES = (
    "/?",
    "/circuit?name=osaka&month=2026-11",
    "/outage?id=osaka@20261110T010000Z",
    "/statements?month=2026-11",
    "/statement?contract=osaka&month=2026-11",
    "/scorecard?from=2026-10&to=2026-11",
    "/review?month=2026-11",
    "/claims?",
)
# Each piece of text with a digit, and each chart. A box that scrolls by itself hides them too.
MEASURE = """() => {
  const found = [...document.querySelectorAll("figure > svg")].map(each => ["chart", each]);
  const texts = document.createTreeWalker(document.body, NodeFilter.SHOW_TEXT);
  while (texts.nextNode()) {
    const range = document.createRange();
    range.selectNode(texts.currentNode);
    if (/[0-9]/.test(range)) found.push([String(range).trim(), range]);
  }
  return found
    .map(([text, each]) => [text, each.getBoundingClientRect()])
    .filter(([, box]) => box.width)
    .map(([text, box]) => [text, box.left, box.right]);
}"""


@pytest.mark.parametrize(("language", "total"), [("en", "103,798 JPY"), ("ja", "103,798円")])
async def test_no_figure_and_no_part_of_a_chart_is_off_screen(
    serve, page, tmp_path, language, total
):
    site, now = sample_site(tmp_path), at("2026-12-02 00:00")
    daemon_state, url = await serve(site)
    unreported = ticket("2026-12-01 20:00", number="T9", circuit="idle")
    await tell(daemon_state.books, [*measured("10:00", "12:10"), sample("15:00"), unreported], now)
    close(site)
    site.load("tickets", LATE_TICKET)
    await daemon_state.cache.update(daemon_state.books, now)
    await Jobs(daemon_state).refresh_claims(now)
    await page.set_viewport_size({"width": WIDTH, "height": 800})

    seen = []
    pages = [f"{url}{address}&lang={language}" for address in ADDRESSES]
    for address in (*pages, report(site, "all.html", "--language", language).as_uri()):
        assert (await page.goto(address)).ok, address
        figures = await page.evaluate(MEASURE)
        assert [text for text, left, right in figures if left < 0 or right > WIDTH] == [], address
        assert await page.evaluate("document.documentElement.scrollWidth") <= WIDTH, address
        seen += (text for text, *_ in figures)
    assert {total, "chart"} <= set(seen)
