"""The documented reload, in a process namespace whose first process is Docker's init, tini."""

import os
import re
import shlex
import signal
import subprocess
from pathlib import Path

import psutil
import pytest

from tests.support.processes import CIRCUIT_SLA, eventually, program, running
from tests.support.prometheus import DEPLOY
from tests.support.sites import SiteFolder


def test_the_documented_command_reloads_and_stops_nothing(tmp_path):
    page = (DEPLOY.parent / "docs/deploy.md").read_text()
    (documented,) = re.findall(r"docker compose exec circuit-sla (sh -c .*HUP.*)", page)
    alone = [program("unshare", "util-linux"), "--pid", "--fork", "--kill-child"]
    if subprocess.run([*alone, "true"], capture_output=True, check=False).returncode:
        pytest.skip("needs root, to make a process namespace")
    site = SiteFolder(tmp_path)
    env = os.environ | {
        "CIRCUIT_SLA_CONFIG": str(site.config),
        "PATH": f"{Path(CIRCUIT_SLA).parent}:{os.environ['PATH']}",
    }
    command = [*alone, program("tini", "tini"), "--", CIRCUIT_SLA, "run"]
    with running(command, site.log, env=env) as container:
        eventually(lambda: site.request("/readyz")[0] == 200)
        (init,) = psutil.Process(container.pid).children()
        try:
            assert (
                Path(f"/proc/{init.pid}/ns/pid").readlink() != Path("/proc/self/ns/pid").readlink()
            )
            enter = [program("nsenter", "util-linux"), "--pid", f"--target={init.pid}"]
            subprocess.run([*enter, *shlex.split(documented)], env=env, check=True)
            eventually(lambda: '"reloaded"' in site.log.read_text())
            assert site.request("/readyz")[0] == 200
        finally:
            init.send_signal(signal.SIGTERM)
        assert container.wait(60) == 0
