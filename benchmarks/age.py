"""How old a quiet circuit's figures get on a large site, and what keeping them fresh costs."""

import json
import time
from contextlib import ExitStack
from datetime import UTC, datetime

from benchmarks.checkouts import OURS
from benchmarks.figures import Figure
from benchmarks.peers import INTERFACES
from benchmarks.polling import _counter, _routers, _settle, _site
from benchmarks.processes import cpu_seconds
from tests.support.sites import jst

_SCRAPE_EVERY = 60  # seconds, which is Prometheus's default


def _age(site):
    return time.time() - _counter(site, "oldest_figures_timestamp_seconds")


def _probe(site, names):
    now = datetime.now(UTC).isoformat()
    samples = [{"circuit": name, "time": now, "rtt_ms": 5.5} for name in names]
    assert site.request("/api/v1/latency", json.dumps(samples).encode())[0] // 100 == 2


def age(folder, baseline, size=10_000, seconds=180):
    """10,000 quiet circuits, polled, probed and scraped once a minute, beside the baseline"""
    now, names = datetime.now(UTC), [f"c{number}" for number in range(size)]
    with ExitStack() as stack:
        ports, _ = stack.enter_context(_routers(size // len(INTERFACES)))
        sites = {OURS: _site(folder / "ours", ports, 60)}
        sites[baseline] = _site(folder / "theirs", ports, 60)
        for checkout, site in sites.items():
            checkout.step("fill", site.config, size, jst(f"{now:%Y-%m}-01"), now)
        daemons = [stack.enter_context(s.daemon(env=c.environment)) for c, s in sites.items()]
        ours, theirs = sites.values()
        for site in (ours, theirs):
            _probe(site, names)  # a day's first round makes a circuit urgent
        time.sleep(60)  # and so does its first poll
        for site in (ours, theirs):
            _settle(site, size)
        ages, before, began = [], list(map(cpu_seconds, daemons)), time.monotonic()
        for second in range(0, seconds, 10):
            for site in (ours, theirs):
                _probe(site, names[second // 10 % 6 :: 6])
            time.sleep(max(0, began + second + 10 - time.monotonic()))
            if (second + 10) % _SCRAPE_EVERY == 0 or second + 10 >= seconds:
                ages.append((_age(ours), _age(theirs)))
        took = time.monotonic() - began
        used = [cpu_seconds(daemon) - was for daemon, was in zip(daemons, before, strict=True)]
    yield Figure("oldest figures at any scrape", max(age for age, _ in ages), "s", 120)
    yield Figure("oldest figures, baseline, when the run ended", ages[-1][1], "s")
    yield Figure("daemon CPU", 100 * used[0] / took, "%")
    yield Figure("daemon CPU, baseline", 100 * used[1] / took, "%")
    yield Figure("daemon CPU / baseline", used[0] / used[1], at_most=1)
