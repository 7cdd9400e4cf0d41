"""The whole daemon under a steady polling load, with a contract on every circuit."""

import asyncio
import json
import os
import socket
import statistics
import time
from contextlib import ExitStack, contextmanager
from datetime import UTC, datetime

from benchmarks import ledgers
from benchmarks.figures import Figure
from benchmarks.peers import COMMUNITY, INTERFACES, polled_oids
from benchmarks.processes import cpu_seconds, peak_megabytes, peer
from monitor.live.cache import compute_statuses
from tests.support.processes import eventually, free_port, listening, program, running
from tests.support.sites import SiteFolder, jst
from tests.support.snmpd import Namespace, snmpd

WINDOW = 60  # seconds measured
V2C = f'community = "{COMMUNITY}"'
V3 = """version = "3"
user = "bench"
auth_protocol = "sha256"
auth_password = "password1"
priv_password = "password2"
"""
EXPORTER_V3 = {
    "security_level": "authPriv",
    "username": "bench",
    "auth_protocol": "SHA256",
    "password": "password1",
    "priv_protocol": "AES",
    "priv_password": "password2",
}


def _site(folder, ports, interval, auth=V2C):
    rows = (
        f"c{10 * number + index},127.0.0.1:{port},{interface},bench\n"
        for number, port in enumerate(ports)
        for index, interface in enumerate(INTERFACES)
    )
    return SiteFolder(
        folder,
        ledgers.contracts(10 * len(ports)),
        "circuit,device,interface,auth\n" + "".join(rows),
        tables=f'[snmp]\ninterval = "{interval}s"\n[snmp.auth.bench]\n{auth}',
    )


@contextmanager
def _routers(count, silent_every=0):
    with peer("routers", count, silent_every) as process:

        def longest_wait():
            print(file=process.stdin, flush=True)
            return float(process.stdout.readline())

        yield json.loads(process.stdout.readline()), longest_wait


def _settle(site, circuits):
    def all_up():
        time.sleep(5)
        return site.request("/metrics")[1].count("\ncircuit_sla_up{") == circuits

    eventually(all_up, timeout=600)
    time.sleep(10)


def _counter(site, name):
    text = site.request("/metrics")[1]
    return float(text.partition(f"\ncircuit_sla_{name} ")[2].split()[0])


def _cpu_shares(*processes, seconds=WINDOW):
    before = [cpu_seconds(process) for process in processes]
    time.sleep(seconds)
    return [(cpu_seconds(p) - was) / seconds for p, was in zip(processes, before, strict=True)]


@contextmanager
def _exporter(folder, ports, interval, version, auth, indexes=range(1, 11)):
    oids = [".".join(map(str, oid)) for oid in polled_oids(indexes)]
    columns = {oid.rpartition(".")[0]: position for position, oid in enumerate(oids)}
    metrics = [
        {
            "name": f"bench_{position}",
            "oid": column,
            "type": "DisplayString" if ".31." in column else "gauge",
            "indexes": [{"labelname": "ifIndex", "type": "gauge"}] if position else [],
        }
        for column, position in columns.items()
    ]
    # max_repetitions is also its limit on values in one GET, so it too asks once for all 41.
    module = {"version": version, "auth": auth, "get": oids, "max_repetitions": 50}
    (folder / "snmp.yml").write_text(json.dumps({"bench": module | {"metrics": metrics}}))
    port = free_port()
    urls = [f"http://127.0.0.1:{port}/snmp?module=bench&target=127.0.0.1:{each}" for each in ports]
    (folder / "urls.json").write_text(json.dumps(urls))
    command = [
        program("prometheus-snmp-exporter", "prometheus-snmp-exporter"),
        f"--config.file={folder / 'snmp.yml'}",
        f"--web.listen-address=127.0.0.1:{port}",
    ]
    with running(command, folder / "exporter.log") as process:
        eventually(lambda: listening(port))
        with peer("scrape", folder / "urls.json", interval):
            yield process


def _on_time(site, longest_wait, interval):
    yield Figure(
        "longest wait between polls, seen by a router", longest_wait(), "s", interval * 1.1
    )
    yield Figure("late polls since start-up", _counter(site, "late_polls_total"), at_most=0)


def v2c(folder):
    """1,000 devices x 10 circuits every 10 s, beside snmp_exporter and a bare UDP exchange"""
    with _routers(1000) as (ports, longest_wait), _routers(1000) as (twins, _):
        site = _site(folder, ports, 10)
        (folder / "ports.json").write_text(json.dumps(twins))
        with (
            site.daemon() as daemon,
            _exporter(folder, twins, 10, 2, {"community": COMMUNITY}) as exporter,
            peer("bare_udp", folder / "ports.json", 10) as bare,
        ):
            _settle(site, 10_000)
            longest_wait()
            ours, theirs, floor = _cpu_shares(daemon, exporter, bare)
            yield Figure("daemon CPU", 100 * ours, "%")
            yield Figure("snmp_exporter CPU", 100 * theirs, "%")
            yield Figure("daemon / snmp_exporter", ours / theirs, at_most=0.41)
            yield Figure("daemon / bare UDP", ours / floor)
            yield from _on_time(site, longest_wait, 10)
            yield Figure("peak memory", peak_megabytes(daemon), "MB", 300)


def v3(folder):
    """100 devices x 10 circuits every second, SHA-256 and AES against snmpd (needs root)"""
    with Namespace() as namespace, namespace.entered(), ExitStack() as stack:
        for name in INTERFACES:
            namespace.add_link(name)
        ports = sorted({free_port(socket.SOCK_DGRAM) for _ in range(150)})[:100]
        listen = [f"agentaddress udp:127.0.0.1:{port}" for port in ports[1:]]
        user = ("createUser bench SHA-256 password1 AES password2", "rouser bench priv")
        stack.enter_context(snmpd(folder, *listen, *user, port=ports[0]))
        site = _site(folder, ports, 1, V3)
        daemon = stack.enter_context(site.daemon())
        indexes = list(map(socket.if_nametoindex, INTERFACES))
        exporter = stack.enter_context(_exporter(folder, ports, 1, 3, EXPORTER_V3, indexes))
        _settle(site, 1000)
        polls = _counter(site, "poll_duration_seconds_count")
        ours, theirs = _cpu_shares(daemon, exporter, seconds=60)
        yield Figure(
            "polls a second",
            (_counter(site, "poll_duration_seconds_count") - polls) / 60,
            at_least=99,
        )
        yield Figure("failed polls", site.metric("poll_errors_total"), at_most=0)
        yield Figure("daemon CPU", 100 * ours, "%")
        yield Figure("daemon / snmp_exporter", ours / theirs, at_most=3)


def silent(folder):
    """1,000 devices x 10 circuits every 10 s, a third of them silent"""
    with _routers(1000, silent_every=3) as (ports, longest_wait):
        site = _site(folder, ports, 10)
        with site.daemon() as daemon:
            _settle(site, 6660)
            longest_wait()
            yield Figure("daemon CPU", 100 * _cpu_shares(daemon, seconds=60)[0], "%")
            yield from _on_time(site, longest_wait, 10)


def hundred_thousand(folder):
    """10,000 devices x 10 circuits every 60 s, with the daemon held to one core"""
    core = {min(os.sched_getaffinity(0))}
    with _routers(10_000) as (ports, longest_wait):
        site, began = _site(folder, ports, 60), time.monotonic()
        with site.daemon(preexec_fn=lambda: os.sched_setaffinity(0, core)) as daemon:
            yield Figure("start to ready", time.monotonic() - began, "s")
            time.sleep(120)  # a scrape of this size would slow the first pass
            _settle(site, 100_000)
            longest_wait()
            yield Figure("daemon CPU", 100 * _cpu_shares(daemon)[0], "%", 100)
            yield from _on_time(site, longest_wait, 60)
            yield Figure("peak memory", peak_megabytes(daemon), "MB", 1500)


async def _refresh_seconds(site, now, count=2000):
    async with site.books() as books:
        began = time.process_time()
        await compute_statuses(books, [f"c{number}" for number in range(count)], now)
        return (time.process_time() - began) / count


def scraping(folder):
    """/metrics every 5 s, with 10,000 circuits polled every 10 s and a month's evidence so far"""
    now = datetime.now(UTC)
    with _routers(1000) as (ports, longest_wait):
        site = _site(folder, ports, 10)
        ledgers.fill(site, 10_000, [(jst(f"{now:%Y-%m}-01"), now)])
        seconds = asyncio.run(_refresh_seconds(site, now))
        yield Figure("CPU to refresh one circuit's figures", 1000 * seconds, "ms")
        with site.daemon() as daemon:
            time.sleep(60)
            longest_wait()
            took, before = [], cpu_seconds(daemon)
            for _ in range(12):
                began = time.monotonic()
                _, text = site.request("/metrics")
                took.append(time.monotonic() - began)
                assert text.count("\ncircuit_sla_up{") == 10_000
                time.sleep(max(0, 5 - took[-1]))
            yield Figure("series", text.count("\ncircuit_sla_"))
            yield Figure("slowest scrape, the first included", max(took), "s", 1)
            yield Figure("median scrape", statistics.median(took), "s")
            yield Figure("daemon CPU", 100 * (cpu_seconds(daemon) - before) / 60, "%")
            yield from _on_time(site, longest_wait, 10)
            yield Figure("peak memory", peak_megabytes(daemon), "MB")
