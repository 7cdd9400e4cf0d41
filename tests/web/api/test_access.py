"""Who may read and write, on real daemons."""

import json
import subprocess
from base64 import b64encode

import pytest

from tests.support.processes import CIRCUIT_SLA, listening
from tests.support.sites import TOKEN, SiteFolder, cli
from tests.web.api.client import DOCUMENT, Api

READ_TOKEN = "読む-token-51q"
TICKET = {"ticket": "T1", "circuit": "osaka", "reported_at": "2026-05-10 10:00"}
WRITES = [path for path, methods in DOCUMENT["paths"].items() if "post" in methods]
READS = ["/", "/metrics", "/api/v1/overview", "/api/v1/claims", "/api/v1/openapi.json"]


def basic(password):
    return {"Authorization": "Basic " + b64encode(f"anyone:{password}".encode()).decode()}


def bearer(token):
    return {"Authorization": f"Bearer {token}".encode()}


@pytest.fixture(scope="module")
def daemon(tmp_path_factory):
    site = SiteFolder(tmp_path_factory.mktemp("access"))
    with site.daemon() as process:
        yield site, process


@pytest.fixture
def serving(daemon):
    """Reloads the one daemon with other settings."""
    site, process = daemon

    def reloaded(top="", token=True):
        site.configure(top)
        if not token:
            site.write("site.toml", site.config.read_text().replace("http.token", "# "))
        site.reload(process)
        return site

    return reloaded


def status(site, path, headers=(), body=None):
    return site.request(path, body, token=None, headers=headers)[0]


def test_every_write_needs_the_token_as_a_bearer(serving):
    site = serving(f'http.read_token = "{READ_TOKEN}"')
    before = site.metric("messages_refused_total", channel="http")
    wrong = [(), *map(bearer, ("", TOKEN[:-1], TOKEN + "x", READ_TOKEN)), basic(TOKEN)]
    assert len(WRITES) >= 5
    assert {status(site, path, each, TICKET) for path in WRITES for each in wrong} == {401}
    assert status(site, f"/api/v1/tickets?token={TOKEN}", (), TICKET) == 401
    refusals = len(WRITES) * len(wrong) + 1
    assert site.metric("messages_refused_total", channel="http") == before + refusals
    assert site.json("outages") == []
    assert status(site, "/api/v1/tickets", bearer(TOKEN), TICKET) == 200
    assert len(site.json("outages")) == 1


def test_with_no_token_set_nothing_can_be_written(serving):
    api = Api(serving(token=False))
    for token in (None, "None", TOKEN):
        code, answer = api.call("/tickets", body=TICKET, token=token)
        assert (code, "set http.token" in answer["error"]) == (401, True)


def test_a_read_token_guards_all_but_health(serving):
    site = serving(f'http.read_token = "{READ_TOKEN}"')
    wrong = [(), bearer("x"), basic(""), basic("x"), {"Authorization": "Basic é!"}]
    right = [way(token) for way in (basic, bearer) for token in (READ_TOKEN, TOKEN)]
    assert {status(site, path, each) for path in [*READS, "/none"] for each in wrong} == {401}
    assert {status(site, path, each) for path in READS for each in right} == {200}
    assert status(site, "/healthz") == status(site, "/readyz") == 200


def test_open_reads_refuse_a_strange_name_on_our_port_but_not_a_proxy(serving):
    """Only the Host header varies: every request goes to the test's own daemon."""
    site = serving()
    strange = {"Host": f"rebound.example:{site.port}"}
    assert {status(site, path, strange) for path in READS} == {403}
    assert status(site, "/metrics", strange | {"X-Forwarded-For": "192.0.2.1"}) == 403
    assert Api(site).call("/overview", token=None, headers=strange)[0] == 403
    ours = [f"{name}:{site.port}" for name in ("127.0.0.1", "LocalHost", "[::1]")]
    for host in (*ours, "sla.example", "sla.example:8443"):
        assert status(site, "/metrics", {"Host": host}) == 200
    assert status(site, "/metrics", strange | bearer(TOKEN)) == 200
    assert status(serving("http.open_reads = true"), "/metrics", strange) == 200


@pytest.mark.parametrize("host", ["0.0.0.0", "[::]", "192.0.2.1", "sla.example"])
def test_check_refuses_open_reads_off_loopback_unless_told(tmp_path, host):
    config = tmp_path / "site.toml"
    for more, code in (("", 2), ('read_token = "r"', 0), ("open_reads = true", 0)):
        config.write_text(f'[http]\nlisten = "{host}:9815"\ntoken = "t"\n{more}\n')
        ran = cli("check", "--config", config)
        assert (ran.code, "set http.read_token" in ran.err) == (code, bool(code))


def test_run_refuses_it_before_it_binds_or_opens_the_ledger(tmp_path):
    site = SiteFolder(tmp_path)
    # An address for documentation, which this host could not bind even if the guard failed.
    site.write("site.toml", site.config.read_text().replace("127.0.0.1", "192.0.2.1"))
    command = [CIRCUIT_SLA, "run", "--config", site.config]
    ran = subprocess.run(command, capture_output=True, text=True, timeout=120, check=False)
    assert (ran.returncode, "set http.read_token" in ran.stderr) == (2, True)
    assert not (tmp_path / "var").exists()
    assert not listening(site.port)


def test_init_writes_a_sound_site_on_loopback_with_a_private_token_of_its_own(tmp_path):
    folders = [tmp_path / "a", tmp_path / "b"]
    assert [cli("init", folder).code for folder in folders] == [0, 0]
    config = folders[0] / "circuit-sla.toml"
    checked = json.loads(cli("check", "--config", config, "--format", "json").out)
    assert checked == {"ok": True, "problems": [], "warnings": []}
    assert '\nlisten = "127.0.0.1:' in config.read_text()
    first, second = ((folder / "token").read_text() for folder in folders)
    assert first != second
    assert (folders[0] / "token").stat().st_mode & 0o077 == 0
    assert cli("init", folders[0]).code == 2
    assert (folders[0] / "token").read_text() == first
