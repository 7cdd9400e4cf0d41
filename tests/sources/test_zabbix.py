"""History and events from Debian's Zabbix 6.0, and through a stand-in for 7's way of signing in."""

import json

import pytest

from tests.sources.harness import november, outages, seen_seconds, site_of, source, span, synced
from tests.sources.stand_ins import serving, zabbix_7
from tests.support.history import during, every, seconds
from tests.support.sites import jst
from tests.support.zabbix import Zabbix

OLD, OLD_FAULT = span("05 08:00", "05 11:00"), span("05 08:30", "05 10:00")
KEPT, FAULT = span("10 08:00", "10 14:00"), span("10 10:00", "10 12:10")
SILENCE, LOSSY = span("10 13:00", "10 13:30"), span("10 08:00", "10 08:10")
SINCE, NOW = span("04 00:00", "12 18:00")
STATUS, UPTIME = "net.if.status[ifOperStatus.{}]", "system.net.uptime[sysUpTime.0]"
FLOAT, UNSIGNED = 0, 3


def set_up(zabbix):
    """Items with the stock templates' keys, names and tags, but which take values that are sent."""
    interface = {"type": 1, "main": 1, "useip": 1, "ip": "127.0.0.1", "dns": "", "port": "10050"}
    host = {"host": "osaka rt", "name": "大阪", "groups": [{"groupid": "2"}]}
    (host_id,) = zabbix.call("host.create", host | {"interfaces": [interface]})["hostids"]

    def item(key, name="ping", value_type=UNSIGNED, **more):
        common = {"hostid": host_id, "type": 2, "history": "9000d"}
        return {"key_": key, "name": name, "value_type": value_type, **common, **more}

    def status(index, name, alias, **more):
        return item(STATUS.format(index), f"Interface {name}({alias}): Operational status", **more)

    heartbeat = {"type": 20, "params": "1h", "error_handler": 0, "error_handler_params": ""}
    tags = [{"tag": "interface", "value": "Gi0/1"}, {"tag": "description", "value": "KDDI (main)"}]
    items = [
        status(1, "Gi0/1", "KDDI (main)", tags=tags),
        status(2, "Gi0/2", "spare", preprocessing=[heartbeat]),
        item(UPTIME, "Uptime (network)"),
        *(item(key, value_type=FLOAT) for key in ("icmppingloss", "icmppingsec")),
    ]
    zabbix.call("item.create", items)
    last = f"last(/osaka rt/{STATUS.format(1)})"
    triggers = {"Link down": f"{last}=2", "Lower speed": f"{last}<>2"}
    zabbix.call(
        "trigger.create", [{"description": n, "expression": e} for n, e in triggers.items()]
    )


def values():
    for time in (*every(*OLD, step=600), *every(*KEPT)):
        down = during(time, OLD_FAULT, FAULT)
        if not during(time, SILENCE):
            yield "osaka rt", STATUS.format(1), time, 1 + down
        yield "osaka rt", STATUS.format(2), time, 1 + down
        yield "osaka rt", "icmppingloss", time, 100 if down else 33.3333 * during(time, LOSSY)
        yield "osaka rt", "icmppingsec", time, 0 if down else 0.009
    for time in every(*KEPT, step=30, offset=7):
        yield "osaka rt", UPTIME, time, time - seconds(jst("2026-10-01 00:00"))


@pytest.fixture(scope="module")
def zabbix(tmp_path_factory, postgres):
    with Zabbix(tmp_path_factory.mktemp("zabbix"), postgres).api() as server:
        set_up(server)
        server.take_in(list(values()))
        for table in ("history", "history_uint"):  # as the housekeeper does
            server.sql(f"delete from {table} where clock < {seconds(KEPT[0])}")
        yield server


def site_for(folder, url, token, *rows):
    return site_of(folder, source(url, "zabbix", more=f'token = "{token}"'), *rows)


async def test_history_gives_states_and_events_stand_in_where_it_is_gone(zabbix, tmp_path):
    site = site_for(tmp_path, zabbix.url, zabbix.token, "a,osaka rt,Gi0/1,", "b,大阪,KDDI (main),")
    assert (await synced(site, SINCE, NOW)).problems == []
    for statement in (await november(site)).values():
        assert outages(statement) == [(*OLD_FAULT, "carrier"), (*FAULT, "carrier")]
        codes = [[doubt.code for doubt in each.doubts] for each in statement.outages]
        assert codes == [["inferred"], []]
        # The old outage, and the hours that are kept but for their silence. Trends say nothing.
        assert seen_seconds(statement) == (90 + 330) * 60
    assert (await synced(site, SINCE, NOW, again=True)).value.sources[0].new == 0


async def test_silence_is_no_gap_where_unchanged_values_are_discarded(zabbix, tmp_path):
    site = site_for(tmp_path, zabbix.url, zabbix.token, "a,osaka rt,Gi0/2,")
    await synced(site, SINCE, NOW)
    statement = (await november(site))["a"]
    assert outages(statement) == [(*FAULT, "carrier")]
    assert 6 * 3600 <= seen_seconds(statement) <= 7 * 3600  # no longer than a heartbeat holds


async def test_pings_give_latency_and_loss_and_a_failure_is_never_0_ms(zabbix, tmp_path):
    site = site_for(tmp_path, zabbix.url, zabbix.token, "a,,,127.0.0.1")
    await synced(site, SINCE, NOW)
    statement = (await november(site))["a"]
    assert outages(statement) == [(*FAULT, "carrier")]
    latency = statement.latency
    assert (latency.mean_ms, latency.sent, latency.received) == (9, 3 * 360, 3 * 230 - 10)


async def test_zabbix_7_is_sent_the_token_in_a_header_and_is_only_read(zabbix, tmp_path):
    with serving(zabbix_7(zabbix.url)) as seven:
        site = site_for(tmp_path, seven.url, zabbix.token, "a,osaka rt,Gi0/1,")
        assert (await synced(site, SINCE, NOW)).problems == []
    assert len((await november(site))["a"].outages) == 2
    called = {json.loads(request.body)["method"] for request in seven.requests}
    kinds = ("host", "item", "history", "trigger", "event")
    assert called == {"apiinfo.version", *(f"{kind}.get" for kind in kinds)}


async def test_a_wrong_token_is_an_error_though_the_status_is_200(zabbix, tmp_path):
    result = await synced(site_for(tmp_path, zabbix.url, "0" * 64, "a,osaka rt,Gi0/1,"), SINCE, NOW)
    assert "it refused host.get" in result.value.sources[0].error


def test_discover_lists_the_status_items(zabbix, tmp_path):
    ran = site_for(tmp_path, zabbix.url, zabbix.token).cli("discover", "--source", "noc")
    assert [line.split(",")[:4] for line in ran.out.splitlines()[1:]] == [
        ["osaka rt-1", "noc", "osaka rt", "Gi0/1"],
        ["osaka rt-2", "noc", "osaka rt", "Gi0/2"],
    ]
