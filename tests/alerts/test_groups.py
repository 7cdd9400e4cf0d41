"""What a hook with `group = true` gets, beside a hook that gets every event."""

import json
from collections import Counter
from datetime import timedelta

import pytest

from monitor.evidence.incidents import record_incident_ticket
from monitor.ledger import outbox
from tests.alerts.harness import HOOK, alerts_for, utc
from tests.support.facts import at, reading
from tests.support.sites import SiteFolder

PAGER = HOOK.replace("all", "pager")
GROUPED = PAGER + "group = true\n"
AUTH = '[snmp.auth.a]\ncommunity = "c"\n'
KDDI = [f"k{n:02}" for n in range(30)]
OTHERS = ["s0", "s1"]
FIRING, RESOLVED = "incident.firing", "incident.resolved"
ID = "kddi@20261110T0100Z"


def storm_site(make, hook=GROUPED, top='http.public_url = "https://sla.example.net/noc/"'):
    contracts = "contract,circuit,tariff,line_charge,start,carrier_id\n"
    contracts += "".join(f"{n},{n},kddi-area-ethernet,100000,2025-04-01,ID-{n}\n" for n in KDDI)
    contracts += "".join(f"{n},{n},shinetsu-vlan,50000,2025-04-01,\n" for n in OTHERS)
    circuits = "circuit,device,interface,auth,labels\n" + "".join(
        f"{name},192.0.2.{n + 1},Gi0/1,a,tier={n % 2}\n" for n, name in enumerate(KDDI + OTHERS)
    )
    return make(contracts=contracts, circuits=circuits, top=top, tables=HOOK + hook + AUTH)


def readings(when, state, names=KDDI, **more):
    return [reading(when, state, circuit=name, **more) for name in names]


async def paged(alerts, now, *facts):
    """The types of the events that the grouped hook gets at this moment."""
    await alerts.evaluate(now, *facts)
    alerts.events = await alerts.take("pager")
    return [event["type"] for event in alerts.events]


@pytest.fixture
async def alerts(tmp_path):
    async with alerts_for(storm_site(lambda **files: SiteFolder(tmp_path, **files))) as alerts:
        assert await paged(alerts, "00:01", *readings("00:00", "up", KDDI + OTHERS)) == []
        yield alerts


async def test_a_storm_is_one_message_an_update_and_one_resolution(alerts):
    for second in range(10):
        when = f"10:00:0{second}"
        assert await paged(alerts, when, *readings(when, "down", KDDI[second::10])) == []
    assert await paged(alerts, "10:00:14") == [FIRING]
    first = alerts.last
    assert (first["key"], first["carrier"]) == (f"incident/{ID}", "KDDI")
    assert first["severity"] == "critical"
    assert first["link"] == "https://sla.example.net/noc/?state=down&q=KDDI"
    assert first["summary"].startswith(
        "KDDI: 30 circuits are down since 2026-11-10 10:00:00 JST. "
        "Not reported to the carrier: 30. Circuit ids: ID-k00, ID-k01, "
    )
    assert "ID-k19 and 10 more. Their line charges are 3,000,000 JPY a month" in first["summary"]
    assert first["details"]["carrier_ids"].split(", ") == [f"ID-{name}" for name in KDDI]
    plain = Counter(event["type"] for event in await alerts.take("all"))
    assert plain == {"circuit_down.firing": 30, "outage_unreported.firing": 30}

    await record_incident_ticket(
        alerts.books, "T1", ID, at("10:05"), source="test", reported_at=at("10:05")
    )
    assert await paged(alerts, "10:05:01") == [FIRING]
    # KDDI pays 1/90 once availability is below 99.99%, and 10% more after an hour.
    assert alerts.last["details"].items() >= {"unreported": 0, "gain_JPY": "33330"}.items()
    assert await paged(alerts, "11:30", *readings("11:30", "up", KDDI[:29])) == [FIRING]
    assert "1 of 30 circuits are still down" in alerts.last["summary"]
    assert "Circuit ids: ID-k29." in alerts.last["summary"]
    assert (alerts.last["key"], alerts.last["details"]["total_JPY"]) == (first["key"], "333330")
    assert (await paged(alerts, "11:31", *readings("11:31", "up", KDDI[29:])))[0] == RESOLVED
    assert alerts.events[0]["data"]["key"] == first["key"]
    assert alerts.events[0]["data"]["ended_at"] == utc("11:31")


async def test_all_that_follows_two_hours_of_isolation_is_at_most_ten_messages(alerts):
    told = await paged(alerts, "10:00", *readings("10:00", "isolated"))
    for minutes in (0.1, 1, 2, 5, 15, 30, 56, 66, 90, 110):
        told += await paged(alerts, at("10:00") + timedelta(minutes=minutes))
        if minutes == 2:
            await record_incident_ticket(
                alerts.books, "T1", ID, at("10:03"), source="test", reported_at=at("10:03")
            )
    told += await paged(alerts, "12:00", *readings("12:00", "up"))
    told += await paged(alerts, "12:01")
    kinds = {event["data"]["kind"] for event in await alerts.take("all")}
    assert kinds >= {"device_unreachable", "outage_unreported", "band_near", "band_reached"}
    assert len(told) <= 10
    assert told.count(RESOLVED) == told.count("device_unreachable.resolved") == 1


async def test_a_lone_outage_waits_a_second_and_is_then_told_as_usual(alerts):
    assert await paged(alerts, "10:00", *readings("10:00", "down", ["k00"])) == []
    assert await paged(alerts, "10:00:01") == ["circuit_down.firing", "outage_unreported.firing"]
    assert alerts.events == await alerts.take("all")
    assert (alerts.last["carrier"], alerts.last["carrier_id"]) == ("KDDI", "ID-k00")
    assert alerts.events[0]["data"]["link"] == "https://sla.example.net/noc/circuit?name=k00"
    await paged(alerts, "10:30", *readings("10:30", "up", ["k00"]))
    assert alerts.events == await alerts.take("all") != []


async def test_each_carrier_has_its_own_and_a_lone_outage_does_not_wait_for_anothers(alerts):
    await paged(alerts, "10:00", *readings("10:00", "down", [*KDDI[:9], "s0"]))
    told = await paged(alerts, "10:00:01", *readings("10:00:01", "down", KDDI[9:]))
    assert told[0] == "circuit_down.firing"
    assert {event["data"]["circuit"] for event in alerts.events} == {"s0"}
    assert await paged(alerts, "10:00:06") == [FIRING]
    assert await paged(alerts, "10:01", *readings("10:01", "down", ["s1"])) == []
    assert await paged(alerts, "10:01:05") == [FIRING]
    assert alerts.last["key"] == "incident/shinetsu-joho@20261110T0100Z"
    assert alerts.last["details"]["carrier_ids"] == "s0, s1"
    # What was told alone is resolved alone.
    told = await paged(alerts, "10:01:30", *readings("10:01:30", "up", OTHERS))
    assert (told[0], told[-1]) == ("circuit_down.resolved", RESOLVED)
    assert {event["data"]["circuit"] for event in alerts.events} == {"s0", None}


async def test_a_later_outage_is_not_hidden_in_an_incident(alerts):
    await paged(alerts, "10:00", *readings("10:00", "down", KDDI[:20]))
    assert await paged(alerts, "10:00:05") == [FIRING]
    assert await paged(alerts, "10:03", *readings("10:03", "down", ["k25"])) == []
    assert (await paged(alerts, "10:03:01"))[0] == "circuit_down.firing"


async def test_a_restart_loses_and_repeats_nothing(new_site):
    async with alerts_for(storm_site(new_site)) as alerts:
        await paged(alerts, "00:01", *readings("00:00", "up", KDDI + OTHERS))
        assert await paged(alerts, "10:00", *readings("10:00", "down", [*KDDI, "s0"])) == []
        alerts.restart()
        told = await paged(alerts, "10:00:10")
        assert (told.count(FIRING), told.count("circuit_down.firing")) == (1, 1)
        alerts.restart()
        alerts.watch = ("10:03", "w2")
        assert await paged(alerts, "10:03") == []
        assert await paged(alerts, "10:04", *readings("10:04", "up", watch="w2")) == [RESOLVED]
        assert alerts.last["key"] == f"incident/{ID}"
        stored = await alerts.books.ledger.read(outbox.load_alert_states)
        groups = [json.loads(body) for (sort, _), body in stored.items() if sort == "group"]
        assert [list(group["members"]) for group in groups] == [["s0"]]


async def test_outages_that_were_over_before_they_were_told_are_one_notice(alerts):
    facts = [*readings("10:00", "down"), *readings("10:00:30", "up")]
    assert await paged(alerts, "10:01", *facts) == []
    assert await paged(alerts, "10:01:05") == ["incident.notice"]


async def test_a_few_silent_devices_are_told_one_by_one_and_many_together(alerts):
    await paged(alerts, "09:00", *readings("09:00", "unreachable", KDDI[:5]))
    assert await paged(alerts, "09:00:01") == ["device_unreachable.firing"] * 5
    assert alerts.last["carrier"] == "KDDI"
    await paged(alerts, "10:00", *readings("10:00", "unreachable", KDDI[5:]))
    assert await paged(alerts, "10:00:05") == ["device_unreachable.firing"]
    assert alerts.last["details"]["alerts"] == 25
    assert (
        await paged(alerts, "10:30", *readings("10:30", "up"))
        == ["device_unreachable.resolved"] * 6
    )


@pytest.mark.parametrize(
    ("routing", "circuits"),
    [
        ('labels = { tier = "1" }', 15),
        ('alerts = ["outage_unreported"]', 30),
        ('alerts = ["incident"]', 30),
        ('alerts = ["claim_due"]', None),
    ],
)
async def test_an_incident_follows_the_hooks_routing(alerts, routing, circuits):
    alerts.site.configure(tables=f"{GROUPED}{routing}\n{AUTH}")
    alerts.reload()
    await paged(alerts, "10:00", *readings("10:00", "down"))
    assert await paged(alerts, "10:00:05") == ([FIRING] if circuits else [])
    assert not circuits or alerts.last["details"]["circuits"] == circuits


@pytest.mark.parametrize(("before", "after"), [(PAGER, GROUPED), (GROUPED, PAGER)])
async def test_changing_group_during_a_storm_resolves_exactly_what_was_told(alerts, before, after):
    alerts.site.configure(tables=before + AUTH)
    alerts.reload()
    await alerts.evaluate("10:00", *readings("10:00", "down"))
    await paged(alerts, "10:00:05")
    fired = {event["data"]["key"] for event in alerts.events}
    alerts.site.configure(tables=after + AUTH)
    alerts.reload()
    told = await paged(alerts, "10:10", *readings("10:10", "up"))
    assert {event["data"]["key"] for event in alerts.events} == fired != set()
    assert all(each.endswith(".resolved") for each in told)


async def test_the_japanese_message_reads_in_yen(alerts):
    alerts.site.configure(top='language = "ja"', tables=GROUPED + AUTH)
    alerts.reload()
    await paged(alerts, "10:00", *readings("10:00", "down", KDDI[:2]))
    await paged(alerts, "10:00:05")
    assert alerts.last["summary"] == (
        "KDDI株式会社: 2026-11-10 10:00:00 JSTから2回線が故障中です。2回線が事業者へ未申告です。"
        "回線番号：ID-k00、ID-k01。回線使用料（月額）は合計200,000円で、当月の返還額は現在0円です。"
        f"インシデントID：{ID}"
    )
    assert alerts.last["carrier"] == "KDDI"
