"""Runs the benchmarks named, or all. Each is bounded in time and stays on loopback."""

import argparse
import resource
import sys
import tempfile
from contextlib import ExitStack
from inspect import signature
from pathlib import Path

from benchmarks import age, ingest, month_end, polling, startup, storm, sync
from benchmarks.checkouts import Checkout
from monitor.runtime.batches import collect_garbage_seldom
from tests.support.postgres import Postgres

BENCHMARKS = {
    "v2c": polling.v2c,
    "v3": polling.v3,
    "silent": polling.silent,
    "100k": polling.hundred_thousand,
    "metrics": polling.scraping,
    "storm": storm.storm,
    "age": age.age,
    "startup": startup.startup,
    "mqtt": ingest.mqtt,
    "sync": sync.states,
    "sync-probes": sync.probes,
    "closing": month_end.closing,
    "reports": month_end.reports,
    "year": month_end.year,
}


def _parse():
    parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", help=", ".join(BENCHMARKS))
    parser.add_argument("--baseline", default="02df3a5", help="a git revision, or a folder")
    parser.add_argument("--postgresql", action="store_true", help="instead of SQLite")
    parser.add_argument("--rounds", type=int, help="runs to take the median of")
    parser.add_argument("--size", type=int, help="circuits, contracts or messages")
    parser.add_argument("--seconds", type=int, help="how long to watch the daemon")
    given = parser.parse_args()
    if unknown := set(given.names) - BENCHMARKS.keys():
        parser.error(f"unknown: {', '.join(unknown)}; choose from {', '.join(BENCHMARKS)}")
    return given


def _run(benchmark, given):
    """Yields its figures. It gets each option for which it has a parameter."""
    takes = signature(benchmark).parameters
    options = {name: value for name, value in vars(given).items() if value and name != "names"}
    if ignored := sorted(options.keys() - takes.keys() - {"baseline"}):
        print(f"  (it has no use for --{', --'.join(ignored)})")
    options = {name: value for name, value in options.items() if name in takes}
    with tempfile.TemporaryDirectory(prefix="circuit-sla-bench-") as folder, ExitStack() as stack:
        if "baseline" in options:
            options["baseline"] = Checkout.of(given.baseline, Path(folder))
        if "postgresql" in options:
            options["postgresql"] = server = Postgres()
            stack.callback(server.remove)
            server.start()
        yield from benchmark(Path(folder), **options)


def main():
    given = _parse()
    _, most = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (most, most))  # a socket for each simulated router
    collect_garbage_seldom()  # as the command does
    missed = False
    for name in given.names or BENCHMARKS:
        print(f"\n{name}: {BENCHMARKS[name].__doc__}", flush=True)
        for figure in _run(BENCHMARKS[name], given):
            print(f"  {figure}", flush=True)
            missed |= figure.missed
    sys.exit(missed)


main()
