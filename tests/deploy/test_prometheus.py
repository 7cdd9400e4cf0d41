import json
import math
from contextlib import ExitStack
from datetime import UTC, datetime, timedelta

import pytest

from monitor.hooks.runner import Runner
from monitor.hooks.stats import HookStats
from tests.alerts.harness import alerts_for
from tests.support.facts import reading
from tests.support.processes import eventually
from tests.support.prometheus import DEPLOY, Alertmanager, Prometheus, promtool, shipped
from tests.support.receiver import receiving
from tests.support.routers import POLLING, router
from tests.support.sites import CONTRACT_HEADER, SiteFolder

# Two contracts, so that one outage both waits for a report and has a band and a claim ahead.
CONTRACTS = (
    CONTRACT_HEADER
    + "waits,osaka,kddi-area-ethernet,343000,2025-04-01\n"
    + "runs,osaka,arteria-access,200000,2025-04-01\n"
)


def hook_to(alertmanager):
    return f'[hooks.all]\ntype = "alertmanager"\nurl = "http://{alertmanager.address}"\n'


def dashboard_queries():
    for path in sorted(DEPLOY.glob("grafana/dashboards/*.json")):
        for panel in json.loads(path.read_text())["panels"]:
            for target in panel["targets"]:
                yield target["expr"].replace("$circuit", "osaka").replace("$__rate_interval", "1m")


def test_an_outage_arrives_and_resolves_by_both_roads_and_fills_the_dashboards(tmp_path):
    with ExitStack() as stack:
        noc = stack.enter_context(receiving())
        alertmanager = stack.enter_context(Alertmanager(tmp_path / "am").running(noc.url))
        device, address = stack.enter_context(router("Gi0/1"))
        circuits = f"circuit,device,interface,auth,labels\nosaka,{address},Gi0/1,lab,site=west\n"
        tables = 'http.read_token = "reader"\n' + POLLING + hook_to(alertmanager)
        site = SiteFolder(tmp_path / "site", CONTRACTS, circuits, tables=tables)
        # A closed month with a refund, for the charts of money owed and credited.
        past = "T0,osaka,2025-05-10 10:00,2025-05-10 12:00"
        site.load("tickets", f"ticket,circuit,reported_at,restored_at\n{past}\n")
        assert site.cli("close", "--month", "2025-05", "--no-reports").code == 0
        stack.enter_context(site.daemon())
        prometheus = stack.enter_context(
            Prometheus(tmp_path / "prom").running(f"127.0.0.1:{site.port}", "reader", alertmanager)
        )

        def told(status, name):
            """By whom: the daemon's hook adds a key, and Prometheus's rules do not."""
            alerts = [alert for message in noc.taken for alert in message["alerts"]]
            return {
                "hook" if "key" in labels else "rule"
                for labels in (alert["labels"] for alert in alerts if alert["status"] == status)
                if labels["alertname"] == name and labels["circuit"] == "osaka"
            }

        eventually(lambda: prometheus.query('circuit_sla_up{circuit="osaka"}') == [1])
        earlier = datetime.now(UTC) - timedelta(seconds=40)
        times = {"started_at": earlier, "restored_at": earlier + timedelta(seconds=30)}
        ticket = {"ticket": "T1", "circuit": "osaka"} | {k: t.isoformat() for k, t in times.items()}
        assert site.request("/api/v1/tickets", ticket)[0] == 200
        slow = {"circuit": "osaka", "time": datetime.now(UTC).isoformat(), "rtt_ms": 25}
        assert site.request("/api/v1/latency", slow)[0] == 200
        assert not told("firing", "CircuitDown")

        device.set_link("Gi0/1", up=False)
        for name in ("CircuitDown", "OutageUnreported"):
            eventually(lambda name=name: told("firing", name) == {"hook", "rule"})
        assert any(alert["labels"].get("site") == "west" for alert in alertmanager.alerts())

        waiting = set(dashboard_queries())
        assert len(waiting) > 30

        def all_have_answered():
            for query in list(waiting):
                if any(not math.isnan(value) for value in prometheus.query(query)):
                    waiting.remove(query)
            return not waiting

        try:
            eventually(all_have_answered)
        finally:
            assert not waiting
        # What fills the circuit dashboard's list.
        _, listed = prometheus.get("/api/v1/series", **{"match[]": "circuit_sla_circuit_info"})
        assert [each["circuit"] for each in json.loads(listed)["data"]] == ["osaka"]
        assert not told("resolved", "CircuitDown")

        device.set_link("Gi0/1", up=True)
        for name in ("CircuitDown", "OutageUnreported"):
            eventually(lambda name=name: told("resolved", name) == {"hook", "rule"})
        assert site.metric("hook_attempts_total", result="given_up") == 0
        assert site.cli("hooks", "test", "all").code == 0


async def test_an_alertmanager_that_restarted_is_told_again_what_is_firing(tmp_path):
    alertmanager, clock = Alertmanager(tmp_path / "am"), [0]
    site = SiteFolder(tmp_path / "site", tables=hook_to(alertmanager) + 'alerts = ["circuit_down"]')
    async with alerts_for(site) as harness:
        runner = Runner(harness.books, "all", HookStats(), lambda: clock[0])
        await harness.evaluate("10:01", reading("10:00", "down"))
        with alertmanager.running():
            await runner.step()
            (before,) = alertmanager.alerts()
        with alertmanager.running():
            await runner.step()
            assert alertmanager.alerts() == []
            clock[0] = 60
            await runner.step()
            (after,) = alertmanager.alerts()
            assert (after["labels"], after["startsAt"]) == (before["labels"], before["startsAt"])

            await harness.evaluate("10:06", reading("10:05", "up"))
            clock[0] = 120
            await runner.step()
            assert alertmanager.alerts() == []
        await runner.close()


def test_the_rules_pass_their_own_tests():
    promtool("test", "rules", DEPLOY / "prometheus/rules-test.yml")


@pytest.mark.parametrize("name", ["daemon", "circuits"])
def test_each_rule_is_seen_to_fire(name):
    (group,) = shipped(f"prometheus/rules/{name}.yml")["groups"]
    tests = shipped("prometheus/rules-test.yml")["tests"]
    fired = {c["alertname"] for t in tests for c in t["alert_rule_test"] if c.get("exp_alerts")}
    assert {rule["alert"] for rule in group["rules"]} <= fired
