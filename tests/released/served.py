"""The part of the surface that a running daemon and a remote probe offer, observed from outside."""

import json
import time
from contextlib import ExitStack, contextmanager
from datetime import UTC, datetime, timedelta
from urllib.parse import quote
from zoneinfo import ZoneInfo

from paho.mqtt import client as mqtt
from prometheus_client.parser import text_string_to_metric_families

from tests.released.shapes import of_json
from tests.support.mosquitto import Mosquitto
from tests.support.processes import CIRCUIT_SLA, eventually, running
from tests.support.routers import POLLING, router
from tests.support.sites import SiteFolder

# The failing hook keeps a backlog, which some series need.
HOOKS = '[hooks.bus]\ntype = "mqtt"\n[hooks.failing]\ntype = "command"\nrun = ["false"]\n'
# Whether other alerts fire depends on the day of the month.
STEADY_ALERTS = ("circuit_down", "outage_unreported", "statement_closed")
# A remote probe's message, as the first release wrote it.
PROBE_MESSAGE = """{"id": "released", "follows": null,
"watches": [{"observer": "old", "watch": "w", "started_at": "NOW", "until": "NOW",
    "stopped": false}],
"readings": [{"circuit": "nara", "source": "", "recorded_at": null, "observer": "old", "watch": "w",
    "state": "down", "seen_at": "NOW", "since": "NOW", "proven": false, "port": "", "detail": ""}],
"events": [{"circuit": "nara", "source": "", "recorded_at": null, "event": "bounce", "at": "NOW",
    "detail": ""}],
"samples": [{"circuit": "nara", "source": "", "recorded_at": null, "time": "NOW", "sent": 1,
    "received": 1, "rtt_ns": 5000000}]}"""


def daemon(folder, expected, seconds=60):
    """Watches a busy site until it has shown all that is expected, or the time is up."""
    now = datetime.now(ZoneInfo("Asia/Tokyo"))
    last_month = (now.replace(day=1) - timedelta(days=1)).replace(day=27, hour=10)
    broker = Mosquitto(folder)
    with ExitStack() as stack:
        stack.enter_context(broker.running())
        heard = stack.enter_context(_listening(broker))
        device, address = stack.enter_context(router("wan0", "wan1", "wan2"))
        device.set_link("wan0", up=False)
        centre, remote = (_site(folder / name, address, broker, last_month) for name in "ab")
        _owe_a_refund(centre, last_month, now)
        probe = [CIRCUIT_SLA, "probe", "--name", "kansai", "--config", remote.config]
        stack.enter_context(running(probe, remote.log))
        stack.enter_context(centre.daemon())
        eventually(lambda: centre.metric("mqtt_connected") and centre.metric("up", circuit="kobe"))

        seen = set(_send_facts(centre, broker, last_month))
        assert centre.cli("close", "--month", f"{last_month:%Y-%m}").code == 0
        deadline = time.monotonic() + seconds
        while True:
            seen |= {*_metrics(centre), *_messages(heard), *_answers(centre, f"{last_month:%Y-%m}")}
            if (expected and expected <= seen) or time.monotonic() > deadline:
                return seen
            time.sleep(0.5)


def _site(folder, address, broker, start):
    contracts = "contract,circuit,tariff,line_charge,start\n" + "".join(
        f"{name},{name},kddi-area-ethernet,343000,{start:%Y-%m}-01\n" for name in ("osaka", "kobe")
    )
    contracts += f"nara,nara,softbank-intl-ethernet,343000,{start:%Y-%m}-01\n"
    circuits = (
        "circuit,device,interface,auth,poller,labels\n"
        f"osaka,{address},wan0,lab,,tier=1\nkobe,{address},wan1,lab,kansai,\n"
        f"nara,{address},wan2,lab,old,\n"
    )
    top = f'mqtt.url = "{broker.url}"\nclosing.grace = "0s"'
    return SiteFolder(folder, contracts, circuits, top=top, tables=POLLING + HOOKS)


def _owe_a_refund(site, past, now):
    """Gives nara a claim with a deadline, and a reported outage that nears a band."""
    down, up, again = (t.isoformat() for t in (past, past + timedelta(hours=9), now))
    rows = f"T2,nara,{down},{down},{up}\nT3,nara,{again},{again},\n"
    site.load("tickets", f"ticket,circuit,started_at,reported_at,restored_at\n{rows}")
    assert site.cli("close", "--month", f"{past:%Y-%m}", "--contract", "nara").code == 0


@contextmanager
def _listening(broker):
    """Yields a list that gathers every message at the broker."""
    heard, subscribed = [], []
    client = mqtt.Client(mqtt.CallbackAPIVersion.VERSION2)
    client.on_message = lambda _client, _data, message: heard.append(message)
    client.on_subscribe = lambda *_: subscribed.append(True)
    client.connect("127.0.0.1", broker.port)
    client.subscribe("#")
    client.loop_start()
    try:
        eventually(lambda: subscribed)
        yield heard
    finally:
        client.disconnect()
        client.loop_stop()


def _send_facts(site, broker, past):
    """Sends each kind by HTTP and by MQTT. `facts_total` then shows which were taken."""
    now, hour = datetime.now(UTC), timedelta(hours=1)
    times = {"started_at": past, "reported_at": past, "restored_at": past + 3 * hour}
    messages = {
        "tickets": {"ticket": "T1", "circuit": "osaka", **times},
        "latency": {"circuit": "osaka", "time": now, "rtt_ms": 5},
        "maintenance": {"circuit": "kobe", "start": now - hour, "end": now + hour},
    }
    for kind, message in messages.items():
        body = json.dumps(message, default=datetime.isoformat).encode()
        yield from _answer(site, f"/api/v1/{kind}", body=body)
        broker.publish(f"circuit-sla/{kind}", [body])
    old = PROBE_MESSAGE.replace("NOW", now.isoformat()).encode()
    broker.publish("circuit-sla/probes/old/facts", [old])
    correction = {"outage": f"osaka@{past + hour:%Y-%m-%d %H:%M}", "cause": "carrier"}
    yield from _answer(site, "/api/v1/corrections", body=correction | {"reason": "Report"})
    yield from _answer(site, "/api/v1/tickets", body=b"{")


def _answers(site, month):
    outage = quote(site.json("outages", "--circuit", "osaka")[0]["id"], safe="")
    for route in (
        *("/healthz", "/readyz", "/metrics", "/static/pages.css"),
        *("/?q=osaka&state=down&page=1", "/circuit?name=osaka&month={month}"),
        *("/outage?id={outage}", "/statements?month={month}&q=osaka"),
        "/statement?contract=osaka&month={month}&revision=1",
        *(f"/report?month={{month}}&format={each}" for each in ("html", "xlsx", "csv")),
        *("/api/v1/overview", "/api/v1/circuits", "/api/v1/circuits/osaka", "/api/v1/claims"),
        *("/api/v1/outages", "/api/v1/outages/{outage}", "/api/v1/statements/{month}"),
    ):
        yield from _answer(site, route, month=month, outage=outage)
    yield f"GET /api/v1/openapi.json {site.request('/api/v1/openapi.json')[0]}"
    yield from of_json("status ", site.json("status"))


def _answer(site, route, body=None, **names):
    """The status and, for a write, the keys. The keys of what is read are in openapi.json."""
    try:
        status, text = site.request(route.format(**names), body)
    except UnicodeDecodeError:  # a workbook
        status, text = 200, ""
    path = f"{'GET' if body is None else 'POST'} {route} {status}"
    yield path
    if body is not None:
        yield from of_json(f"{path} ", json.loads(text))


def _metrics(site):
    for family in text_string_to_metric_families(site.request("/metrics")[1]):
        for sample in family.samples:
            if sample.name.startswith("circuit_sla_"):
                yield f"metric {sample.name}: {family.type}"
                yield from (f"metric {sample.name} {{{label}}}" for label in sample.labels)
                fixed = sorted(sample.labels.keys() & {"channel", "kind", "reason", "result"})
                if values := ",".join(f"{label}={sample.labels[label]}" for label in fixed):
                    yield f"metric {sample.name} {{{values}}}"


def _messages(heard):
    for message in list(heard):
        path = f"mqtt {message.topic}"
        if message.topic == "circuit-sla/probes/old/stored":
            yield f"{path} = {message.payload.decode()}"
        elif message.topic == "circuit-sla/probes/kansai/stored":
            yield path
        elif message.topic.endswith(("/kansai/facts", *STEADY_ALERTS)):
            yield from of_json(f"{path} ", json.loads(message.payload))
