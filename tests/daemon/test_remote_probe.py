import json
from datetime import UTC, datetime, timedelta

import pytest

from probes.problems import InputError
from probes.remote.parcel import Parcel, open_parcel
from probes.remote.spool import Spool
from tests.support.facts import at, reading, sample, watch
from tests.support.mosquitto import Mosquitto
from tests.support.processes import CIRCUIT_SLA, eventually, running, stop
from tests.support.routers import POLLING, router
from tests.support.sites import Site


def test_what_a_probe_sees_while_cut_off_fills_in_when_it_returns(tmp_path):
    broker = Mosquitto(tmp_path)
    with router("wan0") as (device, address):
        circuits = f"circuit,device,interface,auth,poller\nosaka,{address},wan0,lab,kansai\n"
        centre, remote = (
            Site(
                tmp_path / name, circuits=circuits, top=f'mqtt.url = "{broker.url}"', tables=POLLING
            )
            for name in ("centre", "remote")
        )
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


def test_a_probe_needs_circuits_of_its_own(tmp_path):
    ran = Site(tmp_path).cli("probe", "--name", "kansai")
    assert (ran.code, "no circuit has the poller 'kansai'" in ran.err) == (2, True)


def test_a_quiet_spool_stays_small_and_outlives_its_process(tmp_path):
    spool = Spool(tmp_path)
    spool.add([reading("10:00", "down")])
    for minute in range(1, 50):
        spool.add([watch("10:00", f"10:{minute:02}", stopped=False)])
    (tmp_path / f"{0:016}.json").write_text('{"readings": [')
    paths, facts = Spool(tmp_path).oldest()
    assert facts == [reading("10:00", "down"), watch("10:00", "10:49", stopped=False)]
    assert (len(paths), len(list(tmp_path.glob("*.damaged")))) == (2, 1)


@pytest.mark.parametrize(
    ("fact", "change", "complaint"),
    [
        (reading("10:00", "up"), {}, "another observer"),
        (sample("13:00"), {}, "in the future"),
        (sample("10:00"), {"time": "2026-11-10T10:00:00"}, "UTC"),
        (sample("10:00"), {"received": 2}, "impossible"),
        (sample("10:00"), {"sent": "many"}, "no parcel"),
    ],
)
def test_the_centre_refuses_a_bad_parcel(fact, change, complaint):
    parcel = json.loads(Parcel.of([fact]).model_dump_json())
    (parcel["samples"] or parcel["readings"])[0].update(change)
    with pytest.raises(InputError, match=complaint):
        open_parcel(json.dumps(parcel).encode(), "kansai", at("12:00"))
