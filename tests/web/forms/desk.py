"""The pages of a site on loopback, and a client that sends their forms as a browser would.

KDDI at 343,000: 1 h earns 10% + 1/90 = 38,111, and 2 h 10 min earn 20% + 1/30 = 80,033.
At 34,300 the latter is 6,860 + 1,143 = 8,003.
"""

import html
import re
import sqlite3
from contextlib import asynccontextmanager, closing

from aiohttp import CookieJar
from aiohttp.test_utils import TestClient, TestServer

from monitor.state import DaemonState
from monitor.web.app import make_app
from tests.support.facts import at, reading, ticket, watch
from tests.support.sites import ONE_CONTRACT, SiteFolder, tell

SATO, READER, SECRET = "sato-s-own-token-41x", "the-read-token-77q", "the-proxy-s-secret-9z"
USERS = f'http.users.sato.token = "{SATO}"\n'
CONTRACTS = ONE_CONTRACT + (
    "kobe,kobe,kddi-area-ethernet,34300,2025-04-01\naccess,access,arteria-access,70000,2025-04-01\n"
)
OUTAGE = "osaka@20260512T010000Z"


def may(time, day=12):
    return f"2026-05-{day} {time}"


def failed(*circuits):
    """May 2026 is watched, and these circuits are down from 10:00 to 12:10 on the 12th."""
    states = (("2026-05-01 00:00", "up"), (may("10:00"), "down"), (may("12:10"), "up"))
    readings = [reading(*state, circuit=name) for name in circuits for state in states]
    return [watch("2026-05-01 00:00", "2026-06-02 00:00"), *readings]


def reported(*circuits):
    times = may("10:00"), may("10:00"), may("12:10")
    return [*failed(*circuits), *(ticket(*times, circuit=name) for name in circuits)]


class Page:
    def __init__(self, response, source):
        self.status, self.headers, self.source = response.status, response.headers, source
        self.text = " ".join(html.unescape(re.sub(r"<[^>]+>", " ", source)).split())

    def value(self, name):
        """What the first field or button of this name holds."""
        return html.unescape(re.search(rf'name="{name}"[^>]* value="([^"]*)"', self.source)[1])

    def error(self, name):
        found = re.search(rf'name="{name}"[^>]*>\s*<strong class="wrong">([^<]*)', self.source)
        return found and html.unescape(found[1])


class Desk:
    def __init__(self, site, state, client):
        self.site, self.state, self.client, self.key = site, state, client, ""

    async def get(self, path, **how):
        async with self.client.get(path, **how) as response:
            return Page(response, await response.text())

    async def post(self, path, data, **how):
        async with self.client.post(path, data=data, **how) as response:
            return Page(response, await response.text())

    async def send(self, path, *pairs, **fields):
        return await self.post(path, [("form_key", self.key), *pairs, *fields.items()])

    async def sign_in(self, token=SATO):
        page = await self.post("/sign-in", {"token": token})
        self.key = page.value("form_key")

    async def totals(self):
        answer = await (await self.client.get("/api/v1/statements/2026-05")).json()
        return {each["contract"]: int(each["total"]) for each in answer["statements"]}

    async def facts(self, kind, outage=OUTAGE):
        answer = await (await self.client.get(f"/api/v1/outages/{outage}")).json()
        return [each for each in answer["facts"] if each["kind"] == kind]

    async def claims(self):
        answer = await (await self.client.get("/api/v1/claims?all=true")).json()
        return {each["id"]: each for each in answer["claims"]}

    def ledger(self):
        """Every row of every table."""
        with closing(sqlite3.connect(self.state.books.ledger.path)) as database:
            return list(database.iterdump())


@asynccontextmanager
async def open_desk(folder, facts, top=USERS, signed_in=True):
    site = SiteFolder(folder, CONTRACTS, top=top)
    async with site.books() as books:
        await tell(books, facts, at("2026-06-02 00:00"))
        state = DaemonState(books, on_duty=True)
        server = TestServer(make_app(state))
        async with TestClient(server, cookie_jar=CookieJar(unsafe=True)) as client:
            desk = Desk(site, state, client)
            if signed_in:
                await desk.sign_in()
            yield desk
