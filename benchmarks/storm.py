"""The whole daemon while every circuit fails at once."""

import json
import threading
import time
from concurrent.futures import ThreadPoolExecutor

from benchmarks.figures import Figure
from benchmarks.peers import INTERFACES
from benchmarks.polling import _counter, _settle, _site
from benchmarks.processes import peak_megabytes, peer
from tests.support.processes import eventually
from tests.support.receiver import receiving

INTERVAL = 10
_AFTERMATH = 90  # seconds, which is long enough for an incident's first update


def storm(folder, size=10_000, seconds=_AFTERMATH):
    """10,000 circuits of five carriers fail within one 10 s poll, with a grouped hook"""
    devices = size // len(INTERFACES)
    circuits = devices * len(INTERFACES)
    with peer("routers", devices, 0) as routers, receiving() as pager:

        def ask(question=""):
            print(question, file=routers.stdin, flush=True)
            return float(routers.stdout.readline())

        site = _site(folder, json.loads(routers.stdout.readline()), INTERVAL)
        with site.config.open("a") as config:
            config.write(f"\n{pager.hook('pager')}group = true\n")
        with site.daemon() as daemon, ThreadPoolExecutor(1) as browser:
            _settle(site, circuits)
            ask()
            late_before, over = _counter(site, "late_polls_total"), threading.Event()
            slowest = browser.submit(_slowest_overview, site, over)
            try:
                cut_at = ask("cut")
                last_poll = eventually(lambda: ask("last poll"))
                shown_at = eventually(lambda: _all_down_at(site, circuits), timeout=300)
                eventually(lambda: pager.taken, timeout=300)
                first_message = time.monotonic()
                time.sleep(seconds)
            finally:
                over.set()
            late = _counter(site, "late_polls_total") - late_before
            yield Figure("last poll to all down in /metrics", shown_at - last_poll, "s", 5)
            yield Figure("  as a share of the polling interval", (shown_at - last_poll) / INTERVAL)
            yield Figure("failure to the first message, at most", first_message - cut_at, "s")
            yield Figure("messages to the grouped hook", len(pager.taken), at_most=10)
            yield Figure("circuits that they tell of", _told_of(pager.taken), at_least=circuits)
            yield Figure("slowest overview", slowest.result(), "s", 1)
            yield Figure("longest wait between polls, seen by a router", ask(), "s", INTERVAL * 1.1)
            yield Figure("late polls", late, at_most=0)
            yield Figure("peak memory", peak_megabytes(daemon), "MB")


def _all_down_at(site, circuits):
    """The time at which a scrape that shows every circuit down has arrived, or None."""
    lines = site.request("/metrics")[1].splitlines()
    arrived = time.monotonic()
    down = sum(line.startswith("circuit_sla_up{") and not float(line.split()[-1]) for line in lines)
    if down == circuits:
        return arrived
    time.sleep(0.4)
    return None


def _slowest_overview(site, over):
    """Loads the overview page once a second, as people at their screens would."""
    slowest = 0.0
    while not over.wait(1):
        began = time.monotonic()
        assert site.request("/")[0] == 200
        slowest = max(slowest, time.monotonic() - began)
    return slowest


def _told_of(events):
    incidents = (event["data"] for event in events if event["type"] == "incident.firing")
    return sum({data["key"]: data["details"]["circuits"] for data in incidents}.values())
