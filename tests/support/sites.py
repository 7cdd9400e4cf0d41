"""Sites on disk, with the command run on them in this process or as a real daemon."""

import io
import json
import signal
import urllib.error
import urllib.request
from concurrent.futures import ThreadPoolExecutor
from contextlib import asynccontextmanager, contextmanager, redirect_stderr, redirect_stdout
from dataclasses import dataclass
from datetime import UTC, datetime
from http.client import HTTPException
from pathlib import Path
from zoneinfo import ZoneInfo

from prometheus_client.parser import text_string_to_metric_families

from monitor.books.books import Books
from monitor.cli import main
from monitor.ledger.evidence import append
from monitor.site.site import load_for_daemon
from tests.support.processes import CIRCUIT_SLA, eventually, free_port, running

CASES = Path(__file__).parent.parent / "cases"
TOKEN = "a-test-token-8f3k"
CONTRACT_HEADER = "contract,circuit,tariff,line_charge,start\n"
ONE_CONTRACT = CONTRACT_HEADER + "osaka,osaka,kddi-area-ethernet,343000,2025-04-01\n"


def jst(text):
    """The UTC instant of a wall-clock time in Tokyo."""
    return datetime.fromisoformat(text).replace(tzinfo=ZoneInfo("Asia/Tokyo")).astimezone(UTC)


@dataclass
class Ran:
    code: int
    out: str
    err: str

    @property
    def json(self):
        assert self.code == 0, self.err
        return json.loads(self.out)


def cli(*arguments):
    """Runs the command in this process. On a thread, so that async tests can call it too."""
    out, err = (io.TextIOWrapper(io.BytesIO(), "utf-8", write_through=True) for _ in range(2))

    def run():
        try:
            main(list(map(str, arguments)))
        except SystemExit as exit:
            return exit.code or 0

    with redirect_stdout(out), redirect_stderr(err), ThreadPoolExecutor(1) as thread:
        code = thread.submit(run).result()
    return Ran(code, out.buffer.getvalue().decode(), err.buffer.getvalue().decode())


class SiteFolder:
    """`top` is TOML for the top level and `tables` for the end of the file."""

    def __init__(self, folder, contracts=ONE_CONTRACT, circuits=None, top="", tables="", url=None):
        self.folder, self.port, self.url = Path(folder), free_port(), url
        self.config, self.log = self.folder / "site.toml", self.folder / "daemon.log"
        self.folder.mkdir(parents=True, exist_ok=True)
        self.write("contracts.csv", contracts)
        self.write("circuits.csv", circuits or "circuit,device,interface,auth\n")
        self.configure(top, tables)

    def write(self, name, text):
        path = self.folder / name
        path.parent.mkdir(exist_ok=True)
        path.write_text(text, encoding="utf-8")
        return path

    def configure(self, top="", tables=""):
        ledger = f'ledger.url = "{self.url}"\n' if self.url else ""
        self.write(
            "site.toml",
            f'data_dir = "var"\ncontracts = "contracts.csv"\ncircuits = "circuits.csv"\n{ledger}'
            f'{top}\nhttp.listen = "127.0.0.1:{self.port}"\nhttp.token = "{TOKEN}"\n{tables}\n',
        )

    def cli(self, *arguments):
        return cli(*arguments, "--config", self.config)

    def json(self, *arguments):
        return self.cli(*arguments, "--format", "json").json

    def load(self, kind, text):
        ran = self.cli("import", kind, self.write(f"{kind}.csv", text))
        assert ran.code == 0, ran.err
        return ran

    def statements(self, month):
        return {s["contract"]: s for s in self.json("report", "--month", month)["statements"]}

    @asynccontextmanager
    async def books(self):
        site = load_for_daemon(self.config)
        async with site.open_ledger() as ledger:
            yield Books(site, ledger)

    def request(self, path, body=None, token=TOKEN, headers=()):
        """The status and the text of an answer; (0, "") while nothing listens."""
        if body is not None and not isinstance(body, bytes):
            body = json.dumps(body).encode()
        headers = ({"Authorization": f"Bearer {token}"} if token else {}) | dict(headers)
        request = urllib.request.Request(f"http://127.0.0.1:{self.port}{path}", body, headers)
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        try:
            with opener.open(request, timeout=60) as response:
                return response.status, response.read().decode()
        except urllib.error.HTTPError as error:
            with error:
                return error.code, error.read().decode()
        except (OSError, HTTPException):
            return 0, ""

    def metric(self, name, **labels):
        """The sum of the samples with these labels, or None if there is none."""
        values = [
            sample.value
            for family in text_string_to_metric_families(self.request("/metrics")[1])
            for sample in family.samples
            if sample.name == f"circuit_sla_{name}" and labels.items() <= sample.labels.items()
        ]
        return sum(values) if values else None

    @contextmanager
    def daemon(self, until="/readyz", **options):
        with running([CIRCUIT_SLA, "run", "--config", self.config], self.log, **options) as process:
            eventually(lambda: process.poll() is not None or self.request(until)[0] == 200)
            assert process.poll() is None, self.log.read_text()
            yield process

    def reload(self, process):
        def outcomes():
            return self.log.read_text().count('"event": "reload')

        before = outcomes()
        process.send_signal(signal.SIGHUP)
        eventually(lambda: outcomes() > before)


async def tell(books, facts, now):
    return await books.ledger.write(append, facts, books.inventory.zones, now)
