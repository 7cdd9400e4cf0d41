from contextlib import AsyncExitStack

import pytest
from aiohttp.test_utils import TestServer

from monitor.state import DaemonState
from monitor.web.app import make_app
from tests.support.browser import browser_page


@pytest.fixture
async def serve():
    """Serves a site's pages on loopback. The test refreshes the status cache itself."""
    async with AsyncExitStack() as stack:

        async def start(site):
            daemon_state = DaemonState(await stack.enter_async_context(site.books()), on_duty=True)
            server = await stack.enter_async_context(TestServer(make_app(daemon_state)))
            return daemon_state, str(server.make_url("")).rstrip("/")

        yield start


@pytest.fixture
async def page(serve):
    async with browser_page() as page:
        yield page
