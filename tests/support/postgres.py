"""Debian's PostgreSQL, on loopback."""

import os
import shutil
import signal
import subprocess
import tempfile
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
        options = ["--auth=trust", "--username=noc", "--encoding=UTF8", "--no-locale", "--no-sync"]
        self._run(initdb, *options, self.folder / "data")

    def start(self):
        command = [program("postgres", "postgresql"), "-D", self.folder / "data", "-p", self.port]
        command += ["-c", "listen_addresses=127.0.0.1", "-c", "unix_socket_directories="]
        with (self.folder / "log").open("a") as log:
            self._process = subprocess.Popen(
                list(map(str, command)), stdout=log, stderr=log, cwd=self.folder, **self._user
            )
        ready = [program("pg_isready", "postgresql"), "-q", "-h127.0.0.1", f"-p{self.port}"]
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

    def _run(self, *command):
        subprocess.run(command, check=True, capture_output=True, cwd=self.folder, **self._user)
