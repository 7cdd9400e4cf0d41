"""One request for a page: its language, its query, and the answer with its headers."""

import re
from collections.abc import Awaitable, Callable, Sequence
from datetime import UTC, datetime
from typing import Generic, TypeVar
from urllib.parse import urlencode

import structlog
from aiohttp import web
from aiohttp.typedefs import Handler

from monitor.i18n import Language
from monitor.rating.period import Month
from monitor.reports.markup import templates
from monitor.runtime.failures import Failure
from monitor.web.access import STATE, VISITOR
from monitor.web.pages.fields import Fields
from monitor.web.pages.held import HELD
from probes.parsing.problems import InputError, Problem

log = structlog.get_logger()

T = TypeVar("T")

PAGE_SIZE = 50
_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; style-src 'self'; script-src 'self'; connect-src 'self'; "
        "img-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",  # with no-referrer, a form would be sent with no Origin
    "Cache-Control": "no-store",
}
_NOT_FOUND = ("circuit", "contract", "carrier", "revision", "outage")


class ListPage(Generic[T]):
    """The rows of a list that one page shows."""

    def __init__(self, items: Sequence[T], number: int) -> None:
        self.total = len(items)
        self.last = max(1, -(-self.total // PAGE_SIZE))
        self.number = min(number, self.last)  # the list may have shrunk since the link was made
        self.skipped = (self.number - 1) * PAGE_SIZE
        self.items = items[self.skipped : self.skipped + PAGE_SIZE]


class PageRequest:
    """One request for a page, which reads its query and renders its answer."""

    def __init__(self, request: web.Request) -> None:
        self.daemon_state = request.app[STATE]
        self.books = self.daemon_state.books
        self.inventory = self.books.inventory
        self.now = datetime.now(UTC)
        self.path, self.query = request.path, request.query
        offered: dict[str, Language] = {"en": "en", "ja": "ja"}
        self.language = offered.get(self.query.get("lang", ""), self.daemon_state.config.language)
        self.search = self.query.get("q", "")
        self.request, self.visitor, self.held = request, request[VISITOR], request.app[HELD]
        self.fields = Fields(self.now)  # of the form that was sent, if any
        self.outcome = self.held.outcomes.get(self.visitor.name, self.query.get("done", ""))

    def required(self, key: str) -> str:
        if not self.query.get(key):
            raise InputError.of("address", f"has no {key}", f"add {key}= to it")
        return self.query[key]

    def number(self, key: str) -> int | None:
        text = self.query.get(key)
        if text and not re.fullmatch(r"[1-9][0-9]{0,8}", text):
            raise InputError.of("address", f"{key} is {text!r}", "write a whole number from 1")
        return int(text) if text else None

    def month(self, otherwise: Month | None = None, key: str = "month") -> Month:
        if otherwise and not self.query.get(key):
            return otherwise
        try:
            return Month.parse(text := self.required(key))
        except ValueError as error:
            raise InputError.of("address", f"{key} is {text!r}", str(error)) from None

    def paged(self, items: Sequence[T]) -> ListPage[T]:
        return ListPage(items, self.number("page") or 1)

    def link(self, path: str, /, **query: object) -> str:
        """Makes a link to a page. It is relative, so a proxy may serve the pages under a path.

        Names go in the query, where slashes and dots mean nothing to a browser.
        """
        query.setdefault("lang", self.query.get("lang"))
        encoded = urlencode({key: str(value) for key, value in query.items() if value})
        return f".{path}?{encoded}" if encoded else f".{path}"

    def here(self, /, **changes: object) -> str:
        return self.link(self.path, **{**self.query, "done": None, **changes})

    def back(self, otherwise: str = "/") -> str:
        """The page that a form was opened from. It is always one of ours."""
        back = self.query.get("back", "")
        return back if re.fullmatch(r"\./[a-z-]*(\?[!-~]*)?", back) else self.link(otherwise)

    def render(self, template: str, code: int = 200, /, **values: object) -> web.Response:
        text = (
            templates(self.language, __package__)
            .get_template(template)
            .render(page_request=self, daemon_state=self.daemon_state, link=self.link, **values)
        )
        return web.Response(text=text, content_type="text/html", status=code)


def page(show: Callable[[PageRequest], Awaitable[web.Response]]) -> Handler:
    """Makes a page's handler. A person reads its errors too, so they are pages, not JSON."""

    async def handle(request: web.Request) -> web.Response:
        page_request = PageRequest(request)
        try:
            response = await show(page_request)
        except InputError as error:
            status = 404 if error.problems[0].where in _NOT_FOUND else 400
            response = page_request.render("error.html", status, problems=error.problems)
        except Failure as error:
            # The reason may name the database's host or a path, so it goes only to the log.
            log.error("a page cannot be made", page=request.path, reason=str(error))
            problem = Problem("ledger", "cannot be read just now", "the daemon's log says why")
            response = page_request.render("error.html", 503, problems=[problem])
        response.headers.update(_HEADERS)
        return response

    return handle
