import pytest

from tests.reports.sample import sample_site


@pytest.fixture
def site(tmp_path):
    return sample_site(tmp_path / "site")
