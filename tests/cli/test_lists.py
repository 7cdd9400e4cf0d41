"""A command takes several circuits wherever a file's cell does."""

import pytest

from tests.support.sites import ONE_CONTRACT, SiteFolder

OUTAGE = ("--reported", "2026-11-10 10:00", "--restored", "2026-11-10 12:00")
WINDOW = ("--start", "2026-11-10 09:00", "--end", "2026-11-10 13:00", "--uid", "W1")


@pytest.fixture
def site(tmp_path):
    more = "kobe,kobe,kddi-area-ethernet,343000,2025-04-01\nny,ny,ny,343000,2025-04-01\n"
    site = SiteFolder(tmp_path, ONE_CONTRACT + more, top='tariffs = "tariffs"')
    site.write("tariffs/ny.toml", 'extends = "kddi-area-ethernet"\ntimezone = "America/New_York"')
    return site


def causes(site):
    return {
        each["circuit"]: each["cause"] for each in site.json("outages", "--circuit", "kobe,osaka")
    }


@pytest.mark.parametrize(
    "circuits", ["--circuit osaka --circuit kobe", "--circuit osaka,kobe", "--circuit=OSAKA、kobe"]
)
def test_a_ticket_stands_on_every_circuit_that_it_names(site, circuits):
    ran = site.cli("ticket", "T1", *circuits.split(), *OUTAGE)
    assert "on osaka is closed" in ran.out and "on kobe is closed" in ran.out
    assert causes(site) == {"osaka": "carrier", "kobe": "carrier"}


def test_a_ticket_that_fails_on_one_circuit_is_stored_on_none(site):
    assert "'nara' is unknown" in site.cli("ticket", "T1", "--circuit", "osaka,nara", *OUTAGE).err
    site.cli("ticket", "T1", "--circuit", "osaka", *OUTAGE[:2])
    ran = site.cli("ticket", "T1", "--circuit", "osaka,kobe", *OUTAGE[2:])
    assert (ran.code, "T1 on kobe" in ran.err) == (2, True)
    assert [each["end"] for each in site.json("outages")] == [None]


def test_a_time_for_circuits_in_two_zones_needs_its_offset(site):
    ticket = ("ticket", "T1", "--circuit", "osaka,ny", "--reported")
    assert "different time zones" in site.cli(*ticket, "2026-11-10 10:00").err
    assert site.cli(*ticket, "2026-11-10 10:00+09:00").code == 0
    assert len(site.json("outages")) == 2


def test_a_window_is_added_and_cancelled_on_several_circuits(site):
    site.cli("ticket", "T1", "--circuit", "osaka,kobe", *OUTAGE)
    site.cli("maintenance", "add", "osaka,kobe", *WINDOW)
    assert causes(site) == {"osaka": "maintenance", "kobe": "maintenance"}
    site.cli("maintenance", "cancel", "osaka;kobe", "W1")
    assert causes(site) == {"osaka": "carrier", "kobe": "carrier"}
