"""Commands, the API and the pages give the same warnings and find the same circuits.

KDDI at 343,000 a month: 2 h earn 20% + 1/30 = 80,033. At 34,300 they earn 8,003.
"""

import html
import re
from contextlib import asynccontextmanager
from datetime import UTC, datetime

import pytest
from aiohttp.test_utils import TestClient, TestServer

from monitor.live.cache import compute_statuses
from monitor.runtime import tasks
from monitor.state import DaemonState
from monitor.web.app import make_app
from tests.support.facts import at
from tests.support.sites import CONTRACT_HEADER, TOKEN, SiteFolder, tell
from tests.web.forms.desk import failed, may

MONTH = "2026-05"
OUTAGE = "2026-05-10 10:00,2026-05-10 12:00"
TICKETS = "ticket,circuit,reported_at,restored_at\n"


def contract(name, charge=343000, tariff="kddi-area-ethernet"):
    return f"{name},{name},{tariff},{charge},2026-05-01\n"


@asynccontextmanager
async def serving(site):
    async with site.books() as books:
        state = DaemonState(books, on_duty=True)
        circuits = books.inventory.circuits
        statuses, _ = await compute_statuses(books, circuits, datetime.now(UTC))
        state.cache.statuses.update({each.circuit: each for each in statuses})
        writer = tasks.start([state.intake.run()])
        try:
            async with TestClient(TestServer(make_app(state))) as client:
                yield client
        finally:
            await tasks.cancel(writer)


async def api(client, path, **query):
    return await (await client.get(f"/api/v1{path}", params=query)).json()


async def page(client, path, **query):
    response = await client.get(path, params=query)
    assert response.status == 200
    return await response.text()


def printed(ran):
    return re.findall(r"^(?:warning|before you send it): (.*)$", ran.err, re.MULTILINE)


async def warnings_everywhere(site, name):
    """What each way of showing the contract's amount says of it."""
    found = {
        "claims": printed(site.cli("claims")),
        "report": printed(site.cli("report", "--month", MONTH)),
    }
    async with serving(site) as client:
        for path in ("/claims", f"/statements/{MONTH}"):
            found[f"API {path}"] = (await api(client, path))["warnings"]
            found[f"API {path} of one"] = (await api(client, path, contract=name))["warnings"]
        for path in ("/statement", "/statements", "/circuit"):
            text = await page(client, path, month=MONTH, contract=name, name=name)
            found[path] = list(map(html.unescape, re.findall('<li lang="en">(.*?)</li>', text)))
    return found


def closed_site(folder, *names):
    site = SiteFolder(folder, CONTRACT_HEADER + "".join(map(contract, names)))
    site.load("tickets", TICKETS + "".join(f"T-{name},{name},{OUTAGE}\n" for name in names))
    assert {each["total"] for each in site.json("close", "--month", MONTH)} == {"80033"}
    return site


async def test_a_sound_statement_draws_no_warning_anywhere(tmp_path):
    found = await warnings_everywhere(closed_site(tmp_path, "osaka"), "osaka")
    assert found == {place: [] for place in found}


async def test_a_charge_that_was_changed_after_closing_is_warned_of_everywhere(tmp_path):
    site = closed_site(tmp_path, "osaka")
    site.write("contracts.csv", CONTRACT_HEADER + contract("osaka", 34300))
    found = await warnings_everywhere(site, "osaka")
    (warning,) = found["claims"]
    assert "Total: 80,033 → 8,003" in warning
    assert found == {place: [warning] for place in found}
    assert warning in printed(site.cli("claims", "letter", f"osaka/{MONTH}"))
    assert warning in printed(site.cli("claims", "filed", f"osaka/{MONTH}"))


async def test_days_that_are_claimed_twice_are_warned_of_everywhere(tmp_path):
    site = closed_site(tmp_path, "old", "osaka")
    site.write("contracts.csv", CONTRACT_HEADER + contract("osaka"))
    (warning,) = printed(site.cli("merge", "old", "--into", "osaka"))
    assert "would be claimed twice" in warning
    found = await warnings_everywhere(site, "osaka")
    assert found == {place: [warning] for place in found}


async def test_a_posted_ticket_says_when_it_does_not_count_yet(tmp_path):
    site = SiteFolder(tmp_path)

    async def post(**cells):
        body = {"ticket": "T1", "circuit": "osaka", **cells}
        headers = {"Authorization": f"Bearer {TOKEN}"}
        answer = await (await client.post("/api/v1/tickets", json=body, headers=headers)).json()
        assert answer["accepted"] == 1
        return answer["warnings"]

    async with serving(site) as client:
        (warning,) = await post(restored_at="2026-05-10 12:00")
        assert "neither a start nor a report" in warning
        assert printed(site.cli("set-aside")) == [warning]
        assert await post(reported_at="2026-05-10 10:00") == []
        assert await post(summary="An update need not repeat the times") == []


@pytest.mark.parametrize(
    ("day", "says"), [(10, "the monitor saw the line up"), (12, "in this dismissed outage")]
)
async def test_a_posted_ticket_gets_the_warnings_of_the_command(tmp_path, day, says):
    site, told, mended = SiteFolder(tmp_path), may("10:30", day), may("11:30", day)
    async with site.books() as books:
        await tell(books, failed("osaka"), at("2026-06-02 00:00"))
    site.cli("correct", "osaka@2026-05-12 10:30", "--dismiss", "--reason", "a test")
    body = {"ticket": "T1", "circuit": "osaka", "reported_at": told, "restored_at": mended}
    async with serving(site) as client:
        headers = {"Authorization": f"Bearer {TOKEN}"}
        answer = await (await client.post("/api/v1/tickets", json=body, headers=headers)).json()
    assert says in answer["warnings"][0]
    ran = site.cli("ticket", "T1", "--circuit", "osaka", "--reported", told, "--restored", mended)
    assert answer["warnings"] == printed(ran)


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        ("site=kansai", {"osaka"}),
        ("kddi-area", {"osaka"}),
        ("ＯＳＡＫＡ  Kansai", {"osaka"}),
        ("ソフトバンク", {"singapore"}),
        ("ethernet", {"osaka", "singapore"}),
        ("osaka softbank", set()),
    ],
)
async def test_a_search_finds_the_same_circuits_everywhere(tmp_path, words, expected):
    rows = contract("osaka") + contract("singapore", tariff="softbank-intl-ethernet")
    circuits = "circuit,device,interface,auth,labels\nosaka,,,,site=kansai\n"
    async with serving(SiteFolder(tmp_path, CONTRACT_HEADER + rows, circuits)) as client:
        listed = (await api(client, "/circuits", search=words))["circuits"]
        overview = await page(client, "/", q=words)
        statements = await page(client, "/statements", q=words, month=MONTH)
    assert {each["circuit"] for each in listed} == expected
    assert set(re.findall(r"/circuit\?name=(\w+)", overview)) == expected
    assert set(re.findall(r"/statement\?contract=(\w+)", statements)) == expected
