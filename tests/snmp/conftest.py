import pytest

from tests.snmp.harness import PollerHarness


@pytest.fixture
async def harness():
    async with PollerHarness() as harness:
        yield harness


@pytest.fixture(params=["lean", "pysnmp"])
async def either(request):
    """The harness on each path in turn."""
    async with PollerHarness(request.param) as harness:
        yield harness
