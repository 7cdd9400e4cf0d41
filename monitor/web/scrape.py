"""The route that Prometheus scrapes."""

from aiohttp import web
from prometheus_client import CONTENT_TYPE_LATEST, CollectorRegistry, Gauge, generate_latest

from monitor.web.access import STATION

routes = web.RouteTableDef()


@routes.get("/metrics")
async def metrics(request: web.Request) -> web.Response:
    registry = CollectorRegistry()
    up = Gauge("circuit_sla_up", "1 if up, 0 if down.", ["circuit"], registry=registry)
    for name, status in request.app[STATION].board.statuses.items():
        if status.state != "unknown":
            up.labels(name).set(status.state == "up")
    return web.Response(
        body=generate_latest(registry), headers={"Content-Type": CONTENT_TYPE_LATEST}
    )
