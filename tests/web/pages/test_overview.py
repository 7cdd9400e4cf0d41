from monitor.daemon.jobs import Jobs
from tests.reports.sample import ACME, TOP, many_contracts
from tests.support.browser import rows_of
from tests.support.facts import at, reading, ticket, watch
from tests.support.sites import CONTRACT_HEADER, TOKEN, SiteFolder, tell

NOW = at("12:10")
CONTRACTS = f"""{CONTRACT_HEADER}osaka,osaka,kddi-area-ethernet,343000,2025-04-01
dallas,dallas,acme,1000,2025-04-01
akita,akita,softbank-intl-ethernet,1400000,2025-04-01
silent,silent,shinetsu-vlan,96000,2025-04-01
"""
FACTS = [
    watch("2026-11-01 00:00", NOW, stopped=False),
    *(reading("2026-11-01 00:00", "up", circuit=name) for name in ("osaka", "dallas", "akita")),
    # Never reported. Told at once, 130 min would have earned 20% and 1/30: 68,600 + 11,433.
    reading("10:00", "down"),
    # Reported at once, 90 min ago: 100.00 + 33.33.
    reading("10:40", "down", circuit="dallas"),
    ticket("10:40", "10:40", number="D-1", circuit="dallas"),
    # 50 min earn 5% of 1,400,000, to be claimed by the end of December.
    reading("03:00", "down", circuit="akita"),
    reading("03:50", "up", circuit="akita"),
]


async def busy_site(serve, tmp_path):
    site = SiteFolder(tmp_path, CONTRACTS, top=TOP)
    site.write("tariffs/acme.toml", ACME)
    daemon_state, url = await serve(site)
    await tell(daemon_state.books, FACTS, NOW)
    await daemon_state.cache.update(daemon_state.books, NOW)
    await Jobs(daemon_state).refresh_claims(NOW)
    return daemon_state, url


async def circuits_on(page):
    return await page.locator(".circuits tbody th").all_inner_texts()


async def test_it_shows_what_is_down_what_it_is_worth_and_what_to_do(serve, page, tmp_path):
    daemon_state, url = await busy_site(serve, tmp_path)
    daemon_state.books.ledger.read = None  # the status cache alone must do
    answer = await page.goto(url)
    assert (await page.title()).startswith("2 down")
    osaka, dallas, silent, _ = await rows_of(page, ".circuits")
    assert await circuits_on(page) == ["osaka", "dallas", "silent", "akita"]
    assert "not reported" in osaka[1]
    assert "D-1" in dallas[1]
    assert dallas[6] == "133.33 USD\n+100.00 if still down at 11-10 12:40"
    assert silent[3:6] == ["no data", "0%", "not measured"]
    [unreported] = await rows_of(page, ".urgent")
    assert (unreported[0], *unreported[-2:]) == ("osaka", "80,033 JPY", "Carrier told…")
    assert await page.locator(".refund dd").all_inner_texts() == ["70,000 JPY", "133.33 USD"]
    [deadline] = await rows_of(page, ".deadlines")
    assert deadline[0].startswith("2026-12-31")
    assert deadline[-1].endswith("70,000 JPY")

    policy = answer.headers["content-security-policy"]
    assert policy.startswith("default-src 'none'")
    assert "unsafe" not in policy
    assert all(each.startswith(url) for each in page.requests)
    assert page.complaints == []
    assert TOKEN not in await page.content()


async def test_the_language_is_kept_through_filters_searches_and_links(serve, page, tmp_path):
    _, url = await busy_site(serve, tmp_path)
    await page.goto(url)
    for name, address in (("日本語", "**lang=ja"), ("故障", "**state=down*")):
        await page.get_by_role("link", name=name, exact=True).click()
        await page.wait_for_url(address)
    assert await circuits_on(page) == ["osaka", "dallas"]
    await page.get_by_role("searchbox").fill("ｋｄｄｉ株式")
    await page.get_by_role("button", name="検索").click()
    await page.wait_for_url("**q=*")
    assert await circuits_on(page) == ["osaka"]
    await page.locator(".circuits").get_by_role("link", name="osaka").click()
    await page.wait_for_url("**/circuit*")
    assert "事業者へ未申告" in await page.locator("main").inner_text()


async def test_many_circuits_come_a_page_at_a_time_with_the_down_one_first(serve, page, tmp_path):
    daemon_state, url = await serve(SiteFolder(tmp_path, many_contracts(120)))
    await tell(daemon_state.books, [ticket("10:00", "10:00", circuit="c119")], NOW)
    await daemon_state.cache.update(daemon_state.books, NOW)
    await page.goto(url)
    seen = await circuits_on(page)
    assert len(seen) == 50
    for number in (2, 3):
        await page.get_by_role("link", name="Next").click()
        await page.wait_for_url(f"**page={number}")
        seen += await circuits_on(page)
    assert seen == ["c119", *(f"c{n:03}" for n in range(119))]
    assert await page.get_by_role("link", name="Next").count() == 0


async def test_it_refreshes_itself_and_says_when_it_cannot(serve, page, tmp_path):
    daemon_state, url = await busy_site(serve, tmp_path)
    await page.clock.install()
    await page.goto(url)
    await page.get_by_role("searchbox").fill("half typ")
    await tell(daemon_state.books, [ticket("10:00", "12:05", number="K-7")], NOW)
    await daemon_state.cache.update(daemon_state.books, NOW)
    await page.clock.fast_forward(10_000)
    await page.get_by_text("K-7").wait_for()
    assert await page.locator(".urgent").count() == 0
    assert await page.get_by_role("searchbox").input_value() == "half typ"
    assert await page.locator("#stale").is_hidden()
    await page.context.set_offline(True)
    await page.clock.fast_forward(10_000)
    await page.get_by_text("out of date").wait_for()


async def test_a_standby_an_incomplete_board_and_unpriced_money_say_so(serve, page, tmp_path):
    site = SiteFolder(tmp_path, CONTRACTS, top=TOP)
    site.write("tariffs/acme.toml", ACME + "valid_until = 2026-03-31\n")
    daemon_state, url = await serve(site)

    async def notices():
        await page.goto(url)
        return " ".join(await page.locator("main .notice").all_inner_texts())

    daemon_state.on_duty = False
    assert "standing by" in await notices()
    assert await page.locator(".tiles").count() == 0  # "0 down" would be a claim
    daemon_state.on_duty = True
    assert "0 of 4 circuits so far" in await notices()
    await daemon_state.cache.update(daemon_state.books, NOW)
    said = await notices()
    assert "so far" not in said
    assert "missing from the amounts: 1" in said
    assert "contract dallas" in said
