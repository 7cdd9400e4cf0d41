"""Against an agent that shares no code with ours, serving a recording as snmpsim does."""

import os
import socket
import sys
from pathlib import Path

from probes.circuit import Circuit
from tests.snmp.harness import PollerHarness
from tests.support.processes import eventually, free_port, running

RECORDING = """\
1.3.6.1.2.1.1.3.0|67|3000000000
1.3.6.1.2.1.2.2.1.2.7|4|
1.3.6.1.2.1.2.2.1.2.16777216|4|Serial1/0
1.3.6.1.2.1.2.2.1.7.7|2|1
1.3.6.1.2.1.2.2.1.7.16777216|2|1
1.3.6.1.2.1.2.2.1.8.7|2|1
1.3.6.1.2.1.2.2.1.8.16777216|2|7
1.3.6.1.2.1.2.2.1.9.16777216|67|2999994000
1.3.6.1.2.1.31.1.1.1.1.7|4x|77616e00
"""


async def test_a_recorded_device_polls_the_same_in_every_version_and_path(tmp_path):
    (tmp_path / "branch.snmprec").write_text(RECORDING)
    port, log = free_port(socket.SOCK_DGRAM), tmp_path / "log"
    command = [
        Path(sys.executable).with_name("snmpsim-command-responder"),
        f"--data-dir={tmp_path}",
        f"--cache-dir={tmp_path}",
        f"--agent-udpv4-endpoint=127.0.0.1:{port}",
    ]
    with running(command, log, env=os.environ | {"SNMPSIM_ALLOW_ROOT": "true"}):
        eventually(lambda: "Listening at" in log.read_text())
        for path, version in [("lean", "1"), ("lean", "2c"), ("pysnmp", "2c")]:
            async with PollerHarness(path, version=version, community="branch") as harness:
                harness.configure(*(Circuit(n, "127.0.0.1", port, n) for n in ("wan", "Serial1/0")))
                await harness.poll()
                await harness.poll(after=30)
            assert harness.link_readings() == [("up", 0, False), ("down", -60, True)]
            assert harness.events() == []
