"""Runs the benchmarks named, or all. Each is bounded in time and stays on loopback."""

import resource
import sys
import tempfile
from pathlib import Path

from benchmarks import ingest, month_end, polling, storm, sync
from monitor.runtime.batches import collect_garbage_seldom

BENCHMARKS = {
    "v2c": polling.v2c,
    "v3": polling.v3,
    "silent": polling.silent,
    "100k": polling.hundred_thousand,
    "metrics": polling.scraping,
    "storm": storm.storm,
    "mqtt": ingest.mqtt,
    "sync": sync.states,
    "sync-probes": sync.probes,
    "closing": month_end.closing,
    "reports": month_end.reports,
    "year": month_end.year,
}


def main(names):
    if unknown := set(names) - BENCHMARKS.keys():
        sys.exit(f"unknown: {', '.join(unknown)}; choose from {', '.join(BENCHMARKS)}")
    _, most = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (most, most))  # a socket for each simulated router
    collect_garbage_seldom()  # as the command does
    missed = False
    for name in names or BENCHMARKS:
        print(f"\n{name}: {BENCHMARKS[name].__doc__}", flush=True)
        with tempfile.TemporaryDirectory(prefix="circuit-sla-bench-") as folder:
            for figure in BENCHMARKS[name](Path(folder)):
                print(f"  {figure}", flush=True)
                missed |= figure.missed
    sys.exit(missed)


main(sys.argv[1:])
