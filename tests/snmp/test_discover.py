import asyncio
import csv
import io

import pytest

from probes.circuits_file import read_circuits
from probes.parsing.options import ReadOptions
from probes.snmp import mib
from tests.snmp.harness import COMMUNITY
from tests.support.processes import CIRCUIT_SLA


@pytest.fixture
def discover(tmp_path):
    async def run(*words, timeout="20s"):
        config = tmp_path / "site.toml"
        config.write_text(
            f'circuits = "not-yet-written.csv"\n[snmp]\ntimeout = "{timeout}"\n'
            f'[snmp.auth.site]\ncommunity = "{COMMUNITY}"\n'
        )
        pipe = asyncio.subprocess.PIPE
        process = await asyncio.create_subprocess_exec(
            CIRCUIT_SLA, "discover", *words, "--config", config, stdout=pipe, stderr=pipe
        )
        out, err = await process.communicate()
        return process.returncode, out.decode(), err.decode()

    return run


async def test_the_rows_poll_as_they_are_and_stay_text_in_a_spreadsheet(
    harness, discover, tmp_path
):
    router = await harness.router("Gi0/1", "=2+2", "1/1", "@alone", "twin", "other twin")
    router.set("Gi0/1", mib.IF_ALIAS, '=SUM(A1);-1 "大阪",\n\x1b[2J'.encode())
    router.set("=2+2", mib.IF_DESCR, b"Serial0")
    router.set("1/1", mib.IF_DESCR, b"Port 1/1")
    router.set("other twin", mib.IF_NAME, b"twin")
    router.set("twin", mib.IF_ALIAS, b"N-123")
    router.set_link("=2+2", up=False)

    status, out, err = await discover(f"127.0.0.1:{router.port}")
    assert status == 0
    rows = list(csv.DictReader(io.StringIO(out)))
    names = ["Gi0/1", "Serial0", "Port 1/1", "N-123", "other twin"]
    assert [row["interface"] for row in rows] == names
    assert rows[0]["note"] == 'up | =SUM(A1),-1 "大阪",  [2J'
    assert not any(cell[0] in "=+-@" for row in rows for cell in row.values())
    assert "left out ifIndex 4" in err

    (tmp_path / "circuits.csv").write_text(out)
    warnings = []
    options = ReadOptions(warn=warnings.append)
    harness.configure(*read_circuits(tmp_path / "circuits.csv", options, ["site"]))
    await harness.poll()
    assert (harness.states(), warnings) == (["up", "down", "up", "up", "up"], [])


async def test_a_silent_device_is_a_failure_that_says_what_to_check(harness, discover):
    router = await harness.router("wan")
    router.silent = True
    status, out, err = await discover(f"127.0.0.1:{router.port}", timeout="100ms")
    assert (status, out) == (1, "")
    assert "no answer" in err
    assert "[snmp.auth.site]" in err


async def test_a_community_given_as_auth_is_refused_and_not_shown(harness, discover):
    router = await harness.router("wan")
    status, _, err = await discover(f"127.0.0.1:{router.port}", "--auth", COMMUNITY)
    assert status == 2
    assert "use one of site" in err
    assert COMMUNITY not in err
