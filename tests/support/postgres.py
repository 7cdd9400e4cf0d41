"""Debian's PostgreSQL, on loopback."""

import os
import shutil
import signal
import subprocess
import tempfile
from contextlib import nullcontext
from itertools import count
from pathlib import Path

from tests.support.processes import eventually, free_port, program

PASSWORD = "pg-secret-71x"


class Postgres:
    def __init__(self):
        initdb = program("initdb", "postgresql")
        # It refuses to run as root, and its own user cannot enter pytest's folders.
        self._user = {"user": "postgres"} if os.geteuid() == 0 else {}
        self.folder = Path(tempfile.mkdtemp(prefix="circuit-sla-pg-"))
        if self._user:
            shutil.chown(self.folder, "postgres")
        self.port, self._names, self._process = free_port(), count(), None
        self._inside = nullcontext
        options = ["--auth=trust", "--username=noc", "--encoding=UTF8", "--no-locale", "--no-sync"]
        self._run(initdb, *options, self.folder / "data")

    def start(self, namespace=None):
        """In a network namespace it trusts every address there, and nothing else can reach it."""
        command = [program("postgres", "postgresql"), "-D", self.folder / "data", "-p", self.port]
        addresses = "0.0.0.0" if namespace else "127.0.0.1"
        command += ["-c", f"listen_addresses={addresses}", "-c", "unix_socket_directories="]
        self._inside = namespace.entered if namespace else nullcontext
        if namespace:
            (self.folder / "data/pg_hba.conf").write_text("host all all all trust\n")
        with (self.folder / "log").open("a") as log, self._inside():
            self._process = subprocess.Popen(
                list(map(str, command)), stdout=log, stderr=log, cwd=self.folder, **self._user
            )
        ready = [program("pg_isready", "postgresql"), "-q", "-h127.0.0.1", f"-p{self.port}"]
        with self._inside():
            eventually(lambda: subprocess.run(ready, check=False).returncode == 0)

    def stop(self, how=signal.SIGINT):
        """SIGQUIT stops it without a checkpoint, as a crash would."""
        if self._process:
            self._process.send_signal(how)
            self._process.wait(60)
            self._process = None

    def remove(self):
        self.stop()
        shutil.rmtree(self.folder)

    def new_database(self):
        name = f"site{next(self._names)}"
        self._run(program("createdb", "postgresql"), "-h127.0.0.1", f"-p{self.port}", "-Unoc", name)
        return f"postgresql://noc:{PASSWORD}@127.0.0.1:{self.port}/{name}"

    def ask(self, query):
        """The answer of psql, which runs beside the server."""
        psql = [program("psql", "postgresql"), "-XAt", "-h127.0.0.1", f"-p{self.port}", "-Unoc"]
        return self._run(*psql, "-c", query, "postgres").strip()

    def _run(self, *command):
        with self._inside():
            options = {"capture_output": True, "text": True, "cwd": self.folder, **self._user}
            return subprocess.run(command, check=True, **options).stdout
