"""Answers that are files to save."""

from collections.abc import Collection
from urllib.parse import quote

from aiohttp import web

from monitor.reports.formats import MEDIA_TYPES
from monitor.web.pages.request import PageRequest
from probes.parsing.problems import InputError

_TYPES = MEDIA_TYPES | {"pdf": "application/pdf"}


def chosen_format(page_request: PageRequest, offered: Collection[str]) -> str:
    form = page_request.required("format")
    if form not in offered:
        raise InputError.of("address", f"format is {form!r}", f"use one of {', '.join(offered)}")
    return form


def attachment(body: bytes, stem: str, form: str) -> web.Response:
    disposition = f"attachment; filename*=UTF-8''{quote(f'{stem}.{form}')}"
    return web.Response(
        body=body, headers={"Content-Type": _TYPES[form], "Content-Disposition": disposition}
    )
