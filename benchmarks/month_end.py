"""Closing a month, and starting up, with and without a year of history."""

import asyncio
import os
import shutil
import statistics
import subprocess
import time
from datetime import UTC, datetime

from benchmarks import ledgers
from benchmarks.figures import Figure
from monitor.closing.close import close_ended
from monitor.ledger import changes, meta, statements
from monitor.rating.period import Month
from tests.support.processes import CIRCUIT_SLA
from tests.support.sites import Site, jst

ROUNDS = 3


def _month(back):
    now = datetime.now(UTC)
    return Month(now.year, now.month).plus(-back)


def _period(back):
    return jst(f"{_month(back)}-01"), jst(f"{_month(back - 1)}-01")


def _close(site, now):
    """As the daemon does it. Returns the seconds taken and the number closed."""

    async def work():
        async with site.books() as books:
            began = time.monotonic()
            outcome = await close_ended(books, now)
            took = time.monotonic() - began
            reviewed = await books.ledger.read(changes.last_change)
            await books.ledger.write(meta.set_value, statements.REVIEWED, reviewed)
            return took, len(outcome.entered)

    return asyncio.run(work())


def _prepare(folder, count, months):
    # The daemon is started only to be timed, so it must find nothing due.
    site = Site(folder, ledgers.contracts(count), top='closing.grace = "90d"')
    for back in range(months, 0, -1):
        ledgers.fill(site, count, [_period(back)])
        if back > 1:
            assert _close(site, _period(back)[1])[1] == count
    (folder / "var").rename(folder / "prepared")
    return site


def _afresh(site):
    shutil.rmtree(site.folder / "var", ignore_errors=True)
    shutil.copytree(site.folder / "prepared", site.folder / "var")
    os.sync()


def _time_closing(site, count):
    _afresh(site)
    took, closed = _close(site, _period(1)[1])
    assert closed == count
    return took


def _time_start(site):
    began = time.monotonic()
    with site.daemon():
        return time.monotonic() - began


def closing(folder):
    """a month of contracts sampled once a minute; the median of three"""
    sizes = {"small": (1000, 1), "large": (10_000, 1), "old": (10_000, 13)}
    sites = {name: _prepare(folder / name, *size) for name, size in sizes.items()}
    closings, starts = {name: [] for name in sites}, {name: [] for name in sites}
    for _ in range(ROUNDS):
        for name, site in sites.items():
            closings[name].append(_time_closing(site, sizes[name][0]))
            starts[name].append(_time_start(site))
    close, start = (
        {name: statistics.median(times) for name, times in each.items()}
        for each in (closings, starts)
    )
    yield Figure("closing 1,000", close["small"], "s")
    yield Figure("closing 10,000", close["large"], "s", 10)
    yield Figure("10,000 / 1,000", close["large"] / close["small"], at_most=12)
    yield Figure("closing 10,000 after a year", close["old"], "s", 10)
    # A tenth is allowed for the spread between runs.
    yield Figure("after a year / without", close["old"] / close["large"], at_most=1.1)
    yield Figure("start to ready, 10,000", start["large"], "s")
    yield Figure("after a year / without", start["old"] / start["large"], at_most=1.1)
    size = (sites["old"].folder / "var/ledger.sqlite").stat().st_size
    yield Figure("ledger for each circuit and month, without raw samples", size / 130_000e3, "kB")

    _afresh(sites["large"])
    close_by_hand = [CIRCUIT_SLA, "close", "--month", str(_month(1)), "-c", sites["large"].config]
    for name, flags in (("`close --no-reports`", ["--no-reports"]), ("then its reports", [])):
        began = time.monotonic()
        subprocess.run([*close_by_hand, *flags], check=True, capture_output=True)
        yield Figure(f"{name}, the whole command", time.monotonic() - began, "s")
