"""The daemon's pages. They load nothing from outside."""

from aiohttp import web

from monitor.web.pages import (
    assets,
    circuit,
    claims,
    close,
    correction,
    maintenance,
    overview,
    package,
    review,
    scorecard,
    sign_in,
    statements,
    told,
    upload,
)
from monitor.web.pages.request import page

routes = [
    web.get("/", page(overview.show)),
    web.get("/circuit", page(circuit.show_month)),
    web.get("/outage", page(circuit.show_outage)),
    web.get("/statements", page(statements.show_month)),
    web.get("/statement", page(statements.show_one)),
    web.get("/report", page(statements.download)),
    web.get("/scorecard", page(scorecard.show)),
    web.get("/static/{name}", assets.serve, name="static"),
    *sign_in.routes,
    *told.routes,
    *maintenance.routes,
    *correction.routes,
    *upload.routes,
    *review.routes,
    *close.routes,
    *claims.routes,
    *package.routes,
]
