from contextlib import AsyncExitStack

import pytest

from tests.web.forms.desk import open_desk


@pytest.fixture
async def desk(tmp_path):
    """Opens a site, with a client that is signed in as sato unless a test says otherwise."""
    async with AsyncExitStack() as stack:
        yield lambda *facts, **how: stack.enter_async_context(open_desk(tmp_path, facts, **how))
