"""Figures must not seem to contradict each other, wherever they are shown."""

import re

import aiohttp

from tests.support.facts import at, measured, reading, ticket, watch
from tests.support.sites import SiteFolder, tell

MONTH = ("--month", "2026-11")


async def shown(serve, tmp_path, facts, now):
    """The text of every page and report of November, without the working of its rules."""
    site = SiteFolder(tmp_path)
    daemon_state, url = await serve(site)
    await tell(daemon_state.books, facts, at(now))
    await daemon_state.cache.update(daemon_state.books, at(now))
    paths = ("/", "/circuit?name=osaka&month=2026-11", "/statements?month=2026-11")
    async with aiohttp.ClientSession() as session:
        texts = {path: await (await session.get(url + path)).text() for path in paths}
    for form in ("html", "csv"):
        texts[form] = site.cli("report", *MONTH, "--format", form).out
    texts["table"] = site.cli("report", *MONTH).out.partition("Coverage")[2]
    unread = r'(?s)<style>.*?</style>|<table class="working">.*?</table>|<[^>]*>'
    return {name: re.sub(unread, "", text) for name, text in texts.items()}


async def test_a_site_watched_for_two_minutes_does_not_headline_100_percent(serve, tmp_path):
    facts = [watch("10:00", "10:02"), reading("10:00", "up")]
    for name, text in (await shown(serve, tmp_path, facts, "10:02")).items():
        assert "no outage seen" in text, name
        assert not re.search(r"100%|,100,", text), name


async def test_a_figure_from_tickets_alone_is_an_upper_bound(serve, tmp_path):
    texts = await shown(serve, tmp_path, [ticket("10:00", "10:00", "12:10")], "13:00")
    for name in texts.keys() - {"csv"}:
        assert "at most 99." in texts[name], name


async def test_below_target_stands_beside_the_tariffs_own_figure(serve, tmp_path):
    facts = [*measured("10:00", "12:10", until="13:00"), ticket("10:00", "10:25", "12:10")]
    overview = (await shown(serve, tmp_path, facts, "13:00"))["/"]
    # 130 min down in the 229 h so far; the tariff counts 105 min in the month's 720 h.
    assert re.search(r"99\.053%\s+by the tariff 99\.756%, below target", overview)
