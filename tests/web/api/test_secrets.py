"""No secret shows in a log, metric, page or error; MQTT takes TLS and a password."""

import socket
import ssl
import subprocess
from contextlib import contextmanager

import pytest

from tests.support.mosquitto import Mosquitto
from tests.support.postgres import PASSWORD
from tests.support.processes import eventually, program
from tests.support.routers import router
from tests.support.sites import TOKEN, SiteFolder, cli

SECRET = "s3cr3t-zq"
TICKET = {"ticket": "T1", "circuit": "osaka", "reported_at": "2026-05-10 10:00"}

BROKEN = [
    f'[ledger]\nurl = "postgresql://noc:p@{SECRET}@127.0.0.1/sla"',
    f'[http]\ntoken = "{SECRET}',
    f"[http]\ntoken = {SECRET}",
    f'[http]\ntoken = ["{SECRET}"]',
    f'[http]\ntoken = {{ text = "{SECRET}" }}',
    f'[http]\ntokn = "{SECRET}"',
    f'[http]\ntoken = "{SECRET}"\ntoken = "{SECRET}"',
    f'[http]\ntoken = "{SECRET}"\nlisten = "192.0.2.1:9815"',
    f'[[http]]\ntoken = "{SECRET}"',
    f'token = "{SECRET}"',
    f'[mqtt]\nurl = "mqtt://noc:{SECRET}@127.0.0.1"',
    f'[mqtt]\nurl = "tcp://noc:{SECRET}@127.0.0.1"',
    f'[mqtt]\nurl = "mqtt://127.0.0.1"\npassword = "{SECRET}"',
    f'[mqtt]\npassword = "{SECRET}"',
    f'mqtt = "mqtt://noc:{SECRET}@127.0.0.1"',
    f'[snmp.auth.a]\nversion = "4"\ncommunity = "{SECRET}"',
    f'[snmp.auth.a]\nversion = "3"\nauth_password = "{SECRET}"',
    f'[snmp.auth]\ncommunity = "{SECRET}"',
    f'ledger = "postgresql://noc:{SECRET}@127.0.0.1/sla"',
    f'[ledger]\nurl = "mysql://noc:{SECRET}@127.0.0.1/sla"',
    f'[ledger]\nurl = "postgresql://noc:{SECRET}/sla"',
]


@pytest.mark.parametrize("text", BROKEN)
def test_a_broken_configuration_is_explained_without_its_secret(tmp_path, text):
    config = tmp_path / "site.toml"
    config.write_text(text)
    ran = cli("status", "--config", config)
    assert (ran.code, "error: " in ran.err) == (2, True)
    assert SECRET not in ran.err + cli("check", "--config", config, "--format", "json").out


@pytest.mark.parametrize("form", ["noc:{}@{}/sla", "noc@{1}/sla?password={0}"])
def test_a_database_that_is_away_is_named_without_its_password(tmp_path, form):
    with socket.socket() as closed:  # ours, and not listening
        closed.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{closed.getsockname()[1]}"
        ran = SiteFolder(tmp_path, url="postgresql://" + form.format(SECRET, address)).cli("status")
    assert (ran.code, address in ran.err, SECRET in ran.err) == (1, True, False)


def test_a_running_daemon_shows_none_of_its_secrets(tmp_path, postgres):
    with router("Gi0/1") as (_, device):
        circuits = f"circuit,device,interface,auth\nosaka,{device},Gi0/1,a\nkobe,{device},Gi0/2,b\n"
        tables = (
            f'http.read_token = "{SECRET}-read"\n[snmp]\ninterval = "1s"\ntimeout = "500ms"\n'
            f'[snmp.auth.a]\ncommunity = "lab-community"\n[snmp.auth.b]\ncommunity = "{SECRET}"\n'
        )
        site = SiteFolder(tmp_path, circuits=circuits, tables=tables, url=postgres.new_database())
        with site.daemon() as process:
            eventually(lambda: site.metric("up", circuit="osaka") == 1)
            eventually(lambda: '"unreachable"' in site.request("/api/v1/circuits/kobe")[1])
            paths = ["/", "/metrics", "/readyz", "/api/v1/overview", "/api/v1/circuits"]
            answers = [site.request(path) for path in paths]
            assert {status for status, _ in answers} == {200}
            answers += [site.request("/", token=SECRET), site.request("/api/v1/tickets", b"{")]

            # A token pasted with a stray control character makes the request malformed.
            with socket.create_connection(("127.0.0.1", site.port)) as client:
                client.sendall(
                    f"GET / HTTP/1.1\r\nAuthorization: Bearer {TOKEN}\1\r\n\r\n".encode()
                )
                assert b" 400 " in client.recv(100)

            site.configure(tables=tables + f'[mqtt]\nurl = "mqtt://noc:{SECRET}@127.0.0.1"\n')
            site.reload(process)
    log = site.log.read_text()
    assert "reload refused" in log
    assert "malformed request" in log
    shown = log + "".join(text for _, text in answers)
    assert [each for each in (SECRET, TOKEN, PASSWORD, "lab-community") if each in shown] == []


def certificate(folder, name):
    made = [folder / f"{name}.pem", folder / f"{name}.key"]
    command = "req -x509 -nodes -days 2 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1"
    command += " -subj /CN=broker -addext subjectAltName=IP:127.0.0.1"
    files = ["-out", made[0], "-keyout", made[1]]
    openssl = program("openssl", "openssl")
    subprocess.run([openssl, *command.split(), *files], check=True, capture_output=True)
    return made


@contextmanager
def guarded_broker(folder):
    cert, key = certificate(folder, "broker")
    passwords = folder / "passwords"
    command = [program("mosquitto_passwd", "mosquitto"), "-c", "-b", passwords, "noc", SECRET]
    subprocess.run(command, check=True, capture_output=True)
    settings = f"certfile {cert}\nkeyfile {key}\npassword_file {passwords}\nallow_anonymous false"
    broker = Mosquitto(folder, settings)
    with broker.running():
        yield broker, cert


def test_mqtt_takes_tls_and_a_password_and_a_wrong_one_stops_nothing_else(tmp_path):
    with guarded_broker(tmp_path) as (broker, trusted):

        def mqtt(password, ca_file):
            return (
                f'[mqtt]\nurl = "mqtts://127.0.0.1:{broker.port}"\nusername = "noc"\n'
                f'password = "{password}"\nca_file = "{ca_file}"\n'
            )

        def logged(words):
            return words in site.log.read_text()

        site = SiteFolder(tmp_path / "site", tables=mqtt(f"{SECRET}-wrong", trusted))
        with site.daemon() as process:
            eventually(lambda: logged("Not authorized"))
            assert site.request("/api/v1/tickets", TICKET)[0] == 200

            site.configure(tables=mqtt(SECRET, certificate(tmp_path, "stranger")[0]))
            site.reload(process)
            eventually(lambda: logged("certificate verify failed"))
            assert site.request("/readyz")[0] == site.request("/api/v1/tickets", TICKET)[0] == 200
            assert not logged("subscribed")

            site.configure(tables=mqtt(SECRET, trusted))
            site.reload(process)
            eventually(lambda: logged("subscribed"))
            broker.publish(
                "circuit-sla/tickets",
                [b"{not JSON", TICKET | {"restored_at": "2026-05-10 11:00"}],
                username="noc",
                password=SECRET,
                tls_context=ssl.create_default_context(cafile=trusted),
            )
            eventually(lambda: site.json("outages")[0]["end"])
            eventually(lambda: site.metric("messages_refused_total", channel="mqtt") == 1)
            assert "not JSON" in site.json("set-aside")["messages"][0]["reason"]
    assert not logged(SECRET)
