import pytest

from tests.claims.harness import CONTRACTS, Desk
from tests.support.sites import SiteFolder


@pytest.fixture
def site(tmp_path):
    return SiteFolder(tmp_path, CONTRACTS)


@pytest.fixture
async def desk(site):
    async with site.books() as books:
        yield Desk(books)
