from concurrent.futures import ThreadPoolExecutor

from tests.faults import harness
from tests.faults.harness import figures, rows_in, undisturbed
from tests.support.mosquitto import Mosquitto
from tests.support.processes import eventually
from tests.support.receiver import receiving
from tests.support.routers import POLLING, router
from tests.support.sites import SiteFolder

TOLD, MEASURED = harness.tickets(4, 30), harness.samples(4, 4000)
KEEP = 'ledger.keep_samples = "36000d"\n'


def test_the_standby_takes_over_polls_messages_closing_and_alerts(tmp_path, postgres):
    broker, url = Mosquitto(tmp_path), postgres.new_database()
    with broker.running(), receiving() as receiver, router("wan0") as (device, address):
        circuits = f"circuit,device,interface,auth\nspare,{address},wan0,lab\n"
        tables = POLLING + receiver.hook() + 'alerts = ["circuit_down", "statement_closed"]\n'
        # Only the standby finds November due, so it is the one that must close it.
        first, second = (
            SiteFolder(
                tmp_path / grace,
                harness.contracts(4),
                circuits,
                f'{KEEP}mqtt.url = "{broker.url}"\nclosing.grace = "{grace}"',
                tables,
                url,
            )
            for grace in ("36000d", "0s")
        )
        with first.daemon() as active, second.daemon(until="/healthz"):
            eventually(lambda: "standing by" in second.log.read_text())
            assert second.request("/readyz")[0] == 503
            eventually(lambda: first.metric("up", circuit="spare") == 1)
            eventually(lambda: first.metric("mqtt_connected") == 1)
            assert first.request("/api/v1/tickets", TOLD)[0] == 200
            receiver.answer = lambda _: 503
            device.set_link("wan0", up=False)
            eventually(lambda: receiver.requests)
            with ThreadPoolExecutor(1) as sender:
                sending = sender.submit(broker.publish, "circuit-sla/latency", MEASURED)
                eventually(lambda: rows_in(first, "samples"))
                active.kill()
                sending.result()
            receiver.answer = lambda _: 200

            eventually(lambda: second.metric("up", circuit="spare") == 0)
            device.set_link("wan0", up=True)
            eventually(lambda: rows_in(second, "samples") == len(MEASURED))

            def told():
                return sorted({event["id"]: event["type"] for event in receiver.taken}.values())

            eventually(lambda: len(told()) >= 6)
            assert told() == [
                *("circuit_down.firing", "circuit_down.resolved"),
                *["statement_closed.notice"] * 4,
            ]

    # The counters bridge the gap in polling, so it is one outage.
    assert len(second.json("outages", "--circuit", "spare")) == 1
    assert figures(second) == undisturbed(
        SiteFolder(tmp_path, harness.contracts(4)), TOLD, MEASURED
    )
    assert second.json("verify")["discrepancies"] == []
