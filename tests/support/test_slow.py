import pytest

from tests.support import processes
from tests.support.sites import SiteFolder
from tests.support.slow import starts_a_program


def test_a_site_is_slow_only_once_its_daemon_is_started():
    assert starts_a_program(lambda folder: SiteFolder(folder).daemon())
    assert not starts_a_program(lambda folder: SiteFolder(folder).cli("check"))


def test_an_unmarked_test_may_not_start_a_program(tmp_path):
    with pytest.raises(pytest.fail.Exception, match=r"mark\.slow"):
        processes.program("true", "coreutils")
    with pytest.raises(pytest.fail.Exception, match=r"mark\.slow"):
        processes.running(["true"], tmp_path / "log").__enter__()
