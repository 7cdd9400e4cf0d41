import json
import sys
import threading

import psutil
import pytest
from standardwebhooks import Webhook

from monitor.alerts.event import Data, Event
from monitor.hooks.hook import attempt, sender_for
from monitor.hooks.sender import Undelivered
from monitor.site.site import load_for_daemon
from tests.support.facts import at
from tests.support.processes import eventually, free_port
from tests.support.receiver import PATH, SECRET
from tests.support.sites import SiteFolder


async def send(site, summary="s"):
    now, loaded = at("10:00"), load_for_daemon(site.config)
    data = Data(
        kind="circuit_down",
        status="firing",
        severity="critical",
        key="k",
        summary=summary,
        started_at=now,
    )
    sender = sender_for(loaded, "all")
    try:
        await attempt(sender.send(Event.of("e1", data, now)), loaded.config.hooks["all"])
    finally:
        await sender.close()


def script(folder, source, more=""):
    command = json.dumps([sys.executable, "-c", source, "$HOME; echo"])
    return SiteFolder(folder, tables=f'[hooks.all]\ntype = "command"\nrun = {command}\n{more}')


def test_a_webhook_passes_the_standards_own_verifier(tmp_path, receiver):
    ran = SiteFolder(tmp_path, tables=receiver.hook()).cli("hooks", "test", "all")
    (request,) = receiver.requests
    event = Webhook(SECRET).verify(request.body, request.headers)
    assert (event["type"], event["id"]) == ("test.notice", request.headers["webhook-id"])
    assert (ran.code, ran.out) == (0, f"Hook all took event {event['id']}.\n")


@pytest.mark.parametrize("kind", ["webhook", "alertmanager", "apprise"])
@pytest.mark.parametrize("fault", ["redirect", "error", "closed"])
def test_a_failure_is_explained_without_the_url(tmp_path, receiver, kind, fault):
    receiver.answer = lambda _: 307 if fault == "redirect" else 500
    receiver.headers = {"Location": receiver.url + "/elsewhere"}
    port = free_port() if fault == "closed" else receiver.server_port
    url = f"{'json' if kind == 'apprise' else 'http'}://me:pa55word@127.0.0.1:{port}{PATH}"
    secret = f'secret = "{SECRET}"' if kind == "webhook" else ""
    site = SiteFolder(tmp_path, tables=f'[hooks.all]\ntype = "{kind}"\nurl = "{url}"\n{secret}')
    ran = site.cli("hooks", "test", "all")
    assert ran.code == 1
    assert ran.err.startswith("error: hook all did not take the event: ")
    assert "unexpectedly" not in ran.err
    assert not [word for word in ("t0ken", "pa55word", str(port)) if word in ran.out + ran.err]
    assert len(receiver.requests) == (fault != "closed")


async def test_a_receiver_that_hangs_is_left_at_the_time_limit(tmp_path, receiver):
    release = threading.Event()
    receiver.answer = lambda _: release.wait(60) and 200
    with pytest.raises(Undelivered, match=r"longer than 0\.2 s"):
        await send(SiteFolder(tmp_path, tables=receiver.hook() + 'timeout = "200ms"'))
    release.set()


async def test_a_command_gets_the_event_but_no_shell_and_none_of_our_secrets(tmp_path, monkeypatch):
    monkeypatch.setenv("SNMP_COMMUNITY", "private")
    monkeypatch.setenv("FOR_THE_SCRIPT", "its-own")
    source = (
        "import json, os, sys;"
        "json.dump([json.load(sys.stdin), sys.argv[1:], dict(os.environ)], open('got', 'w'))"
    )
    await send(script(tmp_path, source, 'env.KEY = { env = "FOR_THE_SCRIPT" }'))
    event, arguments, environment = json.loads((tmp_path / "got").read_text())
    assert (event["id"], arguments, environment["KEY"]) == ("e1", ["$HOME; echo"], "its-own")
    assert not {"SNMP_COMMUNITY", "FOR_THE_SCRIPT"} & environment.keys()


@pytest.mark.parametrize(("code", "refused"), [(1, False), (65, True)])
async def test_a_commands_exit_status_says_whether_to_try_again(tmp_path, code, refused):
    with pytest.raises(Undelivered, match=f"exited with {code}") as failure:
        await send(script(tmp_path, f"exit({code})"))
    assert failure.value.refused == refused


async def test_a_command_past_its_time_limit_is_killed_with_its_children(tmp_path):
    command = json.dumps(["sh", "-c", "sleep 600 & echo $! > child; wait"])
    tables = f'[hooks.all]\ntype = "command"\nrun = {command}\ntimeout = "2s"'
    with pytest.raises(Undelivered, match="longer than 2 s"):
        await send(SiteFolder(tmp_path, tables=tables))

    def gone():
        try:
            return psutil.Process(int((tmp_path / "child").read_text())).status() == "zombie"
        except psutil.NoSuchProcess:
            return True

    eventually(gone)


@pytest.mark.parametrize("markup", ["text", "markdown", "html"])
async def test_users_text_stays_text_in_chat(tmp_path, receiver, markup):
    url = f"json://127.0.0.1:{receiver.server_port}/?format={markup}"
    site = SiteFolder(tmp_path, tables=f'[hooks.all]\ntype = "apprise"\nurl = "{url}"')
    await send(site, "大阪 @everyone <!channel> <b>x</b> [pay](here)\r\nBcc: a *bold*")
    (message,) = receiver.taken
    assert (message["title"].replace("&nbsp;", " "), message["type"]) == ("Circuit down", "failure")
    assert "大阪" in message["message"]
    active = ["@everyone", "<!channel>", "<b>", "](", "\r", "\n"]
    active += ["*bold*"] if markup == "markdown" else []
    assert not [each for each in active if each in message["message"]]


@pytest.mark.parametrize(
    ("table", "where", "advice"),
    [
        ('type = "pager"', "hooks.a", "webhook"),
        ('type = "alertmanager"\nurl = "ftp://hush/x"', "hooks.a.url", "http://"),
        ('type = "webhook"\nurl = "http://hush/"\nsecret = "hush"', "hooks.a.secret", "openssl"),
        ('type = "command"\nrun = ["page hush"]', "hooks.a.run", "no shell"),
        ('type = "command"\nrun = "true"', "hooks.a.run", "list"),
        ('type = "command"\nrun = ["true"]\nalerts = ["down"]', "alerts[1]", "circuit_down"),
        ('type = "command"\nrun = ["true"]\ntimeout = "0s"', "hooks.a.timeout", "more than"),
        ('type = "command"\nrun = ["true"]\nlabels.tier = 1', "labels.tier", "quotes"),
        ('type = "apprise"\nurl = "hush"', "hooks.a.url", "slack://"),
        ('type = "mqtt"', "hooks.a", "[mqtt]"),
        ('type = "mqtt"\ntopic = "a/#"', "hooks.a.topic", "without"),
    ],
)
def test_a_bad_hook_is_explained_without_its_secrets(tmp_path, table, where, advice):
    ran = SiteFolder(tmp_path, tables=f"[hooks.a]\n{table}").cli("check")
    (problem,) = ran.err.splitlines()
    assert ran.code == 2
    assert where in problem and advice in problem and "hush" not in problem


def test_an_unknown_hook_is_bad_usage(tmp_path, receiver):
    ran = SiteFolder(tmp_path, tables=receiver.hook("pager")).cli("hooks", "test", "pagr")
    assert ran.code == 2 and "did you mean pager" in ran.err
