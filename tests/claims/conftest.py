import pytest

from tests.claims.desk import CONTRACTS, Desk
from tests.support.sites import Site


@pytest.fixture
def site(tmp_path):
    return Site(tmp_path, CONTRACTS)


@pytest.fixture
async def desk(site):
    async with site.books() as books:
        yield Desk(books)
