"""Debian's Prometheus and Alertmanager on loopback, run from the files in deploy/."""

import json
import subprocess
from contextlib import contextmanager
from http.client import HTTPConnection, HTTPException
from pathlib import Path
from urllib.parse import urlencode

import yaml

from tests.support.processes import eventually, free_port, program, running

DEPLOY = Path(__file__).parent.parent.parent / "deploy"


def promtool(*arguments, text=None):
    command = [program("promtool", "prometheus"), *map(str, arguments)]
    ran = subprocess.run(command, input=text, capture_output=True, text=True, check=False)
    assert ran.returncode == 0, ran.stdout + ran.stderr


def shipped(name):
    return yaml.safe_load((DEPLOY / name).read_text())


class _Server:
    def __init__(self, folder):
        self.folder, self.port = Path(folder), free_port()
        self.folder.mkdir(parents=True, exist_ok=True)
        self.address = f"127.0.0.1:{self.port}"

    def get(self, path, **query):
        connection = HTTPConnection("127.0.0.1", self.port, timeout=60)
        try:
            connection.request("GET", f"{path}?{urlencode(query)}")
            response = connection.getresponse()
            return response.status, response.read().decode()
        except (OSError, HTTPException):
            return 0, ""
        finally:
            connection.close()

    @contextmanager
    def _running(self, binary, config, *flags):
        path, log = self.folder / "config.yml", self.folder / "log"
        path.write_text(yaml.safe_dump(config))
        command = [binary, f"--config.file={path}", f"--web.listen-address={self.address}", *flags]
        with running(command, log) as process:
            eventually(lambda: process.poll() is not None or self.get("/-/ready")[0] == 200)
            assert process.poll() is None, log.read_text()
            yield self


class Alertmanager(_Server):
    def running(self, notify=None):
        """`notify` is a URL that is told of each change at once."""
        config = shipped("alertmanager/alertmanager.yml")
        config["route"] |= {"group_wait": "0s", "group_interval": "1s"}
        if notify:
            config["receivers"][0]["webhook_configs"] = [{"url": notify, "send_resolved": True}]
        binary = program("prometheus-alertmanager", "prometheus-alertmanager")
        flags = [f"--storage.path={self.folder / 'data'}", "--cluster.listen-address="]
        return self._running(binary, config, *flags)

    def alerts(self):
        return json.loads(self.get("/api/v2/alerts")[1])


class Prometheus(_Server):
    def running(self, target, token, alertmanager):
        config = shipped("prometheus/prometheus.yml")
        config["global"] = {"scrape_interval": "1s", "evaluation_interval": "1s"}
        config["rule_files"] = [str(DEPLOY / "prometheus" / name) for name in config["rule_files"]]
        (manager,), (job,) = config["alerting"]["alertmanagers"], config["scrape_configs"]
        manager["static_configs"] = [{"targets": [alertmanager.address]}]
        job["static_configs"] = [{"targets": [target]}]
        (self.folder / "token").write_text(token)
        job["authorization"]["credentials_file"] = str(self.folder / "token")
        storage = f"--storage.tsdb.path={self.folder / 'data'}"
        return self._running(program("prometheus", "prometheus"), config, storage)

    def query(self, expression):
        """The values that it gives now."""
        status, text = self.get("/api/v1/query", query=expression)
        assert status == 200, f"{expression}: {text}"
        return [float(each["value"][1]) for each in json.loads(text)["data"]["result"]]
