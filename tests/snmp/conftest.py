import pytest

from tests.snmp.harness import Bench


@pytest.fixture
async def bench():
    async with Bench() as bench:
        yield bench


@pytest.fixture(params=["lean", "pysnmp"])
async def either(request):
    """The bench on each path in turn."""
    async with Bench(request.param) as bench:
        yield bench
