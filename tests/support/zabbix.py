"""Debian's Zabbix server and API on loopback, over a database of the tests' PostgreSQL."""

import gzip
import json
import random
import re
import socket
import struct
import subprocess
from contextlib import contextmanager
from http.client import HTTPConnection
from pathlib import Path

from tests.support.processes import eventually, free_port, listening, program, running

_SQL = Path("/usr/share/zabbix-server-pgsql")
# The rest of the package's data is templates, which would take a minute to load.
_NEEDED = re.compile(r"INSERT INTO (role|role_rule|users|usrgrp|users_groups|hstgrp|config\w*) ")
# Debian's frontend reads /etc/zabbix. This loads the class that says so with another path in it.
_ROUTER = """<?php
$class = file_get_contents('/usr/share/zabbix/include/classes/core/CConfigFile.php');
eval('?>' . str_replace('/etc/zabbix', __DIR__, $class));
require '/usr/share/zabbix/api_jsonrpc.php';
"""
_PARTS = ("schema", "data")
_IDLE = ("Pollers", "PollersUnreachable", "Pingers", "Discoverers", "HTTPPollers", "ProxyPollers")


class Zabbix:
    def __init__(self, folder, postgres):
        self._folder, self._postgres = folder, postgres
        self._database = postgres.new_database().rpartition("/")[2]
        self._port, self._auth = free_port(), None
        self.url = f"http://127.0.0.1:{self._port}"

    def sql(self, text):
        command = [
            program("psql", "postgresql"),
            "-h127.0.0.1",
            f"-p{self._postgres.port}",
            "-Unoc",
        ]
        command += ["-qAt1", "-vON_ERROR_STOP=1", "-f-", self._database]
        ran = subprocess.run(command, input=text, capture_output=True, text=True, check=False)
        assert ran.returncode == 0, ran.stderr
        return ran.stdout.strip()

    def call(self, method, parameters):
        body = {"jsonrpc": "2.0", "id": 1, "method": method, "params": parameters}
        connection = HTTPConnection("127.0.0.1", self._port, timeout=120)
        text = json.dumps(body | ({"auth": self._auth} if self._auth else {}))
        connection.request("POST", "/api_jsonrpc.php", text, {"Content-Type": "application/json"})
        text = connection.getresponse().read().decode()
        connection.close()
        assert '"result"' in text, text
        return json.loads(text)["result"]

    @contextmanager
    def api(self):
        program("zabbix_server", "zabbix-server-pgsql")
        schema, data = (gzip.decompress((_SQL / f"{n}.sql.gz").read_bytes()) for n in _PARTS)
        statements = re.split(r"\n(?=INSERT INTO |COMMIT;)", data.decode())
        self.sql("\n".join([schema.decode(), *filter(_NEEDED.match, statements)]))
        settings = {"TYPE": "POSTGRESQL", "SERVER": "127.0.0.1", "PORT": self._postgres.port}
        settings |= {"DATABASE": self._database, "USER": "noc", "DOUBLE_IEEE754": 1}
        lines = "".join(f"$DB['{key}'] = '{value}';\n" for key, value in settings.items())
        (self._folder / "zabbix.conf.php").write_text(f"<?php\n{lines}")
        (self._folder / "router.php").write_text(_ROUTER)
        command = [program("php", "php-cli"), "-dopcache.enable_cli=1", "-S"]
        command += [f"127.0.0.1:{self._port}", self._folder / "router.php"]
        with running(command, self._folder / "php.log", cwd=self._folder):
            eventually(lambda: listening(self._port))
            # The account that every new Zabbix database has.
            self._auth = self.call("user.login", {"username": "Admin", "password": "zabbix"})
            made = self.call("token.create", {"name": "circuit-sla", "userid": "1"})
            self.token = self.call("token.generate", made["tokenids"])[0]["token"]
            yield self

    def take_in(self, values):
        """Runs the server until it has processed these (host, key, clock, value)."""
        # It refuses the ports that the system hands out.
        port = next(p for p in random.sample(range(20000, 32000), 100) if not listening(p))
        settings = {
            "ListenIP": "127.0.0.1",
            "ListenPort": port,
            "AllowRoot": 1,
            "LogType": "console",
        }
        settings |= {"DBHost": "127.0.0.1", "DBPort": self._postgres.port, "DBUser": "noc"}
        settings |= {"DBName": self._database, "SocketDir": self._postgres.folder}
        settings |= {"PidFile": self._folder / "pid", **{f"Start{name}": 0 for name in _IDLE}}
        settings |= {f"Start{name}": 1 for name in ("Trappers", "Preprocessors", "DBSyncers")}
        config, log = self._folder / "server.conf", self._folder / "server.log"
        config.write_text("".join(f"{key}={value}\n" for key, value in settings.items()))
        data = [dict(zip(("host", "key", "clock", "value"), each, strict=True)) for each in values]
        body = json.dumps({"request": "sender data", "data": [each | {"ns": 0} for each in data]})
        last = f"select count(*) from history_uint where clock = {values[-1][2]}"
        with running([program("zabbix_server", "zabbix-server-pgsql"), "-f", "-c", config], log):
            eventually(lambda: listening(port), timeout=120)
            with socket.create_connection(("127.0.0.1", port), timeout=120) as sender:
                sender.sendall(b"ZBXD\1" + struct.pack("<Q", len(body)) + body.encode())
                assert b"failed: 0" in sender.makefile("rb").read(), log.read_text()
            eventually(lambda: self.sql(last) != "0", timeout=120)
