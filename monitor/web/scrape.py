"""The route that Prometheus scrapes."""

import asyncio
import re
from collections.abc import AsyncIterator
from datetime import UTC, datetime

from aiohttp import web

from monitor.metrics.exposition import CONTENT_TYPE, Exposition, Snapshot
from monitor.runtime import tasks
from monitor.web.access import STATE

routes = web.RouteTableDef()

_TAKES_GZIP = re.compile(r"\bgzip\b(?!\s*;\s*q=0(\.0*)?\s*(,|$))", re.IGNORECASE)
_EXPOSITION = web.AppKey("exposition", Exposition)
_WORTH_PREPARING = 1000  # changed circuits: a tenth of a second of a scrape


async def write_ahead(app: web.Application) -> AsyncIterator[None]:
    """Otherwise the first scrape after a start or a reload would write every circuit's lines."""
    app[_EXPOSITION] = exposition = Exposition()
    daemon_state, prepared = app[STATE], 0

    async def prepare(now: datetime) -> None:
        nonlocal prepared
        if not 0 <= daemon_state.cache.refreshes - prepared < _WORTH_PREPARING:
            prepared = daemon_state.cache.refreshes
            await asyncio.to_thread(exposition.prepare, Snapshot.of(daemon_state, now))

    started = tasks.start([tasks.every(2, "preparing metrics", prepare)])
    yield
    await tasks.cancel(started)


@routes.get("/metrics")
async def metrics(request: web.Request) -> web.Response:
    daemon_state, exposition = request.app[STATE], request.app[_EXPOSITION]
    gzip = bool(_TAKES_GZIP.search(request.headers.get("Accept-Encoding", "")))
    snapshot = Snapshot.of(daemon_state, datetime.now(UTC))
    body = await asyncio.to_thread(exposition.render, snapshot, gzip)
    headers = {"Content-Type": CONTENT_TYPE, "Vary": "Accept-Encoding"}
    if gzip:
        headers["Content-Encoding"] = "gzip"
    return web.Response(body=body, headers=headers)
