from itertools import count

import pytest
from hypothesis import HealthCheck, settings

from tests.support.postgres import Postgres
from tests.support.sites import Site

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


@pytest.fixture(params=["sqlite", "postgresql"])
def new_site(request, tmp_path):
    """Makes sites; a test that uses it runs on each database."""
    numbers = count()

    def make(*args, **options):
        on_postgres = request.param == "postgresql"
        url = request.getfixturevalue("postgres").new_database() if on_postgres else None
        return Site(tmp_path / f"site{next(numbers)}", *args, url=url, **options)

    return make
