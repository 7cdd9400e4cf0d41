"""A short command does not pay for the libraries of the daemon or of other commands."""

import subprocess
import sys

import pytest

from tests.support.processes import CIRCUIT_SLA
from tests.support.sites import SiteFolder

pytestmark = pytest.mark.slow


def imported_by(*arguments):
    command = [sys.executable, "-X", "importtime", CIRCUIT_SLA, *arguments]
    ran = subprocess.run(command, capture_output=True, text=True, check=True)
    return {line.rpartition("|")[2].strip().partition(".")[0] for line in ran.stderr.splitlines()}


def test_the_version_needs_no_command():
    found = imported_by("--version")
    assert found & {"typer", "pydantic", "sqlalchemy", "structlog"} == {"typer"}


def test_listing_outages_needs_nothing_that_polls_serves_or_prints_reports(tmp_path):
    site = SiteFolder(tmp_path)
    site.cli("outages")  # makes the ledger
    heavy = {"aiohttp", "aiomqtt", "alembic", "apscheduler", "jinja2", "openpyxl", "pysnmp"}
    assert imported_by("outages", "--config", site.config) & {*heavy, "typer"} == {"typer"}
