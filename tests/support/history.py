"""Made-up histories, as the samples that exporters would have left in Prometheus."""

from collections import defaultdict
from contextlib import contextmanager
from datetime import timedelta
from http.client import HTTPConnection
from itertools import chain

import yaml

from tests.support.processes import eventually, program, running
from tests.support.prometheus import _Server, promtool


def seconds(time):
    return round(time.timestamp())


def every(start, end, step=60, offset=0):
    return range(seconds(start) + offset, seconds(end), step)


def during(time, *spans):
    return bool(spans) and any(seconds(start) <= time < seconds(end) for start, end in spans)


class History:
    """Samples by metric and labels. Times are in seconds."""

    def __init__(self):
        self.series = defaultdict(lambda: defaultdict(list))

    def add(self, metric, samples, **labels):
        text = ",".join(f'{name}="{_escaped(value)}"' for name, value in sorted(labels.items()))
        self.series[metric][text] += samples

    def device(self, instance, times, failing=(), booted=(), **labels):
        """Adds `up`, and sysUpTime if it has boots. Returns the times of the scrapes that work."""
        labels = {"instance": instance, "job": "snmp", **labels}
        self.add("up", [(time, int(not during(time, *failing))) for time in times], **labels)
        worked = [time for time in times if not during(time, *failing)]
        if boots := list(map(seconds, booted)):
            ticks = [(time, 100 * (time - _latest(boots, time))) for time in worked]
            self.add("sysUpTime", ticks, **labels)
        return worked

    def interface(self, instance, name, times, down=(), shut=(), booted=(), **labels):
        """With `booted` it has ifAdminStatus and ifLastChange too."""
        labels = {"instance": instance, "job": "snmp", "ifName": name, "ifIndex": "1", **labels}
        edges = [seconds(edge) for span in (*down, *shut) for edge in span]
        boots = list(map(seconds, booted))
        spans = [(seconds(start), seconds(end)) for start, end in (*down, *shut)]
        states = [(t, 2 if any(start <= t < end for start, end in spans) else 1) for t in times]
        self.add("ifOperStatus", states, **labels)
        if boots:
            self.add("ifAdminStatus", [(t, 1 + during(t, *shut)) for t in times], **labels)
            changes = [(t, 100 * (_latest(edges + boots, t) - _latest(boots, t))) for t in times]
            self.add("ifLastChange", changes, **labels)

    def pings(self, target, times, rtt=0.008, lost=(), unsent=(), **labels):
        labels = {"instance": target, "job": "icmp", **labels}
        answered = [(time, not during(time, *lost, *unsent)) for time in times]
        self.add("probe_success", [(time, int(ok)) for time, ok in answered], **labels)
        phases = {
            "rtt": [(time, rtt if ok else 0) for time, ok in answered],
            "setup": [(time, 0 if during(time, *unsent) else 0.0002) for time in times],
        }
        for phase, samples in phases.items():
            self.add("probe_icmp_duration_seconds", samples, phase=phase, **labels)

    def lines(self, scale=1):
        for metric, by_labels in self.series.items():
            for labels, samples in by_labels.items():
                yield "".join(f"{metric}{{{labels}}} {v} {t * scale}\n" for t, v in sorted(samples))


def _latest(times, time):
    return max(each for each in times if each <= time)


def _escaped(value):
    return value.replace("\\", "\\\\").replace('"', '\\"')


def minutes(start, length):
    return start, start + timedelta(minutes=length)


@contextmanager
def prometheus_with(folder, history=None, jobs=(), flags=()):
    """Debian's Prometheus, holding the history and scraping the jobs."""
    server = _Server(folder)
    if history:
        with (path := folder / "history.om").open("w") as file:
            file.writelines(chain(history.lines(), ["# EOF\n"]))
        blocks = ("create-blocks-from", "openmetrics", "--max-block-duration=8760h", "--quiet")
        promtool("tsdb", *blocks, path, folder / "data")
    config = {"global": {"scrape_interval": "1s"}, "scrape_configs": list(jobs)}
    storage = [f"--storage.tsdb.path={folder / 'data'}", "--storage.tsdb.retention.time=100y"]
    with server._running(program("prometheus", "prometheus"), config, *storage, *flags):
        yield server


@contextmanager
def victoria_metrics_with(folder, history):
    server = _Server(folder)
    command = [program("victoria-metrics", "victoria-metrics"), "-retentionPeriod=20y"]
    command += [f"-storageDataPath={folder / 'data'}", f"-httpListenAddr={server.address}"]
    with running(command, folder / "log"):
        eventually(lambda: server.get("/health")[0] == 200)
        connection = HTTPConnection("127.0.0.1", server.port, timeout=120)
        connection.request(
            "POST", "/api/v1/import/prometheus", "".join(history.lines(1000)).encode()
        )
        assert connection.getresponse().status == 204
        connection.close()
        count = sum(map(len, history.series["ifOperStatus"].values()))
        query = "sum(count_over_time(ifOperStatus[20y]))"

        def searchable():
            server.get("/internal/force_flush")
            return f'"{count}"' in server.get("/api/v1/query", query=query, nocache=1)[1]

        eventually(searchable)
        yield server


@contextmanager
def exporter(folder, package, config, *flags):
    """One of Debian's exporters, whose program has its package's name."""
    server = _Server(folder / package)
    (path := server.folder / "config.yml").write_text(yaml.safe_dump(config))
    options = [f"--config.file={path}", f"--web.listen-address={server.address}", *flags]
    with running([program(package, package), *options], server.folder / "log") as process:
        eventually(lambda: process.poll() is not None or server.get("/metrics")[0] == 200)
        assert process.poll() is None, (server.folder / "log").read_text()
        yield server
