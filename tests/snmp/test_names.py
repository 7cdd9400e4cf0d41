"""A circuit follows its interface's name, never its index."""

import itertools

import pytest
from structlog.testing import capture_logs

from probes.facts import LinkReading
from probes.snmp import mib
from probes.snmp.text import text
from tests.snmp.harness import circuit


async def test_two_interfaces_swapping_index_cause_no_downtime(either):
    router = await either.router("wan", "spare")
    router.set_link("spare", up=False)
    either.configure(circuit(router, "wan"))
    await either.poll(after=30)
    router.renumber(wan=2, spare=1)
    await either.poll(after=30)
    assert (either.states(), either.events()) == (["up"], [])
    router.set_link("wan", up=False)
    await either.poll(after=30)
    assert either.states() == ["up", "down"]
    assert "ifIndex=2" in either.of(LinkReading)[-1].detail


@pytest.mark.parametrize(
    "name", ["Fa0/1", "FastEthernet0/1", "大阪 N-123", "fa0/1", "FastEthernet 0/1", "Ｆａ０／１"]
)
@pytest.mark.parametrize("encoding", ["utf-8", "cp932", "euc_jp"])
async def test_an_interface_goes_by_its_name_description_or_alias(harness, name, encoding):
    router = await harness.router("Fa0/0", "Fa0/1")
    router.set("Fa0/1", mib.IF_DESCR, b"FastEthernet0/1")
    router.set("Fa0/1", mib.IF_ALIAS, "大阪 N-123".encode(encoding))
    router.set_link("Fa0/1", up=False)
    harness.configure(circuit(router, name))
    await harness.poll()
    assert harness.states() == ["down"]


@pytest.mark.parametrize(
    ("alias", "encoding"),
    [
        *itertools.product(
            ["大阪支店", "本社-名古屋 専用線", "KDDI バックアップ", "to 札幌DC", "回線"],
            ["utf-8", "cp932", "euc_jp"],
        ),
        ("㈱東京①", "cp932"),
        ("㈱東京①", "euc_jis_2004"),
        ("ﾄｳｷｮｳ", "cp932"),
        *itertools.product(
            ["Zürich", "Orléans", "Café", "São Paulo", "Größe", "Übach", "Liaison n° 3 à Besançon"],
            ["latin-1"],
        ),
    ],
)
def test_an_alias_is_readable_in_any_usual_encoding(alias, encoding):
    assert text(alias.encode(encoding)) == alias


@pytest.mark.parametrize("encoding", ["utf-8", "cp932", "euc_jp"])
def test_an_alias_cut_in_mid_letter_loses_only_that_letter(encoding):
    alias = "KDDI Wide Area Ethernet 大阪支店の回線"
    raw = alias.encode(encoding)
    for size in range(25, len(raw)):
        assert text(raw[:size]) == raw[:size].decode(encoding, "ignore").strip()


@pytest.mark.parametrize("encoding", ["cp932", "euc_jp"])
async def test_an_alias_that_reads_well_in_two_encodings_is_found_by_either(harness, encoding):
    router = await harness.router("Gi0/1")
    router.set("Gi0/1", mib.IF_ALIAS, "ｵｵｻｶ".encode(encoding))
    harness.configure(circuit(router, "ｵｵｻｶ"))
    await harness.poll()
    assert harness.states() == ["up"]


async def test_an_agent_that_drops_getbulk_is_read_and_not_asked_that_way_again(either):
    router = await either.watching("wan")
    router.drops_bulk = True
    (device,) = either.poller.devices.values()
    device.agent.session.timeout = 1
    assert await device.poll() is None
    router.renumber(wan=7)
    router.requests = 0
    await either.poll(after=30)
    assert either.states() == ["up"]
    assert router.requests == 4  # the stale poll, two GETNEXTs, and the new poll


async def test_an_alias_that_names_the_far_port_does_not_hide_our_own(harness):
    router = await harness.router("Gi0/1", "Gi0/2")
    router.set("Gi0/1", mib.IF_ALIAS, b"Gi0/2")
    router.set_link("Gi0/1", up=False)
    harness.configure(circuit(router, "Gi0/2"), circuit(router, "missing"))
    await harness.poll()
    assert harness.states("Gi0/2") == ["up"]


async def test_a_name_that_matches_nothing_says_so_once_with_the_nearest(harness):
    router = await harness.router("Gi0/1", "Loopback0")
    harness.configure(circuit(router, "Gi0/7"))
    with capture_logs() as logs:
        await harness.poll(after=30, times=5)
    (link_reading,) = harness.of(LinkReading)
    assert link_reading.state == "unknown"
    assert link_reading.detail == 'no interface is named "Gi0/7"; the nearest are Gi0/1'
    assert [entry["reason"] for entry in logs] == [link_reading.detail]


async def test_an_alias_that_comes_to_be_shared_lists_its_interfaces(harness):
    router = await harness.router("Gi0/1", "Gi0/2")
    router.set("Gi0/1", mib.IF_ALIAS, b"uplink")
    harness.configure(circuit(router, "uplink"))
    await harness.poll()
    router.set("Gi0/2", mib.IF_ALIAS, b"uplink")
    await harness.poll(after=3600)
    assert harness.states() == ["up", "unknown"]
    assert "2 interfaces: Gi0/1 (ifIndex 1), Gi0/2 (ifIndex 2)" in harness.facts[-1].detail


async def test_an_interface_that_vanishes_is_unknown_until_it_returns(harness):
    router = await harness.watching("pp1", "lan1")
    await harness.poll()
    objects = router.objects
    router.objects = {oid: value for oid, value in objects.items() if oid[-1] != 1}
    await harness.poll(after=30)
    router.objects = objects
    await harness.poll(after=30)
    assert harness.states("pp1") == ["up", "unknown", "up"]
    assert harness.states("lan1") == ["up"]


async def test_a_steady_poll_is_one_request_even_with_a_name_long_missing(harness):
    router = await harness.router(*(f"Gi0/{n}" for n in range(10)))
    harness.configure(*(circuit(router, name) for name in (*router.indexes, "missing")))
    await harness.poll(after=300, times=12)
    router.requests = 0
    await harness.poll(after=30, times=5)
    assert router.requests == 5


async def test_an_agent_whose_table_loops_is_an_error_and_no_hang(harness, monkeypatch):
    router = await harness.watching("wan")
    answer = router.answer
    monkeypatch.setattr(
        router, "answer", lambda v, r, _: answer(v, r._replace(position=1), (mib.IF_NAME,))
    )
    await harness.poll()
    assert "circle" in str(harness.failure)
