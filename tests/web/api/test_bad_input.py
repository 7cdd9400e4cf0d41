"""A real daemon, given bad bodies and bad files, says why and goes on."""

import gzip
import json
import socket
from datetime import UTC, datetime, timedelta

import pytest

from probes.parsing.limits import MESSAGE_BYTES
from tests.support.processes import eventually
from tests.support.sites import ONE_CONTRACT, TOKEN, SiteFolder
from tests.web.api.client import Api

TICKET = {"ticket": "T1", "circuit": "osaka", "reported_at": "2026-05-10 10:00"}
GZIP = {"Content-Encoding": "gzip"}


@pytest.fixture(scope="module")
def api(tmp_path_factory):
    site = SiteFolder(tmp_path_factory.mktemp("bodies"))
    with site.daemon():
        yield Api(site)
    assert "Traceback" not in site.log.read_text()


def refused(site):
    return site.metric("messages_refused_total", channel="http")


BODIES = {
    "empty": (b"", {}, 400, "nothing to read"),
    "not JSON": (b'{"ticket": ', {}, 400, "not JSON"),
    "not UTF-8": (b'{"ticket": "\x91\xe5"}', {}, 400, "not UTF-8"),
    "deep": (b"[" * 100_000, {}, 400, "nested"),
    "one bad item": ([TICKET, TICKET | {"cause": "gremlins"}], {}, 400, "item 2"),
    "oversized": (b" " * (MESSAGE_BYTES + 1), {}, 413, "4 MiB"),
    "oversized once unpacked": (gzip.compress(b" " * (8 * MESSAGE_BYTES)), GZIP, 413, "4 MiB"),
    "not gzip": (b"plain words, and enough of them", GZIP, 400, "not encoded as"),
}


@pytest.mark.parametrize("kind", BODIES)
def test_a_bad_body_is_refused_with_its_reason_and_counted(api, kind):
    body, headers, status, reason = BODIES[kind]
    before = refused(api.site)
    code, answer = api.call("/tickets", body=body, headers=headers)
    assert (code, reason in str(answer)) == (status, True), answer
    assert refused(api.site) == before + 1
    assert api.ok("/outages")["count"] == 0


def test_a_sender_that_hangs_up_halfway_stores_nothing(api):
    before, body = refused(api.site), json.dumps(TICKET)
    with socket.create_connection(("127.0.0.1", api.site.port)) as client:
        client.sendall(
            f"POST /api/v1/tickets HTTP/1.1\r\nHost: localhost\r\nAuthorization: Bearer {TOKEN}\r\n"
            f"Expect: 100-continue\r\nContent-Length: {len(body) + 1}\r\n\r\n{body}".encode()
        )
        assert b"100 Continue" in client.recv(100)
    eventually(lambda: refused(api.site) == before + 1)
    assert api.ok("/outages")["count"] == 0


def test_a_compressed_body_within_the_limit_is_taken(api):
    sample = {"circuit": "osaka", "time": datetime.now(UTC).isoformat(), "rtt_ms": 8}
    body = gzip.compress(json.dumps(sample).encode())
    assert api.ok("/latency", body=body, headers=GZIP)["accepted"] == 1


def test_reloads_keep_state_take_up_an_unknown_circuits_facts_and_survive_bad_files(tmp_path):
    site = SiteFolder(tmp_path)
    api = Api(site)
    began = (datetime.now(UTC) - timedelta(minutes=5)).isoformat()
    tickets = [{"ticket": "T1", "circuit": c, "reported_at": began} for c in ("osaka", "kobe")]
    kobe = "kobe,kobe,arteria-dual,60000,2025-04-01\n"

    def down():
        code, answer = api.call("/circuits", state="down")
        return code == 200 and {each["circuit"]: each["outage"] for each in answer["circuits"]}

    with site.daemon() as process:
        answer = api.ok("/tickets", body=tickets)
        assert answer == {"accepted": 2, "unknown_circuits": ["kobe"], "warnings": []}
        assert site.json("set-aside")["unknown_circuits"] == ["kobe"]
        assert '"circuit": "kobe"' in site.log.read_text()
        outage = eventually(down)["osaka"]

        site.write("contracts.csv", ONE_CONTRACT + kobe.replace("60000", "lots"))
        site.reload(process)
        assert "contracts.csv:3" in site.log.read_text()
        assert site.metric("config_last_reload_successful") == 0
        assert down() == {"osaka": outage}

        site.write("contracts.csv", ONE_CONTRACT + kobe)
        site.write("site.toml", site.config.read_text().replace('"var"', '"elsewhere"'))
        site.reload(process)
        assert "data_dir: cannot change in a reload" in site.log.read_text()
        assert down() == {"osaka": outage}

        site.configure()
        site.reload(process)
        assert site.metric("config_last_reload_successful") == 1
        assert eventually(down).keys() == {"osaka", "kobe"}
        assert down()["osaka"] == outage
        assert site.metric("facts_uncounted_total", reason="unknown_circuit") == 1

        eventually(lambda: site.metric("up", circuit="osaka") == 0)
        site.write("contracts.csv", ONE_CONTRACT.splitlines(True)[0] + kobe)
        site.reload(process)
        assert down().keys() == {"kobe"}
        assert api.call("/circuits/{circuit}", "osaka")[0] == 404
        eventually(lambda: "osaka" not in site.request("/metrics")[1])
