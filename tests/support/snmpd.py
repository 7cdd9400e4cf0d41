"""Debian's real snmpd on loopback, alone or in a network namespace with links that can be cut.

with Namespace() as namespace, snmpd(tmp_path, namespace=namespace) as agent:
    namespace.add_link("wan0")                       # poll agent.device with COMMUNITY
    with running(namespace.command(CIRCUIT_SLA, "run", ...), log):
        namespace.set_link("wan0", up=False)
        with namespace.entered():                    # sockets made here are inside it
            urlopen("http://127.0.0.1:9815/metrics")
"""

import ctypes
import os
import socket
import subprocess
import uuid
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import pytest

from tests.support.processes import eventually, free_port, program, running

COMMUNITY = "not-so-public"
_CLONE_NEWNET = 0x40000000


class Namespace:
    """A network namespace with its own loopback. Skips the test if one cannot be made."""

    def __init__(self):
        self.name = f"circuit-sla-{uuid.uuid4().hex[:8]}"
        self._ip = program("ip", "iproute2")

    def __enter__(self):
        made = subprocess.run([self._ip, "netns", "add", self.name], capture_output=True)
        if made.returncode:
            pytest.skip("needs root, to make a network namespace")
        self.ip("link", "set", "lo", "up")
        return self

    def __exit__(self, *_):
        subprocess.run([self._ip, "netns", "delete", self.name], check=True)

    def ip(self, *words):
        subprocess.run([self._ip, "-n", self.name, *words], check=True)

    def command(self, *words):
        """A command line that runs inside. `ip` execs it, so the process id is the command's."""
        return [self._ip, "netns", "exec", self.name, *map(str, words)]

    def add_link(self, name):
        """A veth that is up. Its far end, `name`-far, is in the namespace too."""
        self.ip("link", "add", name, "type", "veth", "peer", "name", f"{name}-far")
        self.ip("link", "set", name, "up")
        self.set_link(name, up=True)

    def set_link(self, name, up):
        """Cuts the far end, as a carrier's fault does: ifAdminStatus stays up."""
        self.ip("link", "set", f"{name}-far", "up" if up else "down")

    def shut(self, name, shut=True):
        self.ip("link", "set", name, "down" if shut else "up")

    @contextmanager
    def entered(self):
        """Moves this thread inside, with the sockets, threads and processes that it starts."""
        with (
            Path("/proc/thread-self/ns/net").open("rb") as home,
            Path("/run/netns", self.name).open("rb") as inside,
        ):
            _enter(inside)
            try:
                yield self
            finally:
                _enter(home)


def _enter(namespace):
    if ctypes.CDLL(None, use_errno=True).setns(namespace.fileno(), _CLONE_NEWNET):
        raise OSError(ctypes.get_errno(), "setns failed")


@dataclass
class Snmpd:
    port: int
    process: subprocess.Popen

    @property
    def device(self):
        return f"127.0.0.1:{self.port}"


@contextmanager
def snmpd(folder, *lines, port=None, namespace=None, ipv6=False):
    """Runs snmpd with COMMUNITY and any more `lines` of snmpd.conf; its state is kept in `folder`.

    It reads the interfaces at most every 3 s, so a change can show that much later.
    """
    port = port or free_port(socket.SOCK_DGRAM)
    home = Path(folder, f"snmpd-{port}")
    home.mkdir(parents=True, exist_ok=True)
    listen = [f"udp:127.0.0.1:{port}", *([f"udp6:[::1]:{port}"] if ipv6 else [])]
    access = [f"rocommunity {COMMUNITY} 127.0.0.0/8", f"rocommunity6 {COMMUNITY} ::1"]
    config, log = home / "test.conf", home / "log"
    config.write_text("\n".join([f"agentaddress {','.join(listen)}", *access, *lines, ""]))
    log.write_text("")
    command = [program("snmpd", "snmpd"), "-f", "-Lo", "-C", "-c", config, "-I", "-smux"]
    environment = os.environ | {"MIBS": "", "SNMP_PERSISTENT_DIR": str(home / "state")}
    if namespace:
        command = namespace.command(*command)
    with running(command, log, env=environment) as process:
        eventually(lambda: "NET-SNMP version" in log.read_text() or process.poll() is not None)
        assert process.poll() is None, log.read_text()
        yield Snmpd(port, process)
