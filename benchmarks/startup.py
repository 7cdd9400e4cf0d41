"""How long a short command takes, from its start to its end."""

import time

from benchmarks.checkouts import OURS, medians
from benchmarks.figures import Figure
from tests.support.processes import CIRCUIT_SLA
from tests.support.sites import SiteFolder

TICKET = """circuit,ticket,started_at,reported_at,restored_at
osaka,T1,2025-11-10 10:00+09:00,2025-11-10 10:25+09:00,2025-11-10 12:10+09:00
"""


def _time(checkout, expected, *arguments):
    began = time.monotonic()
    assert expected in checkout.run(CIRCUIT_SLA, *arguments)
    return time.monotonic() - began


def startup(folder, baseline, rounds=5):
    """`--version`, and `outages` on a site with one outage, in turn with the baseline"""
    versions, listings = [], []
    for name, checkout in (("ours", OURS), ("theirs", baseline)):
        site = SiteFolder(folder / name)
        tickets = site.write("tickets.csv", TICKET)
        checkout.run(CIRCUIT_SLA, "import", "tickets", tickets, "--config", site.config)
        versions.append((checkout, "circuit-sla", "--version"))
        listings.append(
            (checkout, "osaka", "outages", "--month", "2025-11", "--config", site.config)
        )
    for name, cases, target in (("--version", versions, 0.25), ("outages", listings, 0.5)):
        for case in cases:
            _time(*case)  # so that its modules are compiled
        ours, theirs = medians(rounds, _time, *cases)
        yield Figure(name, ours, "s")
        yield Figure(f"{name}, baseline", theirs, "s")
        yield Figure(f"{name} / baseline", ours / theirs, at_most=target)
