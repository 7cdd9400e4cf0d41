"""The installed daemon, Debian's snmpd and Mosquitto, and a link that really goes down."""

from datetime import UTC, datetime, timedelta, timezone

import pytest

from tests.support.mosquitto import Mosquitto
from tests.support.processes import eventually, stop
from tests.support.sites import CONTRACT_HEADER, SiteFolder
from tests.support.snmpd import COMMUNITY, Namespace, snmpd

# Where it is about noon, so that the test never runs across the end of a month.
HOURS_AHEAD = 12 - datetime.now(UTC).hour
ZONE = f"Etc/GMT{-HOURS_AHEAD:+}"
SNMPD_LAG = timedelta(seconds=8)  # its cache, a poll, and a busy machine

NAMED = 'title = "t", clause = "c"'
COUNTING = f'{NAMED}, causes = ["carrier"], clock = "known"'
HOURLY = '{ above = "0s", amount = 1, pro_rata = "1h" }'
OWN_TARIFF = f"""
extends = "_japan"
name = "n"
carrier = "c"
timezone = "{ZONE}"
[rules]
repair = {{ kind = "outage", {COUNTING}, less_holds = true, bands = [{HOURLY}] }}
notice = {{ kind = "notice", {COUNTING}, bands = [{{ above = "30min", amount = 10 }}] }}
loss = {{ kind = "loss", {NAMED}, bands = [{{ above = "0.5%", amount = 100 }}] }}
jitter = {{ kind = "jitter", {NAMED}, bands = [{{ above = "10ms", amount = 1000 }}] }}
"""


def test_an_outage_a_ticket_samples_and_a_restart(tmp_path):
    with Namespace() as namespace, namespace.entered():
        namespace.add_link("wan0")
        broker = Mosquitto(tmp_path)
        with snmpd(tmp_path) as agent, broker.running():
            site = SiteFolder(
                tmp_path,
                CONTRACT_HEADER + "osaka,osaka,local,343000,2025-04-01\n",
                f"circuit,device,interface,auth\nosaka,{agent.device},wan0,lab\n",
                top=f'tariffs = "tariffs"\nmqtt.url = "{broker.url}"',
                tables=f'[snmp]\ninterval = "1s"\n[snmp.auth.lab]\ncommunity = "{COMMUNITY}"',
            )
            site.write("tariffs/local.toml", f'extends = "kddi-area-ethernet"\ntimezone = "{ZONE}"')
            live_through(site, namespace, broker)


def live_through(site, namespace, broker):
    with site.daemon() as daemon:
        eventually(lambda: site.metric("up", circuit="osaka") == 1)
        cut = datetime.now(UTC)
        namespace.set_link("wan0", up=False)
        eventually(lambda: site.metric("up", circuit="osaka") == 0)
        assert site.json("outages")[0]["end"] is None

        told = datetime.now(UTC)
        tickets = [{"ticket": "T1", "circuit": "osaka", "reported_at": told.isoformat()}]
        broker.publish("circuit-sla/tickets", [b"{not json", *tickets])
        eventually(lambda: site.json("outages")[0]["tickets"] == ["T1"])
        mended = datetime.now(UTC)
        namespace.set_link("wan0", up=True)
        eventually(lambda: site.metric("up", circuit="osaka") == 1)
        assert stop(daemon) == 0

    # The broker keeps these while the daemon is away. The first is sent twice.
    samples = [
        {"circuit": "osaka", "time": (cut - timedelta(hours=hours)).isoformat(), "rtt_ms": rtt}
        for hours, rtt in ((3, 9), (3, 9), (4, 13), (5, None))
    ]
    broker.publish("circuit-sla/latency", samples)
    began, ended = cut - timedelta(hours=2), cut - timedelta(hours=1)
    earlier = {"reported_at": began.isoformat(), "restored_at": ended.isoformat()}

    with site.daemon() as daemon:
        status, _ = site.request("/api/v1/tickets", {"ticket": "T0", "circuit": "osaka", **earlier})
        assert status == 200
        # One hour: 10% of 343,000, 1/90 for availability, and 1/30 for a mean of 11 ms.
        eventually(lambda: site.metric("refund", contract="osaka") == 34300 + 3811 + 11433)
        assert site.metric("latency_seconds", circuit="osaka") == pytest.approx(0.011)

        by_ticket, by_poll = site.json("outages")
        start, end = (datetime.fromisoformat(by_poll[edge]) for edge in ("start", "end"))
        assert cut - timedelta(seconds=1) <= start <= cut + SNMPD_LAG
        assert mended - timedelta(seconds=1) <= end <= mended + SNMPD_LAG
        assert datetime.fromisoformat(by_poll["known_at"]) == told
        assert (by_poll["cause"], by_poll["confirmed"]) == ("carrier", True)
        assert not by_ticket["confirmed"]
        down = 3600 + (end - start).total_seconds()
        assert site.metric("downtime_seconds", circuit="osaka") == pytest.approx(down)
        assert 0.9 < site.metric("availability_ratio", circuit="osaka") < 1
        assert stop(daemon) == 0

    month = f"{cut.astimezone(timezone(timedelta(hours=HOURS_AHEAD))):%Y-%m}"
    statement = site.statements(month)["osaka"]
    assert (statement["total"], statement["provisional"]) == ("49544", True)
    assert (statement["latency"]["sent"], statement["latency"]["received"]) == (3, 2)
    assert [each["payload"] for each in site.json("set-aside")["messages"]] == ["{not json"]
    assert "Traceback" not in site.log.read_text()


def test_holds_notices_and_jitter_arrive_by_mqtt_and_by_http(tmp_path):
    broker, start = Mosquitto(tmp_path), datetime.now(UTC) - timedelta(hours=8)

    def after(minutes):
        return (start + timedelta(minutes=minutes)).isoformat()

    def messages(circuit):
        told = {"reported_at": after(0), "restored_at": after(300), "notified_at": after(45)}
        held = {"ticket": circuit, "on_hold": f"{after(60)}/{after(180)}"}
        probed = {"time": after(400), "rtt_ms": 9, "sent": 100, "received": 99, "jitter_ms": 12}
        yield "tickets", {"circuit": circuit, **told, **held}
        yield "latency", {"circuit": circuit, **probed}

    contracts = "".join(f"{name},{name},own,3000,2025-04-01\n" for name in ("mqtt", "http"))
    top = f'tariffs = "tariffs"\nmqtt.url = "{broker.url}"'
    site = SiteFolder(tmp_path, CONTRACT_HEADER + contracts, top=top)
    site.write("tariffs/own.toml", OWN_TARIFF)
    with broker.running(), site.daemon():
        eventually(lambda: "subscribed to MQTT" in site.log.read_text())
        for kind, message in messages("mqtt"):
            broker.publish(f"circuit-sla/{kind}", [message])
        for kind, message in messages("http"):
            assert site.request(f"/api/v1/{kind}", message)[0] == 200
        # 5 h less 2 h on hold earn 3. Each other rule has a digit of its own.
        eventually(
            lambda: [site.metric("refund", contract=c) for c in ("mqtt", "http")] == [1113] * 2
        )
