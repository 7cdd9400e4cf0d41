"""Closing a month, and starting up, with and without a year of history."""

import os
import shutil
import subprocess
import time
from datetime import UTC, datetime

from benchmarks import ledgers
from benchmarks.checkouts import OURS, medians
from benchmarks.figures import Figure
from monitor.rating.period import Month
from tests.support.processes import CIRCUIT_SLA
from tests.support.sites import SiteFolder, jst

ROUNDS = 3


def _month(back):
    now = datetime.now(UTC)
    return Month(now.year, now.month).plus(-back)


def _period(back):
    return jst(f"{_month(back)}-01"), jst(f"{_month(back - 1)}-01")


def _close(site, checkout, count, now):
    took, closed = checkout.step("close", site.config, now).split()
    assert int(closed) == count
    return float(took)


def _prepare(folder, count, months, checkout=OURS, postgresql=None):
    """Makes a site with its last month unclosed. Returns it, and a function that restores that."""
    url = postgresql and postgresql.new_database()
    # The daemon is started only to be timed, so it must find nothing due.
    site = SiteFolder(folder, ledgers.contracts(count), top='closing.grace = "90d"', url=url)
    for back in range(months, 0, -1):
        checkout.step("fill", site.config, count, *_period(back))
        if back > 1:
            _close(site, checkout, count, _period(back)[1])
    if postgresql:
        name = url.rpartition("/")[2]
        postgresql.ask(f"CREATE DATABASE prepared_{name} TEMPLATE {name}")
    else:
        shutil.copytree(folder / "var", folder / "prepared")

    def restore():
        if postgresql:
            postgresql.ask(f"DROP DATABASE {name}")
            postgresql.ask(f"CREATE DATABASE {name} TEMPLATE prepared_{name}")
        else:
            shutil.rmtree(folder / "var")
            shutil.copytree(folder / "prepared", folder / "var")
        os.sync()

    return site, restore


def _time_closing(site, restore, count, checkout=OURS):
    restore()
    return _close(site, checkout, count, _period(1)[1])


def _time_start(site):
    began = time.monotonic()
    with site.daemon():
        return time.monotonic() - began


def closing(folder, baseline, size=10_000, rounds=ROUNDS, postgresql=None):
    """a month of contracts sampled once a minute, in turn with the baseline; the median"""
    cases = [
        (*_prepare(folder / str(n), count, 1, checkout, postgresql), count, checkout)
        for n, (count, checkout) in enumerate([(size // 10, OURS), (size, OURS), (size, baseline)])
    ]
    small, large, theirs = medians(rounds, _time_closing, *cases)
    yield Figure(f"closing {size // 10:,}", small, "s")
    yield Figure(f"closing {size:,}", large, "s", 10)
    yield Figure(f"{size:,} / {size // 10:,}", large / small, at_most=12)
    yield Figure(f"closing {size:,}, baseline", theirs, "s")
    yield Figure("closing / baseline", large / theirs, at_most=0.5)


def reports(folder):
    """the `close` command on 10,000 contracts, from its start to its end"""
    site, _ = _prepare(folder, 10_000, 1)
    command = [CIRCUIT_SLA, "close", "--month", str(_month(1)), "--config", site.config]
    for name, flags in (("with --no-reports", ["--no-reports"]), ("again, to write them", [])):
        began = time.monotonic()
        subprocess.run([*command, *flags], check=True, capture_output=True)
        yield Figure(name, time.monotonic() - began, "s")


def year(folder, rounds=ROUNDS):
    """10,000 contracts with twelve closed months behind them, against none; the median"""
    new, old = (_prepare(folder / str(months), 10_000, months) for months in (1, 13))
    # A fifth is allowed for the spread between runs.
    without, after = medians(rounds, _time_closing, (*new, 10_000), (*old, 10_000))
    yield Figure("closing: after a year / without", after / without, at_most=1.2)
    without, after = medians(rounds, _time_start, new[:1], old[:1])
    yield Figure("start to ready", without, "s")
    yield Figure("start to ready: after a year / without", after / without, at_most=1.2)
    size = (old[0].folder / "var/ledger.sqlite").stat().st_size
    yield Figure("ledger for each circuit and month, without raw samples", size / 130_000e3, "kB")
