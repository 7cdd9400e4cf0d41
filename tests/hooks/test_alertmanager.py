"""The labels and links that a real Alertmanager ends up with."""

import json

import pytest

from monitor.hooks.runner import Runner
from monitor.hooks.stats import HookStats
from monitor.ledger import outbox
from tests.alerts.harness import alerts_for
from tests.alerts.test_groups import KDDI, readings, storm_site
from tests.support.facts import at, reading
from tests.support.prometheus import Alertmanager
from tests.support.sites import SiteFolder

OUTAGES = 'alerts = ["circuit_down"]\n'
# As release 0.1.0 stored it, with no carrier.
RELEASED_ALERT = {
    "kind": "circuit_down",
    "about": "osaka",
    "started_at": "2026-11-10T01:00:00Z",
    "summary": {"en": "osaka: down.", "ja": "osaka: 故障中。"},
    "circuit": "osaka",
}


@pytest.fixture
def alertmanager(tmp_path):
    server = Alertmanager(tmp_path / "am")
    server.hook = f'[hooks.am]\ntype = "alertmanager"\nurl = "http://{server.address}"\n{OUTAGES}'
    with server.running():
        yield server


async def deliver(alerts):
    """Sends what is firing, as after a start, and then every event."""
    stats = HookStats()
    runner = Runner(alerts.books, "am", stats)
    while not await runner.step():
        assert not stats.failed
    await runner.close()


@pytest.mark.parametrize("own", [{}, {"carrier": "ours"}], ids=["plain", "its own label"])
async def test_an_alert_from_before_the_upgrade_resolves_and_the_next_has_a_carrier(
    tmp_path, alertmanager, own
):
    labels = "".join(f"{name}={value}" for name, value in own.items())
    circuits = f"circuit,carrier_id,labels\nosaka,K-1,{labels}\n"
    site = SiteFolder(tmp_path / "site", circuits=circuits, tables=alertmanager.hook)
    async with alerts_for(site) as alerts:
        ledger, now = alerts.books.ledger, at("10:00")
        stored = {
            ("circuit", "osaka"): json.dumps({"firing": [RELEASED_ALERT | {"labels": [own]}]})
        }
        await ledger.write(outbox.store, await ledger.write(outbox.begin, now), 0, stored, [], now)
        await alerts.evaluate("10:01", reading("10:00", "down"))
        await deliver(alerts)
        (old,) = alertmanager.alerts()
        assert old["labels"] == own | {
            "alertname": "CircuitDown",
            "severity": "critical",
            "key": "circuit_down/osaka",
            "circuit": "osaka",
        }
        await alerts.evaluate("10:06", reading("10:05", "up"))
        await deliver(alerts)
        assert alertmanager.alerts() == []

        await alerts.evaluate("11:01", reading("11:00", "down"))
        await deliver(alerts)
    (new,) = alertmanager.alerts()
    assert new["labels"] == {"carrier": "KDDI"} | old["labels"]
    assert new["annotations"]["carrier_id"] == "K-1"
    assert new["generatorURL"] == f"http://127.0.0.1:{site.port}/circuit?name=osaka"


async def test_a_grouped_hook_repeats_the_incident_and_not_its_circuits(tmp_path, alertmanager):
    hook = alertmanager.hook + "group = true\n"
    site = storm_site(lambda **files: SiteFolder(tmp_path / "site", **files), hook)
    async with alerts_for(site) as alerts:
        await alerts.evaluate("10:00", *readings("10:00", "down"))
        await deliver(alerts)
        assert alertmanager.alerts() == []
        await alerts.evaluate("10:00:05")
        await alerts.take("am")  # as if Alertmanager had had it, and restarted
        await deliver(alerts)
        (alert,) = alertmanager.alerts()
        assert (alert["labels"]["alertname"], alert["labels"]["carrier"]) == ("Incident", "KDDI")
        assert alert["annotations"]["circuits"] == str(len(KDDI))
        await alerts.evaluate("10:05", *readings("10:05", "up"))
        await deliver(alerts)
    assert alertmanager.alerts() == []
