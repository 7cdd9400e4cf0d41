"""A page says how things stand now: claims, flapping, maintenance, and when it was drawn."""

import re
from datetime import datetime

import pytest

from monitor.daemon.jobs import Jobs
from probes.facts import Cause, LinkEvent
from tests.reports.sample import close, many_contracts, sample_site
from tests.support.browser import rows_of
from tests.support.facts import at, reading, ticket, watch, window
from tests.support.sites import CONTRACT_HEADER, SiteFolder, tell

STATEMENT = "/statement?contract=osaka&month=2026-11"
UP = [watch("00:00", "12:10", stopped=False), reading("00:00", "up")]


@pytest.fixture
def show(serve, page, monkeypatch):
    """Opens the overview of a site that has these facts, at a given time."""

    async def start(site, facts=(), now="12:10"):
        class Stopped(datetime):
            @classmethod
            def now(cls, tz=None):
                return at(now)

        monkeypatch.setattr("monitor.web.pages.request.datetime", Stopped)
        daemon_state, url = await serve(site)
        await tell(daemon_state.books, facts, at(now))
        await daemon_state.cache.update(daemon_state.books, at(now))
        await Jobs(daemon_state).refresh_claims(at(now))
        await page.goto(url)
        return url

    return start


async def text_of(page, selector="main"):
    return " ".join((await page.locator(selector).inner_text()).split())


async def test_a_statement_says_what_became_of_its_claim(show, page, tmp_path):
    site = sample_site(tmp_path)
    close(site)
    url = await show(site, now="2026-12-05 09:00")

    async def claim_after(*step):
        assert not step or site.cli("claims", step[0], "osaka/2026-11", *step[1:]).code == 0
        await page.goto(f"{url}/statements?month=2026-11")
        [listed] = (row[6] for row in await rows_of(page, ".contracts") if "osaka" in row[0])
        said = []
        for address in (STATEMENT, "/circuit?name=osaka&month=2026-11"):
            await page.goto(url + address)
            said.append(await text_of(page, ".claim dd"))
        assert said[0] == said[1] == " ".join(listed.split())
        return said[0]

    assert await claim_after() == "Due no deadline"
    filed = await claim_after("filed", "--on", "2026-12-02")
    assert filed == "Filed 45,733 JPY filed on 2026-12-02"
    short = await claim_after("credited", "--amount", "40000", "--on", "2026-12-03")
    assert short == "Partly credited 40,000 JPY credited on 2026-12-03 5,733 JPY short"
    whole = await claim_after("credited", "--amount", "45733", "--on", "2026-12-04")
    assert whole == "Credited 45,733 JPY credited on 2026-12-04"


async def test_a_credited_claim_no_longer_shows_its_deadline(show, page, tmp_path):
    contract = f"{CONTRACT_HEADER}osaka,osaka,softbank-intl-ethernet,1400000,2025-04-01\n"
    site = SiteFolder(tmp_path, contract)
    # 50 min earn 5% of 1,400,000, to be claimed by the end of December.
    url = await show(site, [ticket("03:00", "03:00", "03:50")], "2026-12-05 09:00")
    close(site)
    for is_due in (True, False):
        for address in (STATEMENT, "/statements?month=2026-11"):
            await page.goto(url + address)
            assert ("2026-12-31" in await text_of(page)) == is_due, address
        site.cli("claims", "credited", "osaka/2026-11", "--amount", "70000", "--on", "2026-12-04")


async def test_due_claims_with_no_deadline_are_listed(show, page, tmp_path):
    site = sample_site(tmp_path)
    close(site)
    site.cli("claims", "filed", "dallas/2026-11", "--on", "2026-12-02")
    await show(site, now="2026-12-05 09:00")
    rows = {row[1]: row for row in await rows_of(page, ".deadlines")}
    assert (rows["osaka"][0], rows["osaka"][4][:10]) == ("no deadline", "45,733 JPY")
    assert not {"dallas", "idle"} & rows.keys()
    assert re.search(r"no deadline +osaka/2026-11 .* 45,733 JPY", site.cli("status").out)


async def test_the_outage_claims_of_a_contract_share_a_row(show, page, tmp_path):
    contract = f"{CONTRACT_HEADER}osaka,osaka,arteria-access,70000,2025-04-01\n"
    days = [f"2026-11-0{day}" for day in (7, 8, 9)]
    facts = [ticket(f"{d} 01:00", f"{d} 01:00", f"{d} 04:00", number=d) for d in days]
    await show(SiteFolder(tmp_path, contract), facts)
    about = [row[3] for row in await rows_of(page, ".deadlines")]
    assert [each for each in about if "outage" in each] == ["3 outages, from 2026-11-07 01:00"]


@pytest.mark.parametrize(("drops", "flapping"), [(3, False), (4, True)])
async def test_a_circuit_that_is_up_between_drops_is_flapping(
    show, page, tmp_path, drops, flapping
):
    times = ["11:00", *(f"12:0{minute}" for minute in range(drops))]  # the first is too long ago
    bounces = [LinkEvent(circuit="osaka", event="bounce", at=at(time)) for time in times]
    url = await show(SiteFolder(tmp_path), [*UP, *bounces])
    assert await page.locator(".unsteady").count() == flapping
    assert ("flapping: 4 drops in 30 min" in await text_of(page, ".circuits")) == flapping
    await page.goto(f"{url}/circuit?name=osaka")
    assert ("flapping" in await text_of(page, ".wiring")) == flapping


async def test_present_and_coming_maintenance_is_listed(show, page, tmp_path):
    notice = "2026-10-01 09:00"
    windows = [
        window("01:00", "02:00", notice),
        window("12:00", "13:00", notice),
        window("2026-11-12 01:00", "2026-11-12 03:00", cause=Cause.CUSTOMER),
        window("2026-12-12 01:00", "2026-12-12 03:00", notice),
    ]
    url = await show(SiteFolder(tmp_path), [*UP, *windows])
    expected = [
        "under way 2026-11-10 12:00 to 11-10 13:00 · the carrier's works",
        "2026-11-12 01:00 to 11-12 03:00 · our own works",
    ]
    assert await page.locator(".works li").all_inner_texts() == [f"{e} · osaka" for e in expected]
    await page.goto(f"{url}/circuit?name=osaka")
    assert await page.locator(".works").all_inner_texts() == [f"Maintenance: {e}" for e in expected]


@pytest.mark.parametrize(
    ("down", "end", "notice", "state"),
    [
        ("12:05", "13:00", "2026-10-01 09:00", "In maintenance"),
        ("11:00", "13:00", "2026-10-01 09:00", "Down"),  # it failed before the works
        ("12:05", "12:08", "2026-10-01 09:00", "Down"),  # the works have overrun
        ("12:05", "13:00", "12:07", "Down"),  # they were not announced
    ],
)
async def test_down_inside_a_window_is_not_red(show, page, tmp_path, down, end, notice, state):
    await show(SiteFolder(tmp_path), [*UP, window("12:00", end, notice), reading(down, "down")])
    assert await text_of(page, ".circuits .state") == state
    red = await page.locator(".down-row, .alarm, .circuits .down").count()
    assert red == (3 if state == "Down" else 0)
    assert (await page.title()).startswith("1 down") == (state == "Down")


async def test_every_and_more_is_a_link_to_the_rest(show, page, tmp_path):
    names = [f"c{n:03}" for n in range(8)]
    facts = [watch("00:00", "12:10", stopped=False)]
    for day, name in enumerate(names, 11):
        facts += [reading("00:00", "up", circuit=name), reading("12:00", "down", circuit=name)]
        facts += [LinkEvent(circuit=name, event="bounce", at=at(f"11:5{n}")) for n in range(3)]
        facts += [window(f"2026-11-{day} 01:00", f"2026-11-{day} 02:00", circuit=name)]
    url = await show(SiteFolder(tmp_path, many_contracts(8)), facts)
    more = page.get_by_text(re.compile(r"and \d+ more"))
    assert await more.evaluate_all("all => all.map(each => each.tagName)") == ["A"] * 3
    for section, rest in ((".urgent", ".circuits"), (".unsteady",) * 2, (".works",) * 2):
        await page.goto(url)
        async with page.expect_navigation():
            await page.locator(section).get_by_role("link", name="and 2 more").click()
        assert await page.locator(f"{rest} a").all_inner_texts() == names


async def test_a_page_that_does_not_refresh_says_when_it_was_drawn(show, page, tmp_path):
    url = await show(SiteFolder(tmp_path), [ticket("10:00", "10:25", "12:00")])
    assert await page.locator(".drawn").count() == 0  # it refreshes, and has a clock of its own
    others = ("/circuit?name=osaka", "/outage?id=osaka@20261110T010000Z", "/statements")
    for address in (*others, STATEMENT, "/scorecard", "/review", "/claims"):
        await page.goto(url + address)
        assert "2026-11-10 12:10:00 JST" in await text_of(page, ".drawn"), address
