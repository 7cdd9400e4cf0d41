from dataclasses import replace
from itertools import count
from zoneinfo import ZoneInfo

import pytest
from hypothesis import HealthCheck, settings

from probes.circuit import Directory
from probes.parsing.options import ReadOptions
from tests.support.postgres import Postgres
from tests.support.receiver import receiving
from tests.support.sites import SiteFolder
from tests.support.slow import pytest_collection_modifyitems, pytest_runtest_setup  # noqa: F401

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=60,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--forbid-skips", action="store_true", help="fail if any test is skipped")


def pytest_sessionfinish(session):
    if hasattr(session.config, "workerinput"):
        return  # a worker of pytest-xdist; the main process hears of every skip
    reporter = session.config.pluginmanager.get_plugin("terminalreporter")
    if session.config.getoption("--forbid-skips") and reporter.stats.get("skipped"):
        reporter.write_line("\nA test was skipped, and --forbid-skips is set.", red=True)
        session.exitstatus = pytest.ExitCode.TESTS_FAILED


@pytest.fixture(scope="session")
def postgres():
    server = Postgres()
    try:
        server.start()
        yield server
    finally:
        server.remove()


@pytest.fixture(params=["sqlite", pytest.param("postgresql", marks=pytest.mark.slow)])
def new_site(request, tmp_path):
    """Makes sites; a test that uses it runs on each database."""
    numbers = count()

    def make(*args, **options):
        on_postgres = request.param == "postgresql"
        url = request.getfixturevalue("postgres").new_database() if on_postgres else None
        return SiteFolder(tmp_path / f"site{next(numbers)}", *args, url=url, **options)

    return make


@pytest.fixture
def receiver():
    with receiving() as server:
        yield server


@pytest.fixture
def notes():
    return []


@pytest.fixture
def options(notes):
    return ReadOptions(
        zone_of=lambda circuit: ZoneInfo("America/New_York" if circuit == "ny" else "Asia/Tokyo"),
        directory=Directory(
            ["osaka", "kobe", "ny"], [("000123", "osaka"), ("192.0.2.9", "osaka"), ("K-7", "kobe")]
        ),
        warn=lambda problem: notes.append(str(problem)),
    )


@pytest.fixture
def read(tmp_path, options):
    """Saves text or bytes as in.csv, and reads it. Keywords change the options."""

    def run(reader, content, *arguments, **changes):
        path = tmp_path / "in.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return reader(path, replace(options, **changes), *arguments)

    return run
