"""Every route of the API but those that take facts, with its description."""

from functools import cache

from aiohttp import web

from monitor.web.api.openapi import OPERATIONS, document_text
from monitor.web.api.operations import PREFIX

_document_text = cache(document_text)


async def describe(request: web.Request) -> web.Response:
    return web.json_response(text=_document_text())


routes = [*(each.route for each in OPERATIONS), web.get(f"{PREFIX}/openapi.json", describe)]
