"""kill -9 at seeded moments. Nothing acknowledged is lost, and nothing is there twice."""

import asyncio
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime
from functools import partial
from random import Random

import pytest

from monitor.ledger import migrations
from probes.tickets import read_tickets
from tests.faults import harness
from tests.faults.harness import KILLS, MONTH, UNHURRIED, figures, rows_in, undisturbed
from tests.support.mosquitto import Mosquitto
from tests.support.processes import eventually
from tests.support.sites import SiteFolder, tell

pytestmark = pytest.mark.timeout(300 + 30 * KILLS)

# The real command, killed at its nth SQL statement. A timer would mostly hit start-up.
DOOMED = """
import itertools, os, signal, sys
from sqlalchemy import Engine, event
from monitor.cli import main

count = itertools.count(1)

def step(*_):
    if next(count) == int(sys.argv[1]):
        os.kill(os.getpid(), signal.SIGKILL)

for moment in ("after_cursor_execute", "commit"):
    event.listen(Engine, moment, step)
try:
    main(sys.argv[2:])
finally:
    print(next(count) - 1)
"""


def run_until(step, site, *arguments):
    """Returns the number of steps if the command got to its end, else None."""
    command = [sys.executable, "-c", DOOMED, step, *arguments, "--config", site.config]
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, check=False)
    assert done.returncode in (0, -9), done.stderr
    return int(done.stdout.split()[-1]) if done.returncode == 0 else None


def moments(prepare, *arguments):
    """Yields sites on which the command was killed part of the way through."""
    steps = run_until(0, prepare(), *arguments)
    for step in Random(KILLS).choices(range(steps // 4, steps), k=KILLS):
        site = prepare()
        assert run_until(step, site, *arguments) is None
        yield site


def test_during_ingest(new_site, tmp_path):
    told, measured = harness.tickets(8, 40 * KILLS), harness.samples(8, 1500 * KILLS)
    broker, random = Mosquitto(tmp_path), Random(3)
    site = new_site(harness.contracts(8), top=f'{UNHURRIED}mqtt.url = "{broker.url}"')
    unsent = list(told)

    def post():
        acknowledged = []
        while unsent and site.request("/api/v1/tickets", unsent[0])[0] == 200:
            acknowledged.append(unsent.pop(0))
        return acknowledged

    with broker.running(), ThreadPoolExecutor(2) as senders:
        with site.daemon():
            eventually(lambda: "subscribed" in site.log.read_text())
        for kill in range(KILLS):
            with site.daemon() as daemon:
                share = measured[1500 * kill :][:1500]
                jobs = (
                    senders.submit(broker.publish, "circuit-sla/latency", share),
                    senders.submit(post),
                )
                time.sleep(random.uniform(0.05, 0.6))
                daemon.kill()
                for job in jobs:
                    job.result()
            assert rows_in(site, "facts") - (len(told) - len(unsent)) in (0, 1)
        with site.daemon():
            post()
            eventually(lambda: rows_in(site, "samples") == len(measured))
    assert rows_in(site, "facts") == len(told)
    assert figures(site) == undisturbed(
        SiteFolder(tmp_path / "calm", harness.contracts(8)), told, measured
    )


def test_during_import(new_site, tmp_path):
    measured = harness.samples(2, 2 * 1440 * 6)
    calm = SiteFolder(tmp_path / "calm", harness.contracts(2))
    expected, file = undisturbed(calm, measured=measured), calm.folder / "latency.csv"

    def prepare():
        site = new_site(harness.contracts(2))
        assert rows_in(site, "samples") == 0
        return site

    for site in moments(prepare, "import", "latency", file):
        assert rows_in(site, "samples") in (0, len(measured))
        site.json("import", "latency", file)
        assert figures(site) == expected


def test_during_closing(new_site, tmp_path):
    told = harness.tickets(410, 100)
    expected = undisturbed(SiteFolder(tmp_path / "calm", harness.contracts(410)), told)

    def prepare():
        site = new_site(harness.contracts(410))
        site.load("tickets", harness.table(told))
        return site

    for site in moments(prepare, "close", "--month", MONTH):
        site.json("close", "--month", MONTH)
        assert rows_in(site, "statements") == 410
        assert figures(site) == expected


def test_during_migration(new_site, tmp_path, monkeypatch):
    told = harness.tickets(4, 20)
    calm = SiteFolder(tmp_path / "calm", harness.contracts(4))
    expected = undisturbed(calm, told)

    async def fill_the_first_format(site):
        async with site.books() as books:
            options = books.inventory.read_options()
            await tell(books, read_tickets(calm.folder / "tickets.csv", options), datetime.now(UTC))
            assert await books.ledger.read(migrations.revision_of) == "0001"

    def prepare():
        site = new_site(harness.contracts(4))
        with monkeypatch.context() as patch:
            patch.setattr(migrations, "upgrade", partial(migrations.upgrade, to="0001"))
            asyncio.run(fill_the_first_format(site))
        return site

    for site in moments(prepare, "set-aside"):
        assert figures(site) == expected
