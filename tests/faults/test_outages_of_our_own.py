"""The broker, the database and the disk fail under a running daemon."""

import signal
import subprocess
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.faults import harness
from tests.faults.harness import UNHURRIED, figures, rows_in, undisturbed
from tests.support.mosquitto import Mosquitto
from tests.support.postgres import PASSWORD, Postgres
from tests.support.processes import CIRCUIT_SLA, eventually, program, stop
from tests.support.routers import POLLING, router
from tests.support.sites import SiteFolder

TOLD, MEASURED = harness.tickets(4, 30), harness.samples(4, 3000)
LATENCY = "circuit-sla/latency"


@pytest.fixture
def broker(tmp_path):
    return Mosquitto(tmp_path)


def site_on(broker, folder, **options):
    return SiteFolder(
        folder, harness.contracts(4), top=f'{UNHURRIED}mqtt.url = "{broker.url}"', **options
    )


def subscribed(site, times=1):
    eventually(lambda: site.log.read_text().count("subscribed to MQTT") >= times)


def assert_nothing_lost(site, folder, measured=MEASURED):
    eventually(lambda: rows_in(site, "samples") == len(measured), timeout=120)
    assert figures(site) == undisturbed(
        SiteFolder(folder / "calm", harness.contracts(4)), TOLD, measured
    )


def test_the_broker_is_away_at_first_and_restarts_later(broker, tmp_path):
    site = site_on(broker, tmp_path)
    with site.daemon() as daemon:
        assert site.request("/api/v1/tickets", TOLD)[0] == 200
        with broker.running():
            subscribed(site)
            daemon.send_signal(
                signal.SIGSTOP
            )  # so that the broker goes down with messages in flight
            broker.publish(LATENCY, MEASURED[:2000])
        daemon.send_signal(signal.SIGCONT)
        assert site.request("/readyz")[0] == 200
        with broker.running():
            broker.publish(LATENCY, MEASURED[2000:])
            assert_nothing_lost(site, tmp_path)


def test_a_burst_of_30_000_messages(broker, tmp_path):
    site, burst = site_on(broker, tmp_path), harness.samples(4, 30_000)
    with broker.running(), site.daemon():
        subscribed(site)
        broker.publish(LATENCY, burst)
        assert site.request("/api/v1/tickets", TOLD)[0] == 200
        assert_nothing_lost(site, tmp_path, burst)


def test_the_database_crashes_and_comes_back(broker, tmp_path, request):
    postgres = Postgres()
    request.addfinalizer(postgres.remove)
    postgres.start()
    site = site_on(broker, tmp_path, url=postgres.new_database())
    with broker.running(), site.daemon(), ThreadPoolExecutor(1) as sender:
        subscribed(site)
        assert site.request("/api/v1/tickets", TOLD[:10])[0] == 200
        sending = sender.submit(broker.publish, LATENCY, MEASURED)
        postgres.stop(signal.SIGQUIT)
        sending.result()
        assert site.request("/api/v1/tickets", TOLD[10:])[0] == 503
        assert (site.request("/readyz")[0], site.request("/healthz")[0]) == (503, 200)
        away = site.cli("outages")
        assert (away.code, "cannot be used" in away.err) == (1, True)

        postgres.start()
        eventually(lambda: site.request("/api/v1/tickets", TOLD[10:])[0] == 200)
        assert site.request("/readyz")[0] == 200
        assert_nothing_lost(site, tmp_path)
    assert PASSWORD not in site.log.read_text() + away.err


@pytest.fixture
def small_disk(tmp_path):
    disk = tmp_path / "disk"
    disk.mkdir()
    mount = [program("mount", "mount"), "-t", "tmpfs", "-o", "size=16m", "tmpfs", disk]
    if subprocess.run(mount, capture_output=True, check=False).returncode:
        pytest.skip("needs root, to mount a small disk")
    yield disk
    subprocess.run([program("umount", "mount"), "--lazy", disk], check=True)


def test_a_full_disk_is_refused_and_recovered_from(broker, small_disk, tmp_path):
    site = site_on(broker, small_disk)  # the log is on it too
    with broker.running(), site.daemon() as daemon:
        subscribed(site)
        assert site.request("/api/v1/tickets", TOLD[:10])[0] == 200
        filler = small_disk / "filler"
        with pytest.raises(OSError, match="No space"):
            filler.write_bytes(bytes(16 << 20))
        broker.publish(LATENCY, MEASURED)
        eventually(lambda: site.request("/readyz")[0] == 503)
        assert site.request("/api/v1/tickets", TOLD[10:])[0] == 503

        filler.unlink()
        eventually(lambda: site.request("/readyz")[0] == 200)
        assert site.request("/api/v1/tickets", TOLD[10:])[0] == 200
        assert_nothing_lost(site, tmp_path)
        assert stop(daemon) == 0


def test_what_is_polled_while_the_disk_is_full_is_kept(small_disk):
    with router("wan0") as (device, address):
        circuits = f"circuit,device,interface,auth\nosaka,{address},wan0,lab\n"
        site = SiteFolder(small_disk, circuits=circuits, tables=POLLING)
        with site.daemon():
            eventually(lambda: site.metric("up", circuit="osaka") == 1)
            with pytest.raises(OSError, match="No space"):
                (small_disk / "filler").write_bytes(bytes(16 << 20))
            eventually(lambda: site.request("/readyz")[0] == 503)
            for up in (False, True):
                polls = site.metric("poll_duration_seconds_count")
                device.set_link("wan0", up)
                eventually(
                    lambda polls=polls: site.metric("poll_duration_seconds_count") >= polls + 2
                )
            (small_disk / "filler").unlink()
            eventually(lambda: [o["end"] is not None for o in site.json("outages")] == [True])


def test_a_second_daemon_on_one_sqlite_ledger_is_refused(tmp_path):
    site = SiteFolder(tmp_path)
    with site.daemon() as first:
        command = [CIRCUIT_SLA, "run", "--config", site.config]
        second = subprocess.run(command, capture_output=True, text=True, timeout=60, check=False)
        assert second.returncode == 1
        assert f"another circuit-sla (process {first.pid}) is running" in second.stderr
        assert site.request("/readyz")[0] == 200
