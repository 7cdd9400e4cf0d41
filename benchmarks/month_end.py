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
from tests.support.sites import SiteFolder, jst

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
    site = SiteFolder(folder, ledgers.contracts(count), top='closing.grace = "90d"')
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


def _medians(measure, *sites):
    """Taken in turn, so that a slow spell of the machine falls on each alike."""
    rounds = [[measure(*each) for each in sites] for _ in range(ROUNDS)]
    return map(statistics.median, zip(*rounds, strict=True))


def closing(folder):
    """a month of contracts sampled once a minute; the median of three"""
    sites = [(_prepare(folder / str(count), count, 1), count) for count in (1000, 10_000)]
    small, large = _medians(_time_closing, *sites)
    yield Figure("closing 1,000", small, "s")
    yield Figure("closing 10,000", large, "s", 10)
    yield Figure("10,000 / 1,000", large / small, at_most=12)


def reports(folder):
    """the `close` command on 10,000 contracts, from its start to its end"""
    site = _prepare(folder, 10_000, 1)
    _afresh(site)
    command = [CIRCUIT_SLA, "close", "--month", str(_month(1)), "--config", site.config]
    for name, flags in (("with --no-reports", ["--no-reports"]), ("again, to write them", [])):
        began = time.monotonic()
        subprocess.run([*command, *flags], check=True, capture_output=True)
        yield Figure(name, time.monotonic() - began, "s")


def year(folder):
    """10,000 contracts with twelve closed months behind them, against none; the median of three"""
    new, old = (_prepare(folder / str(months), 10_000, months) for months in (1, 13))
    # A fifth is allowed for the spread between runs.
    without, after = _medians(_time_closing, (new, 10_000), (old, 10_000))
    yield Figure("closing: after a year / without", after / without, at_most=1.2)
    without, after = _medians(_time_start, (new,), (old,))
    yield Figure("start to ready", without, "s")
    yield Figure("start to ready: after a year / without", after / without, at_most=1.2)
    size = (old.folder / "var/ledger.sqlite").stat().st_size
    yield Figure("ledger for each circuit and month, without raw samples", size / 130_000e3, "kB")
