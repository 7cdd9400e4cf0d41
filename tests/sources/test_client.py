"""What every source shares: settings, credentials, TLS, limits, and answers that are wrong."""

import gzip
import ssl
import subprocess
import time

import pytest

from probes.sources import client
from tests.sources.harness import site_of, source, span, synced
from tests.sources.stand_ins import BASIC, TOKEN, serving
from tests.support.processes import free_port, program
from tests.support.sites import SiteFolder

EMPTY = 200, {"status": "success", "data": {"resultType": "matrix", "result": []}}


async def error_from(folder, url, more=""):
    site = site_of(folder, source(url, more=more), "a,rt,wan,")
    return (await synced(site, *span("10 10:00", "10 11:00"))).value.sources[0].error


def matrix(*values):
    labels = {"__name__": "up", "instance": "rt"}
    return {"status": "success", "data": {"result": [{"metric": labels, "values": values}]}}


@pytest.mark.parametrize(
    ("answer", "said"),
    [
        ((200, b"<html>Sign in</html>", {"Content-Type": "text/html"}), "is not JSON"),
        ((200, {"version": 1}), "not that of Prometheus's query API"),
        ((200, matrix(["soon"])), "does not have the expected form"),
        ((200, b"[" * 100_000), "is not JSON"),
        ((200, EMPTY[1] | {"warnings": ["store 2 is away"]}), 'part of its data "store 2 is away"'),
        ((401, {"error": f"bad token {TOKEN}\x1b[0m"}), '401 "bad token … [0m"; check the cred'),
    ],
    ids=["page", "other", "form", "nested", "partial", "echo"],
)
async def test_a_wrong_answer_is_a_plain_error_with_no_secret(tmp_path, answer, said):
    with serving(lambda _: answer) as server:
        assert said in await error_from(tmp_path, server.url, f'token = "{TOKEN}"')


@pytest.mark.parametrize(
    ("settings", "sent"),
    [(f'token = "{TOKEN}"', f"Bearer {TOKEN}"), (f'user = "noc"\npassword = "{TOKEN}"', BASIC)],
    ids=["bearer", "basic"],
)
async def test_credentials_headers_and_the_prefix_are_sent(tmp_path, settings, sent):
    more = settings + '\nheaders = { X-Scope-OrgID = "noc" }'
    with serving(lambda _: EMPTY) as server:
        assert await error_from(tmp_path, server.url + "/prometheus/", more) is None
    seen = {
        (r.path, r.headers["Authorization"], r.headers["X-Scope-OrgID"]) for r in server.requests
    }
    assert seen == {("/prometheus/api/v1/query", sent, "noc")}


async def test_a_passing_fault_is_tried_again(tmp_path):
    with serving(lambda _: EMPTY if len(server.requests) % 3 == 0 else (502, b"")) as server:
        assert await error_from(tmp_path, server.url) is None


async def test_a_source_that_is_away_or_slow_is_named(tmp_path):
    assert "Connection refused" in await error_from(tmp_path, f"http://127.0.0.1:{free_port()}")
    with serving(lambda _: time.sleep(0.5) or EMPTY) as server:
        assert "within 0.1 s" in await error_from(tmp_path, server.url, 'timeout = "100ms"')


async def test_a_redirect_is_not_followed(tmp_path):
    with serving(lambda _: EMPTY) as other, serving(lambda _: moved) as server:
        moved = 307, b"", {"Location": f"{other.url}/api/v1/query"}
        assert "redirects are not followed" in await error_from(tmp_path, server.url)
    assert other.requests == []


async def test_the_size_limit_counts_what_is_unpacked(tmp_path):
    packed = gzip.compress(b" " * (client.REPLY_BYTES + 1), 1)
    with serving(lambda _: (200, packed, {"Content-Encoding": "gzip"})) as server:
        assert await error_from(tmp_path, server.url) == "its reply is larger than 32 MiB"


async def test_tls_is_verified_both_ways(tmp_path):
    key, certificate = tmp_path / "key.pem", tmp_path / "ca.pem"
    command = [program("openssl", "openssl"), "req", "-x509", "-nodes", "-subj", "/CN=test"]
    command += ["-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-keyout", key]
    command += ["-addext", "subjectAltName=IP:127.0.0.1", "-out", certificate]
    subprocess.run(command, check=True, capture_output=True)
    (tmp_path / "own.pem").write_text(certificate.read_text() + key.read_text())
    tls = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH, cafile=certificate)
    tls.load_cert_chain(certificate, key)
    tls.verify_mode = ssl.CERT_REQUIRED
    both = 'ca_file = "ca.pem"\ncert_file = "own.pem"'
    with serving(lambda _: EMPTY, tls) as server:
        assert "TLS failed" in await error_from(tmp_path, server.url, 'cert_file = "own.pem"')
        assert server.requests == []
        assert await error_from(tmp_path, server.url, both) is None


URL = "http://127.0.0.1:1"


@pytest.mark.parametrize(
    ("tables", "row", "said"),
    [
        (source(f"http://noc:{TOKEN}@127.0.0.1"), "a,noc,rt,wan,,", "credentials go in token"),
        (source(URL, "zabbix"), "a,noc,rt,wan,,", "add a token"),
        (source(URL, more=f'password = "{TOKEN}"'), "a,noc,rt,wan,,", "add the user"),
        (source(URL, more='ca_file = "site.toml"'), "a,noc,rt,wan,,", "name a PEM file"),
        (source(URL, "jira", more='token = "t"\nmapping = "no.toml"'), "a,,,,,", "no.toml"),
        (source(URL, "jira", more='token = "t"'), "a,noc,rt,wan,,", "of the type prometheus"),
        (source(URL), "a,nok,rt,wan,,", "did you mean noc?"),
        (source(URL), "a,noc,rt,,,", "interface: there is no value"),
        (source(URL), "a,noc,,,,", "there is nothing to read"),
        (source(URL), "a,noc,rt,,ipsla,10", "needs SNMP"),
    ],
)
def test_check_names_what_is_wrong_with_a_source(tmp_path, tables, row, said):
    circuits = f"circuit,source,device,interface,probe,target\n{row}\n"
    ran = SiteFolder(tmp_path, circuits=circuits, tables=tables).cli("check")
    assert (ran.code, said in ran.err, TOKEN in ran.err) == (2, True, False), ran.err


def test_only_sync_needs_a_sources_secret(tmp_path):
    tables = source(URL, more='token = { env = "CIRCUIT_SLA_NO_SUCH_SECRET" }')
    site = site_of(tmp_path, tables, "a,rt,wan,")
    assert site.cli("claims").code == 0
    assert "set the environment variable" in site.cli("sync").err


def test_a_file_with_its_own_column_named_source_is_still_read(tmp_path):
    circuits = (
        "circuit,device,interface,auth,source\nosaka,192.0.2.1,wan,a,NetBox\nkobe,,,,NetBox\n"
    )
    site = SiteFolder(tmp_path, circuits=circuits, tables='[snmp.auth.a]\ncommunity = "c"')
    assert site.cli("check").code == 0
