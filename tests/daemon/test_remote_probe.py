import json
import shutil
import signal
from datetime import UTC, datetime, timedelta

import pytest

from probes.parsing.problems import InputError
from probes.remote.protocol import Batch, parse_batch
from probes.remote.spool import Spool
from tests.support.facts import at, reading, sample, watch
from tests.support.mosquitto import Mosquitto
from tests.support.processes import CIRCUIT_SLA, eventually, running, stop
from tests.support.routers import POLLING, router
from tests.support.sites import SiteFolder


def sites(folder, circuits, broker):
    top = f'mqtt.url = "{broker.url}"'
    return (
        SiteFolder(folder / name, circuits=circuits, top=top, tables=POLLING)
        for name in ("centre", "remote")
    )


def test_what_a_probe_sees_while_cut_off_fills_in_when_it_returns(tmp_path):
    broker = Mosquitto(tmp_path)
    with router("wan0") as (device, address):
        circuits = f"circuit,device,interface,auth,poller\nosaka,{address},wan0,lab,kansai\n"
        centre, remote = sites(tmp_path, circuits, broker)
        (remote.folder / "contracts.csv").unlink()  # a probe has no need of them
        probe = [CIRCUIT_SLA, "probe", "--name", "kansai", "--config", remote.config]
        spool = remote.folder / "var/spool/kansai"

        def spooled(state):
            try:
                return any(
                    f'"state":"{state}"' in each.read_text() for each in spool.glob("*.json")
                )
            except FileNotFoundError:
                return False

        with centre.daemon():
            with running(probe, remote.log) as process:
                with broker.running():
                    eventually(lambda: centre.metric("up", circuit="osaka") == 1)
                    eventually(lambda: not spooled("up"))
                cut = datetime.now(UTC)
                device.set_link("wan0", up=False)
                eventually(lambda: spooled("down"))
                mended = datetime.now(UTC)
                device.set_link("wan0", up=True)
                eventually(lambda: spooled("up"))
                eventually(lambda: centre.metric("up", circuit="osaka") is None)
                assert centre.json("outages") == []
                process.kill()

            with running(probe, remote.log) as process, broker.running():
                eventually(lambda: centre.metric("up", circuit="osaka") == 1)
                (outage,) = centre.json("outages")
                for edge, real in (("start", cut), ("end", mended)):
                    assert abs(datetime.fromisoformat(outage[edge]) - real) < timedelta(seconds=1)
                assert stop(process) == 0
                assert list(spool.glob("*.json")) == []


def test_a_restored_ledger_does_not_stretch_a_stale_state_over_what_it_lost(tmp_path):
    broker, backup = Mosquitto(tmp_path), tmp_path / "backup.sqlite"
    with router("wan0", "wan1") as (device, address), broker.running():
        header = "circuit,device,interface,auth,poller\n"
        circuits = f"{header}osaka,{address},wan0,lab,kansai\nkobe,{address},wan1,lab,kansai\n"
        centre, remote = sites(tmp_path, circuits, broker)
        probe = [CIRCUIT_SLA, "probe", "--name", "kansai", "--config", remote.config]

        def await_state(circuit, up):
            eventually(lambda: centre.metric("up", circuit=circuit) == up)

        with running(probe, remote.log) as process:
            with centre.daemon():
                await_state("osaka", 1)
                device.set_link("wan0", up=False)
                await_state("osaka", 0)
                assert centre.cli("backup", backup).code == 0
                backed_up = datetime.now(UTC)
                for circuit, port, up in (("osaka", "wan0", 1), ("kobe", "wan1", 0)):
                    device.set_link(port, up=bool(up))
                    await_state(circuit, up)
            shutil.rmtree(centre.folder / "var")
            (centre.folder / "var").mkdir()
            backup.rename(centre.folder / "var/ledger.sqlite")

            with centre.daemon():
                await_state("osaka", 1)
                await_state("kobe", 0)
                ends = {outage["circuit"]: outage["end"] for outage in centre.json("outages")}
                assert datetime.fromisoformat(ends["osaka"]) <= backed_up
                assert ends["kobe"] is None

                remote.write("circuits.csv", header)
                process.send_signal(signal.SIGHUP)
                await_state("kobe", None)


def test_a_batch_ends_where_a_spool_file_is_missing(tmp_path):
    spool = Spool(tmp_path / "spool")
    down, up, beat = reading("10:00", "down"), reading("10:05", "up"), watch("10:00", "11:00")
    for fact in (down, up, beat):
        spool.add([fact])
    sorted(tmp_path.glob("spool/*.json"))[1].unlink()
    for follows, facts in ((None, [down]), (up, [beat])):
        paths, batch = spool.oldest()
        assert (batch.follows, batch.facts) == (follows, facts)
        spool.remove(paths)
    shutil.rmtree(tmp_path / "spool")
    spool.add([down])
    assert spool.oldest()[1].facts == [down]


def test_a_probe_needs_circuits_of_its_own(tmp_path):
    ran = SiteFolder(tmp_path).cli("probe", "--name", "kansai")
    assert (ran.code, "no circuit has the poller 'kansai'" in ran.err) == (2, True)


def test_a_quiet_spool_stays_small_and_outlives_its_process(tmp_path):
    spool = Spool(tmp_path)
    spool.add([reading("10:00", "down")])
    for minute in range(1, 50):
        spool.add([watch("10:00", f"10:{minute:02}", stopped=False)])
    (tmp_path / f"{0:016}.json").write_text('{"readings": [')
    paths, batch = Spool(tmp_path).oldest()
    assert batch.facts == [reading("10:00", "down"), watch("10:00", "10:49", stopped=False)]
    assert (len(paths), len(list(tmp_path.glob("*.damaged")))) == (2, 1)


@pytest.mark.parametrize(
    ("fact", "change", "complaint"),
    [
        (reading("10:00", "up"), {}, "another observer"),
        (reading("10:00", "up"), {"booted_at": "2026-11-10T09:00:00"}, "UTC"),
        (reading("10:00", "up"), {"observer": "kansai", "poll_seconds": 1e99}, "between polls"),
        (sample("10:00"), {"jitter_ns": -1}, "impossible"),
        (sample("13:00"), {}, "in the future"),
        (sample("10:00"), {"time": "2026-11-10T10:00:00"}, "UTC"),
        (sample("10:00"), {"received": 2}, "impossible"),
        (sample("10:00"), {"sent": "many"}, "not a batch"),
    ],
)
def test_the_centre_refuses_a_bad_batch(fact, change, complaint):
    batch = json.loads(Batch.of([fact]).model_dump_json())
    (batch["samples"] or batch["readings"])[0].update(change)
    with pytest.raises(InputError, match=complaint):
        parse_batch(json.dumps(batch).encode(), "kansai", at("12:00"))
