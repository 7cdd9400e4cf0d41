"""The route that Prometheus scrapes."""

import asyncio
import re
from collections.abc import AsyncIterator
from datetime import UTC, datetime

from aiohttp import web

from monitor import chores
from monitor.metrics.exposition import CONTENT_TYPE, Exposition, Snapshot
from monitor.web.access import STATION

routes = web.RouteTableDef()

_TAKES_GZIP = re.compile(r"\bgzip\b(?!\s*;\s*q=0(\.0*)?\s*(,|$))", re.IGNORECASE)
_EXPOSITION = web.AppKey("exposition", Exposition)
_WORTH_PREPARING = 1000  # changed circuits: a tenth of a second of a scrape


async def write_ahead(app: web.Application) -> AsyncIterator[None]:
    """Otherwise the first scrape after a start or a reload would write every circuit's lines."""
    app[_EXPOSITION] = exposition = Exposition()
    station, prepared = app[STATION], 0

    async def prepare(now: datetime) -> None:
        nonlocal prepared
        if not 0 <= station.board.refreshes - prepared < _WORTH_PREPARING:
            prepared = station.board.refreshes
            await asyncio.to_thread(exposition.prepare, Snapshot.of(station, now))

    tasks = chores.start([chores.every(2, "preparing metrics", prepare)])
    yield
    await chores.cancel(tasks)


@routes.get("/metrics")
async def metrics(request: web.Request) -> web.Response:
    station, exposition = request.app[STATION], request.app[_EXPOSITION]
    gzip = bool(_TAKES_GZIP.search(request.headers.get("Accept-Encoding", "")))
    snapshot = Snapshot.of(station, datetime.now(UTC))
    body = await asyncio.to_thread(exposition.render, snapshot, gzip)
    headers = {"Content-Type": CONTENT_TYPE, "Vary": "Accept-Encoding"}
    if gzip:
        headers["Content-Encoding"] = "gzip"
    return web.Response(body=body, headers=headers)
