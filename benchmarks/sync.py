"""`sync` from Debian's Prometheus, beside a client that only fetches and parses its replies."""

import asyncio
import json
import os
import subprocess
import sys
import time
from datetime import UTC, datetime, timedelta
from pathlib import Path

import aiohttp

from benchmarks.figures import Figure
from monitor.cli import main
from probes.sources.client import Client
from tests.support.history import History, every, minutes, prometheus_with
from tests.support.sites import CONTRACT_HEADER, SiteFolder

# SYNC_CIRCUITS and SYNC_DAYS make a smaller trial.
CIRCUITS = int(os.environ.get("SYNC_CIRCUITS", 100))
DAYS = int(os.environ.get("SYNC_DAYS", 30))
_ON_A_DEVICE = 10


def states(folder):
    """A month of 100 circuits' interfaces, scraped each minute, copied from Prometheus."""
    yield from _measure(folder, pinged=False)


def probes(folder):
    """As sync, and each circuit is also pinged each minute by blackbox_exporter."""
    yield from _measure(folder, pinged=True)


class _Month:
    """Makes one device's series at a time, as all of them would fill the memory."""

    def __init__(self, start, end, pinged):
        self.start, self.end, self.pinged = start, end, pinged

    def lines(self):
        times, booted = every(self.start, self.end), [self.start - timedelta(days=40)]
        for first in range(0, CIRCUITS, _ON_A_DEVICE):
            history = History()
            history.device(f"rt{first}", times, booted=booted)
            for number in range(first, min(CIRCUITS, first + _ON_A_DEVICE)):
                down = [minutes(self.start + (self.end - self.start) * number / CIRCUITS, 90)]
                where = (f"rt{first}", f"wan{number - first}", times)
                history.interface(*where, down, booted=booted, ifIndex=str(number))
                if self.pinged:
                    history.pings(f"far{number}", times, lost=down)
            yield from history.lines()


def _measure(folder, pinged):
    end = datetime.now(UTC).replace(second=0, microsecond=0)
    month = _Month(end - timedelta(days=DAYS), end, pinged)
    with prometheus_with(folder, month) as server:
        url = f"http://{server.address}"
        short = _sync(folder / "short", url, end - timedelta(days=max(1, DAYS // 4)), pinged)
        whole = _sync(folder / "whole", url, month.start, pinged)
        bare = asyncio.run(_fetch_and_parse(url, whole["requests"]))
    yield Figure(f"sync of {DAYS} days of {CIRCUITS} circuits", whole["seconds"], "s")
    yield Figure("fetching and parsing the same replies", bare, "s")
    yield Figure("sync, as a multiple of that", whole["seconds"] / bare, at_most=3)
    yield Figure("peak memory", whole["megabytes"], "MB")
    growth = whole["megabytes"] / short["megabytes"]
    yield Figure("as a multiple of that for a quarter of the range", growth, at_most=1.2)


def _sync(folder, url, since, pinged):
    rows = [
        f"c{n},noc,rt{n - n % _ON_A_DEVICE},wan{n % _ON_A_DEVICE},{f'far{n}' * pinged}\n"
        for n in range(CIRCUITS)
    ]
    contracts = (f"c{n},c{n},kddi-area-ethernet,343000,2025-04-01\n" for n in range(CIRCUITS))
    site = SiteFolder(
        folder,
        CONTRACT_HEADER + "".join(contracts),
        "circuit,source,device,interface,target\n" + "".join(rows),
        top='timezone = "UTC"',
        tables=f'[sources.noc]\ntype = "prometheus"\nurl = "{url}"',
    )
    arguments = ["sync", "--since", f"{since:%F}", "--format", "json", "--config", site.config]
    command = [sys.executable, "-m", "benchmarks.sync", folder / "measured.json", *arguments]
    ran = subprocess.run(command, stdout=subprocess.PIPE, check=True)
    assert sum(each["outages"] for each in json.loads(ran.stdout)["months"]) > 0
    return json.loads((folder / "measured.json").read_text())


async def _fetch_and_parse(url, requests):
    began = time.perf_counter()
    async with aiohttp.ClientSession() as session:
        for form in requests:
            async with session.post(f"{url}/api/v1/query", data=form) as response:
                assert json.loads(await response.read())["status"] == "success"
    return time.perf_counter() - began


def _run_and_record(path, arguments):
    """Runs the command in this process, and notes its requests, time and memory."""
    requests, post = [], Client.post

    async def recording(self, path, **request):
        requests.append(request["data"])
        return await post(self, path, **request)

    Client.post = recording
    began = time.perf_counter()
    try:
        main(arguments)
    finally:
        seconds = time.perf_counter() - began
        peak = int(Path("/proc/self/status").read_text().partition("VmHWM:")[2].split()[0])
        measured = {"seconds": seconds, "megabytes": peak * 1024 / 1e6, "requests": requests}
        Path(path).write_text(json.dumps(measured))


if __name__ == "__main__":
    _run_and_record(sys.argv[1], sys.argv[2:])
