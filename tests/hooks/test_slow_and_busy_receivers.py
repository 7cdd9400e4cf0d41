"""Receivers that answer late, ask for a pause or refuse, and sending again what was given up."""

import asyncio
import threading
from datetime import UTC, datetime, timedelta
from email.utils import format_datetime

import pytest
from apprise.plugins import pagerduty

from monitor.alerts.event import Data, Event
from monitor.hooks.backlog import resend
from monitor.hooks.hook import attempt, sender_for
from monitor.hooks.sender import Undelivered
from monitor.ledger import outbox
from monitor.site.site import load_for_daemon
from tests.alerts.harness import alerts_for, hook_for
from tests.hooks.test_outbox import ids, post, runner_for
from tests.support.facts import at, reading
from tests.support.sites import SiteFolder


def chat(folder, url, more=""):
    return SiteFolder(folder, tables=f'[hooks.all]\ntype = "apprise"\nurl = "{url}"\n{more}')


async def send(site, **fields):
    loaded, now = load_for_daemon(site.config), at("10:00")
    data = {"kind": "circuit_down", "status": "firing", "key": "k", "summary": "s"} | fields
    event = Event.of("e1", Data(severity="critical", started_at=now, **data), now)
    sender = sender_for(loaded, "all")
    try:
        await attempt(sender.send(event), loaded.config.hooks["all"])
    finally:
        await sender.close()


async def test_a_chat_service_that_answers_late_gets_one_copy(tmp_path, receiver):
    """It answers after our time limit, and after Apprise's own of 4 s."""
    answered = threading.Event()
    receiver.answer = lambda _: answered.wait(60) and 200
    site = chat(tmp_path, f"json://127.0.0.1:{receiver.server_port}/", 'timeout = "200ms"')
    async with runner_for(site) as hook:
        await post(hook.books, "a1", "b1")
        await hook.work(10)
        await asyncio.sleep(4.5)
        await hook.work(10)
        assert (hook.stats.delivered, hook.stats.failed > 2) == (0, True)
        answered.set()
        while hook.stats.delivered < 2:
            await hook.work(60)
    assert len(receiver.requests) == 2


@pytest.mark.parametrize(
    ("asked", "least", "most"),
    [
        (lambda soon: format_datetime(soon, usegmt=True), 240, 300),
        (lambda soon: soon.ctime(), 240, 300),
        (lambda _: "Wed, 21 Oct 2015 07:28:00 GMT", 0, 0),
        (lambda _: "soon", 0, 0),
        (lambda _: "120", 120, 120),
    ],
    ids=["a date", "an old-style date", "a date gone by", "nonsense", "seconds"],
)
async def test_retry_after_is_read_in_each_form(tmp_path, receiver, asked, least, most):
    receiver.answer = lambda _: 429
    receiver.headers = {"Retry-After": asked(datetime.now(UTC) + timedelta(minutes=5))}
    with pytest.raises(Undelivered) as failure:
        await send(SiteFolder(tmp_path, tables=receiver.hook()))
    assert least <= failure.value.wait <= most


@pytest.mark.parametrize(("status", "refused", "wait"), [(400, True, 0), (429, False, 60)])
@pytest.mark.parametrize("service", ["json", "mmost"])
async def test_a_chat_services_status_counts(tmp_path, receiver, service, status, refused, wait):
    receiver.answer = lambda _: status
    with pytest.raises(Undelivered, match=f"answered {status}") as failure:
        await send(chat(tmp_path, f"{service}://127.0.0.1:{receiver.server_port}/token"))
    assert (failure.value.refused, failure.value.wait) == (refused, wait)


@pytest.mark.parametrize("query", ["", "?action=trigger&dedup=mine"])
async def test_pagerduty_resolves_the_incident_it_opened(tmp_path, receiver, monkeypatch, query):
    for region in pagerduty.PAGERDUTY_API_LOOKUP:
        monkeypatch.setitem(pagerduty.PAGERDUTY_API_LOOKUP, region, receiver.url)
    site = chat(tmp_path, f"pagerduty://integration@api{query}")
    for key, status in [("a", "firing"), ("b", "firing"), ("a", "firing"), ("a", "resolved")]:
        await send(site, key=key, status=status, summary=f"{key} is {status}")
    assert [each["event_action"] for each in receiver.taken] == [*["trigger"] * 3, "resolve"]
    opened, other, updated, resolved = (each["dedup_key"] for each in receiver.taken)
    assert opened == updated == resolved != other


@pytest.mark.parametrize("query", ["", "?format=markdown"])
async def test_mattermost_shows_markdown_as_text_and_gets_the_link(tmp_path, receiver, query):
    site = chat(tmp_path, f"mmost://127.0.0.1:{receiver.server_port}/token{query}")
    link = "https://sla/circuit"
    await send(site, summary="# *a* `b` ~~c~~", carrier="KDDI", carrier_id="K_1_", link=link)
    (message,) = receiver.taken
    assert message["text"].splitlines()[1:] == [r"\# \*a\* \`b\` \~\~c\~\~", r"KDDI K\_1\_", link]


async def test_events_that_were_given_up_are_sent_again_in_order(new_site, receiver):
    site = new_site(tables=receiver.hook())
    receiver.answer = lambda _: 400
    async with runner_for(site) as hook:
        await post(hook.books, "a1", "a2")
        await hook.work(100)
        assert "hooks resend NAME" in site.cli("hooks", "list").out
        receiver.answer = lambda _: 200
        assert "queued again for all: 2." in site.cli("hooks", "resend", "all").out
        await hook.work(60)
    assert ids(receiver) == ["a1", "a2"]
    assert site.json("hooks", "list")["given_up"] == []
    assert site.cli("hooks", "resend", "all").out == "Hook all has no event to send again.\n"
    assert site.cli("hooks", "resend", "al").code == 2


async def test_an_event_that_has_been_overtaken_is_not_sent_again(tmp_path):
    async with alerts_for(SiteFolder(tmp_path, tables=hook_for("circuit_down"))) as alerts:

        async def lose(when, state):
            await alerts.evaluate(when, reading(when, state))
            await alerts.books.ledger.write(outbox.expire, at("23:00"), "too late", at("00:00"))

        async def sent_again():
            result = await resend(alerts.books, "all", at("12:00"))
            return [event["data"]["status"] for event in await alerts.take("all")], result.warnings

        await lose("10:00", "down")
        assert await alerts.at("10:10", reading("10:10", "up")) == ["circuit_down.resolved"]
        statuses, (warning,) = await sent_again()
        assert (statuses, "overtaken" in str(warning)) == ([], True)
        await lose("11:00", "down")
        await lose("11:10", "up")
        assert await sent_again() == (["firing", "firing", "resolved"], [])
