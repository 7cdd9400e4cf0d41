"""Puts the routes together."""

from aiohttp import web

from monitor.state import DaemonState
from monitor.web import ingest, pages, scrape
from monitor.web.access import GUESSES, SESSIONS, STATE, check_access
from monitor.web.api import routes as api
from monitor.web.errors import explain_errors, keep_requests_out_of_logs
from monitor.web.guesses import Guesses
from monitor.web.pages.held import HELD, Held
from monitor.web.visitors import Sessions
from probes.parsing import limits

routes = web.RouteTableDef()


@routes.get("/healthz")
async def health(request: web.Request) -> web.Response:
    return web.Response(text="ok\n")


@routes.get("/readyz")
async def readiness(request: web.Request) -> web.Response:
    reason = request.app[STATE].not_ready
    return web.Response(text=f"{reason or 'ready'}\n", status=503 if reason else 200)


def make_app(daemon_state: DaemonState) -> web.Application:
    app = web.Application(
        middlewares=[check_access, explain_errors], client_max_size=limits.MESSAGE_BYTES
    )
    app[STATE] = daemon_state
    app[SESSIONS], app[GUESSES], app[HELD] = Sessions(), Guesses(), Held()
    app.cleanup_ctx.append(scrape.write_ahead)
    keep_requests_out_of_logs()
    for table in (routes, ingest.routes, api.routes, scrape.routes, pages.routes):
        app.add_routes(table)
    return app
