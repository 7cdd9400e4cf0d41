"""The size of storm that grouping is for, without the cost of pricing it."""

from datetime import timedelta

from monitor.alerts.alert import Alert, Notification
from monitor.alerts.routing import Router
from monitor.i18n import untranslated
from monitor.site.site import load_for_daemon
from tests.alerts.harness import HOOK
from tests.support.facts import at
from tests.support.sites import SiteFolder

CARRIERS = [untranslated(name) for name in "ABCDE"]


def alerts_of(number, started_at):
    """What one isolated circuit raises."""
    name, carrier = f"c{number}", CARRIERS[number % 5]
    same = {"about": name, "started_at": started_at, "summary": carrier, "carrier": carrier}
    yield Alert(kind="device_unreachable", device=name, **same)
    yield Alert(kind="circuit_down", circuit=name, **same)
    yield Alert(kind="outage_unreported", circuit=name, **same)


def test_ten_thousand_circuits_of_five_carriers_fail_in_six_messages(tmp_path):
    site, router = (
        load_for_daemon(SiteFolder(tmp_path, tables=HOOK + "group = true").config),
        Router(),
    )
    events = []
    for tick in range(400):
        now = at("10:00") + timedelta(seconds=tick / 2)
        for number in range(10_000)[500 * tick : 500 * (tick + 1)]:
            for alert in alerts_of(number, now):
                events += router.route(
                    Notification("firing", alert, is_new=True), "", site.config, now
                )
        events += router.flush(site.config, site.inventory, {}, now)
    assert len(events) == 6
    assert sum('"circuits":2000,"down":2000' in event.body for event in events) == 5
    assert sum('"alerts":10000' in event.body for event in events) == 1
    assert max(len(event.body) for event in events) < 8000
