"""Who may send a form, and that nobody else changes anything by any route."""

import asyncio
from base64 import b64encode
from dataclasses import replace

import pytest

from monitor.site.http_settings import HttpSettings
from monitor.site.site import load_for_daemon
from monitor.web.guesses import Guesses, TooManyGuesses
from monitor.web.visitors import Sessions, holder_of
from tests.support.sites import TOKEN, SiteFolder, cli
from tests.web.api.client import DOCUMENT
from tests.web.forms.desk import READER, SATO, SECRET, USERS, reported
from tests.web.forms.test_forms import CORRECT, OSAKA, PACKAGE, REBOOT, TICKETS, TOLD, upload

GUARDED = f'{USERS}http.read_token = "{READER}"\n'
SUZUKI = {"X-Forwarded-User": "suzuki", "X-Proxy-Secret": SECRET}
DISMISSAL = {"reason": "a test", "standing": "dismiss"}


def proxy(address):
    return f'http.proxy = {{ addresses = ["{address}"], secret = "{SECRET}" }}\n'


def bearer(token):
    return {"Authorization": f"Bearer {token}"}


async def sound_forms(desk):
    """Every form that writes, filled in so that each is carried out if sent in this order."""
    dry_run = await upload(desk, TICKETS.replace("osaka", "access").encode())
    return {
        PACKAGE: {"contents": (await desk.get(PACKAGE)).value("contents")},
        "/review": {"entry": (await desk.get("/review")).value("entry"), "reason": "a test"},
        "/claims": {"claim": OSAKA, "step": "filed"},
        TOLD: {"carrier_ticket": "K-1"},
        "/maintenance": {"circuit": "osaka", "whose": "ours", "length": "60"},
        "/upload": {"kind": "tickets", **{k: dry_run.value(k) for k in ("held", "confirm")}},
        CORRECT: {**DISMISSAL, "confirm": (await desk.send(CORRECT, **DISMISSAL)).value("confirm")},
        "/close?month=2026-05": {},
    }


async def test_no_stranger_changes_anything_by_any_form(desk):
    desk = await desk(*reported("osaka", "kobe"), REBOOT, top=GUARDED + proxy("192.0.2.1"))
    forms, before, jar = await sound_forms(desk), desk.ledger(), desk.client.session.cookie_jar
    posts = {r.resource.canonical for r in desk.client.app.router.routes() if r.method == "POST"}
    assert {path for path in posts if not path.startswith("/api/")} == {
        "/sign-in",
        "/sign-out",
        *(path.partition("?")[0] for path in forms),
    }
    sato = {"Cookie": "; ".join(f"{each.key}={each.value}" for each in jar)}
    key = desk.key
    jar.clear()
    await desk.sign_in(READER)
    reader = {"Cookie": "; ".join(f"{each.key}={each.value}" for each in jar)}
    jar.clear()
    strangers = {
        "no sign-in": ({}, key),
        "the read token's session": (reader, desk.key),
        "the read token": (bearer(READER), key),
        "a password": ({"Authorization": f"Basic {b64encode(f'x:{SATO}'.encode()).decode()}"}, key),
        "another origin": (sato | {"Origin": "http://elsewhere.example"}, key),
        "a hidden origin": (sato | {"Origin": "null"}, key),
        "another site": (sato | {"Sec-Fetch-Site": "cross-site"}, key),
        "another port": (sato | {"Sec-Fetch-Site": "same-site"}, key),
        "no key": (sato, ""),
        "another session's key": (sato, desk.key),
        "a user header from elsewhere": (SUZUKI | {"X-Forwarded-For": "192.0.2.1"}, key),
    }
    api = [path for path, methods in DOCUMENT["paths"].items() if "post" in methods]
    for who, (headers, offered) in strangers.items():
        for path, fields in forms.items():
            page = await desk.post(path, fields | {"form_key": offered}, headers=headers)
            assert page.status == 403, (who, path)
        for path in api:
            assert (await desk.post(path, "{}", headers=headers)).status == 401, (who, path)
    assert desk.ledger() == before

    for path, fields in forms.items():
        page = await desk.post(path, fields | {"form_key": key}, headers=sato)
        assert (page.status, desk.ledger() != before) == (200, True), path
        before = desk.ledger()


async def test_a_proxy_s_user_is_believed_only_with_its_secret_and_still_needs_the_key(desk):
    desk = await desk(*reported("osaka"), top=proxy("127.0.0.0/8"), signed_in=False)
    key, before = (await desk.get(TOLD, headers=SUZUKI)).value("form_key"), desk.ledger()
    for headers in (
        {"X-Forwarded-User": "suzuki"},
        SUZUKI | {"X-Proxy-Secret": SECRET[:-1]},
        SUZUKI | {"X-Forwarded-User": "tanaka"},
        SUZUKI | {"Origin": "http://elsewhere.example"},
        [*SUZUKI.items(), ("X-Forwarded-User", "tanaka")],
    ):
        assert (await desk.post(TOLD, {"form_key": key}, headers=headers)).status == 403
    assert desk.ledger() == before
    await desk.post(TOLD, {"form_key": key}, headers=SUZUKI)
    assert (await desk.facts("ticket"))[-1]["source"] == "page (suzuki)"


async def test_the_right_secret_from_an_unlisted_address_names_nobody(desk):
    desk = await desk(top=proxy("192.0.2.1"), signed_in=False)
    assert "suzuki" not in (await desk.get("/", headers=SUZUKI)).text


async def test_with_no_user_the_pages_are_read_only_and_say_how_to_change_that(desk):
    desk = await desk(*reported("osaka"), top="", signed_in=False)
    page = await desk.get(TOLD)
    assert "[http.users.YOUR-NAME]" in page.text
    assert "<fieldset disabled>" in page.source
    assert (await desk.post("/sign-in", {"token": TOKEN})).status == 403
    assert (await desk.post(TOLD, {}, headers=bearer(TOKEN))).status == 403


async def test_signing_in_and_out(desk):
    desk = await desk(top=GUARDED, signed_in=False)
    page = await desk.get("/claims?lang=ja", headers={"Accept": "text/html"}, allow_redirects=False)
    address = page.headers["Location"].removeprefix(".")
    assert "トークン" in (await desk.get(address)).text
    for wrong in ("", SATO[:-1], TOKEN):
        assert "Set-Cookie" not in (await desk.post(address, {"token": wrong})).headers
    elsewhere = {"Origin": "http://elsewhere.example"}
    assert (await desk.post(address, {"token": SATO}, headers=elsewhere)).status == 403
    page = await desk.post(address, {"token": SATO}, allow_redirects=False)
    assert page.headers["Location"] == "./claims?lang=ja"
    cookie, *flags = page.headers["Set-Cookie"].split("; ")
    assert (flags, SATO in cookie) == (["HttpOnly", "SameSite=Lax"], False)
    await desk.post("/sign-out", {"form_key": (await desk.get("/")).value("form_key")})
    assert (await desk.get("/", headers={"Cookie": cookie})).status == 401


@pytest.mark.parametrize("back", ["//elsewhere.example", ".//elsewhere.example", "./%0D%0AX:y"])
async def test_a_form_leads_back_only_to_our_own_pages(desk, back):
    desk = await desk(signed_in=False)
    page = await desk.post(f"/sign-in?back={back}", {"token": SATO}, allow_redirects=False)
    assert page.headers["Location"] == "./"


async def test_a_reload_that_changes_a_token_ends_its_sessions(desk):
    desk = await desk(*reported("osaka"))
    desk.site.configure(USERS.replace(SATO, f"{SATO}-new"))
    desk.state.books = replace(desk.state.books, site=load_for_daemon(desk.site.config))
    assert (await desk.send(TOLD)).status == 403


def test_a_session_lapses_when_it_is_idle_or_old():
    http, now = HttpSettings(users={"sato": {"token": SATO}}), [0]
    sessions = Sessions(lambda: now[0])
    idle, busy = (sessions.begin(holder_of(SATO, http)) for _ in range(2))
    for now[0] in range(0, 30 * 86400, 11 * 3600):
        assert sessions.resume(busy, http).name == "sato"
    assert sessions.resume(idle, http).name == ""
    now[0] += 11 * 3600
    assert sessions.resume(busy, http).name == ""


async def test_guesses_are_slowed_even_in_parallel_but_a_stale_token_is_no_guess():
    now = [0]

    async def sleep(seconds):
        now[0] += seconds
        await asyncio.sleep(0)

    guesses = Guesses(lambda: now[0], sleep)

    async def guess(token, address="a"):
        async with guesses.turn(address):
            guesses.count(address, token)

    await asyncio.gather(*(guess("stale") for _ in range(50)))
    assert now == [0]
    await asyncio.gather(*(guess(str(n)) for n in range(30)))
    assert now == [1 + 2 + 3 + 4 + 21 * 5]
    await guess("x", "another address")
    assert now == [115]
    ended = await asyncio.gather(*(guess(f"x{n}") for n in range(110)), return_exceptions=True)
    assert sum(isinstance(each, TooManyGuesses) for each in ended) == 10


async def test_wrong_tokens_count_wherever_they_are_offered(desk):
    desk, pauses = await desk(top=GUARDED, signed_in=False), []

    async def sleep(seconds):
        pauses.append(round(seconds))

    guesses = next(each for each in desk.client.app.values() if isinstance(each, Guesses))
    guesses.__init__(lambda: 0, sleep)
    for n in range(2):
        await desk.post("/sign-in", {"token": f"a{n}"})
        await desk.get("/metrics", headers=bearer(f"b{n}"))
        await desk.post("/api/v1/tickets", "{}", headers=bearer(f"c{n}"))
    assert pauses == []
    assert (await desk.get("/api/v1/claims", headers=bearer(READER))).status == 200
    assert pauses == [1]


@pytest.mark.parametrize(
    ("top", "says"),
    [
        (f'{USERS}http.read_token = "{SATO}"', "the same as http.read_token"),
        (f'{USERS}http.users.ito.token = "{SATO}"', "the same as that of sato"),
        ('http.users.ito.token = "tiny-9"', "at least 16 characters"),
        ('http.proxy.addresses = ["127.0.0.1"]', "http.proxy.secret"),
    ],
)
def test_check_refuses_users_who_cannot_be_told_apart(tmp_path, top, says):
    ran = SiteFolder(tmp_path, top=top).cli("check")
    assert (ran.code, says in ran.err) == (2, True), ran.err
    assert SATO not in ran.err
    assert "tiny-9" not in ran.err


def test_init_makes_a_user_with_a_private_token(tmp_path):
    assert "operator.token" in cli("init", tmp_path).out
    http = load_for_daemon(tmp_path / "circuit-sla.toml").config.http
    assert holder_of((tmp_path / "operator.token").read_text(), http).name == "operator"
    assert (tmp_path / "operator.token").stat().st_mode & 0o077 == 0
