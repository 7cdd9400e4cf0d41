"""The route that Prometheus scrapes."""

import asyncio
import re
from datetime import UTC, datetime
from weakref import WeakKeyDictionary

from aiohttp import web

from monitor.metrics.exposition import CONTENT_TYPE, Exposition, Snapshot
from monitor.web.access import STATION

routes = web.RouteTableDef()

_TAKES_GZIP = re.compile(r"\bgzip\b(?!\s*;\s*q=0(\.0*)?\s*(,|$))", re.IGNORECASE)
_expositions: WeakKeyDictionary[object, Exposition] = WeakKeyDictionary()


@routes.get("/metrics")
async def metrics(request: web.Request) -> web.Response:
    station = request.app[STATION]
    exposition = _expositions.setdefault(station.board, Exposition())
    gzip = bool(_TAKES_GZIP.search(request.headers.get("Accept-Encoding", "")))
    snapshot = Snapshot.of(station, datetime.now(UTC))
    body = await asyncio.to_thread(exposition.render, snapshot, gzip)
    headers = {"Content-Type": CONTENT_TYPE, "Vary": "Accept-Encoding"}
    if gzip:
        headers["Content-Encoding"] = "gzip"
    return web.Response(body=body, headers=headers)
