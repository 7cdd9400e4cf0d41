import pytest

from tests.alerts.receiver import receiving


@pytest.fixture
def receiver():
    with receiving() as server:
        yield server
