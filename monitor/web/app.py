"""Puts the routes together, and turns errors into answers."""

from aiohttp import web
from aiohttp.typedefs import Handler

from monitor.ledger.database import LedgerError
from monitor.station import Station
from monitor.web import ingest, scrape
from monitor.web.access import STATION, check_access, refusal
from probes import limits
from probes.problems import InputError

routes = web.RouteTableDef()


@routes.get("/healthz")
async def health(request: web.Request) -> web.Response:
    return web.Response(text="ok\n")


@routes.get("/readyz")
async def readiness(request: web.Request) -> web.Response:
    reason = request.app[STATION].not_ready
    return web.Response(text=f"{reason or 'ready'}\n", status=503 if reason else 200)


@web.middleware
async def explain_errors(request: web.Request, handler: Handler) -> web.StreamResponse:
    try:
        return await handler(request)
    except InputError as error:
        response = refusal(
            400, "the request is not accepted", problems=list(map(str, error.problems))
        )
    except web.HTTPRequestEntityTooLarge:
        size = limits.size(limits.MESSAGE_BYTES)
        response = refusal(413, f"the body is larger than {size}; send it in parts")
    except web.RequestPayloadError:
        response = refusal(400, "the body is cut short, or not encoded as its headers say")
    except LedgerError:
        response = refusal(503, "the ledger cannot be used just now; send it again later")
        response.headers["Retry-After"] = "5"
    if request.method == "POST":
        request.app[STATION].intake.stats.refused["http"] += 1
    return response


def make_app(station: Station) -> web.Application:
    app = web.Application(
        middlewares=[check_access, explain_errors], client_max_size=limits.MESSAGE_BYTES
    )
    app[STATION] = station
    for table in (routes, ingest.routes, scrape.routes):
        app.add_routes(table)
    return app
