"""The pages' style, script and icon."""

from functools import cache
from importlib.resources import files

from aiohttp import web

from monitor.reports.markup import stylesheet

_TYPES = {"pages.css": "text/css", "refresh.js": "text/javascript", "icon.svg": "image/svg+xml"}


@cache
def _text(name: str) -> str:
    def read(file: str) -> str:
        return (files(__package__) / "static" / file).read_text(encoding="utf-8")

    return stylesheet() + read(name) + read("forms.css") if name == "pages.css" else read(name)


async def serve(request: web.Request) -> web.Response:
    name = request.match_info["name"]
    if name not in _TYPES:
        raise web.HTTPNotFound
    return web.Response(text=_text(name), content_type=_TYPES[name])
