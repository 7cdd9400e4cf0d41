"""What a release stored opens, whole, in every later one."""

import shutil
import sqlite3
import subprocess
from contextlib import closing

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext

from monitor.ledger.migrations import REVISIONS
from monitor.ledger.schema import metadata
from tests.ledger.make_format import CONTRACTS, FORMATS, TICKETS
from tests.support.processes import CIRCUIT_SLA
from tests.support.sites import SiteFolder


def site_with(sample, folder):
    (folder / "var").mkdir()
    shutil.copy(sample, folder / "var/ledger.sqlite")
    return SiteFolder(folder, CONTRACTS)


@pytest.mark.parametrize("sample", sorted(FORMATS.glob("*.sqlite")), ids=lambda path: path.stem)
def test_a_stored_ledger_opens_whole(sample, tmp_path):
    site = site_with(sample, tmp_path)
    assert site.json("verify") == {"checked": 4, "discrepancies": []}
    # 318,990 after the discount: 20% for 2 h 5 min, and 1/30 each for availability and latency.
    osaka, tokyo = site.statements("2026-11").values()
    assert (osaka["total"], osaka["revision"]["number"]) == (str(63798 + 2 * 10633), 2)
    assert (osaka["latency"]["sent"], tokyo["total"]) == (7, "7500")
    assert [(each["cause"], each["seconds"]) for each in site.json("outages")] == [
        ("carrier", "7800"),
        ("maintenance", "240"),
        ("carrier", "4500"),
    ]
    assert "光ケーブル断" in site.cli("history", "osaka@2026-11-10 11:00").out
    claims = {each["id"]: each for each in site.json("claims", "--all")}
    assert claims["tokyo/2026-11"]["shortfall"] == "500"
    assert "0 new" in site.load("tickets", TICKETS).out


def test_the_present_format_has_its_sample():
    assert (FORMATS / f"{REVISIONS[-1]}.sqlite").exists(), "run tests.ledger.make_format"


async def test_the_migrations_make_the_tables_that_the_code_expects(new_site):
    def differences(connection):
        return compare_metadata(MigrationContext.configure(connection), metadata)

    async with new_site().books() as books:
        assert await books.ledger.read(differences) == []


@pytest.mark.parametrize("command", ["outages", "run"])
def test_a_ledger_from_a_newer_release_is_refused_untouched(tmp_path, command):
    site, path = site_with(FORMATS / "0003.sqlite", tmp_path), tmp_path / "var/ledger.sqlite"
    with closing(sqlite3.connect(path)) as database:
        database.executescript("UPDATE alembic_version SET version_num = '9999'")
    before = path.read_bytes()
    ran = subprocess.run(
        [CIRCUIT_SLA, command, "--config", site.config],
        capture_output=True,
        timeout=60,
        check=False,
    )
    assert (ran.returncode, b"from a newer release" in ran.stderr) == (1, True)
    assert path.read_bytes() == before
