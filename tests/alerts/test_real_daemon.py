import threading
from contextlib import ExitStack
from datetime import UTC, datetime, timedelta

from tests.support.processes import eventually
from tests.support.receiver import SECRET, receiving
from tests.support.sites import SiteFolder

OUTAGES = 'alerts = ["circuit_down"]\n'


def report(site, **times):
    now = datetime.now(UTC)
    stamps = {key: (now - timedelta(seconds=ago)).isoformat() for key, ago in times.items()}
    status, text = site.request("/api/v1/tickets", {"ticket": "T1", "circuit": "osaka", **stamps})
    assert status == 200, text


def types(receiver):
    """At least once: a kill between the sending and its record repeats an event, with its id."""
    return list({event["id"]: event["type"] for event in receiver.taken}.values())


def test_a_backlog_survives_kill_9_and_a_hung_receiver_delays_no_other(new_site, receiver):
    release = threading.Event()
    with receiving() as hung:
        hung.answer = lambda _: release.wait(200) and 503
        slow = hung.hook("hung") + OUTAGES + 'timeout = "5m"\n'
        site = new_site(tables=slow + receiver.hook() + OUTAGES)
        with site.daemon() as daemon:
            report(site, started_at=60)
            eventually(lambda: types(receiver) == ["circuit_down.firing"])
            eventually(lambda: site.metric("hook_backlog", hook="hung") == 1)
            daemon.kill()
        release.set()
        with site.daemon() as daemon:
            report(site, restored_at=1)
            eventually(lambda: site.metric("hook_backlog", hook="hung") == 2)
            eventually(lambda: "a hook fails" in site.log.read_text())
            with receiving() as mended:
                site.configure(tables=mended.hook("hung") + OUTAGES)
                site.reload(daemon)
                eventually(lambda: len(mended.taken) == 2)
            eventually(lambda: site.metric("hook_backlog", hook="hung") == 0)
            assert site.metric("hook_backlog", hook="all") is None
            shown = site.request("/metrics")[1] + site.log.read_text()
    assert types(mended) == ["circuit_down.firing", "circuit_down.resolved"]
    assert mended.taken[0] == receiver.taken[0]
    assert "t0ken" not in shown and SECRET[6:] not in shown


def test_a_standby_carries_on_the_alerts_of_the_daemon_that_died(tmp_path, postgres, receiver):
    url, tables = postgres.new_database(), receiver.hook() + OUTAGES
    first, second = (SiteFolder(tmp_path / name, tables=tables, url=url) for name in "ab")
    with ExitStack() as stack:
        active = stack.enter_context(first.daemon())
        stack.enter_context(second.daemon(until="/healthz"))
        report(first, started_at=60)
        eventually(lambda: types(receiver))
        assert (second.metric("on_duty"), second.metric("circuit_info")) == (0, None)
        active.kill()
        eventually(lambda: second.metric("up") == 0)
        report(second, restored_at=1)
        eventually(lambda: len(types(receiver)) > 1)
    assert types(receiver) == ["circuit_down.firing", "circuit_down.resolved"]
