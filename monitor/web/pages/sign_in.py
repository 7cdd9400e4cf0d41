"""Signing in and out."""

import structlog
from aiohttp import web

from monitor.i18n import Text
from monitor.web.access import SESSIONS, identify
from monitor.web.guesses import TooManyGuesses
from monitor.web.pages.form import form_route, read_form, refused, see_other
from monitor.web.pages.request import PageRequest, page
from monitor.web.visitors import cookie_name, sender_of

log = structlog.get_logger()

_WRONG = Text("This is no user's token.", "トークンが正しくありません。")
_NO_USERS = Text("No user is configured.", "ユーザーが設定されていません。")
_TOO_MANY = Text(
    "Too many wrong tokens have come from your address. Try again later.",
    "誤ったトークンが続いたため、受け付けられません。しばらくしてからお試しください。",
)


async def show(page_request: PageRequest) -> web.Response:
    return page_request.render("sign_in.html", 403 if page_request.fields.errors else 200)


async def sign_in(page_request: PageRequest) -> web.Response:
    request, http = page_request.request, page_request.daemon_state.config.http
    if not http.users:
        return refused(page_request, _NO_USERS)
    if (answer := await read_form(page_request, keyed=False)) is not None:
        return answer
    try:
        holder = await identify(request, page_request.fields.shown("token"))
    except TooManyGuesses:
        return refused(page_request, _TOO_MANY, 429)
    if holder is None or (holder.may_write and not holder.name):  # http.token is for programs
        log.warning("a sign-in was refused", address=sender_of(request, http))
        page_request.fields.refuse("token", _WRONG)
        return await show(page_request)
    log.info("signed in", user=holder.name, address=sender_of(request, http))
    sessions = request.app[SESSIONS]
    sessions.end(request.cookies.get(cookie_name(http), ""))
    response = see_other(page_request.back())
    response.set_cookie(
        cookie_name(http),
        sessions.begin(holder),
        path="",  # the browser then takes this page's folder, which is right under a proxy's path
        httponly=True,
        samesite="Lax",  # with Strict, a link in an alert would open signed out
        secure=request.headers.get("Origin", http.base_url).startswith("https:"),
    )
    return response


async def sign_out(page_request: PageRequest) -> web.Response:
    if (answer := await read_form(page_request)) is not None:
        return answer
    request, name = page_request.request, cookie_name(page_request.daemon_state.config.http)
    request.app[SESSIONS].end(request.cookies.get(name, ""))
    response = see_other(page_request.link("/sign-in"))
    response.del_cookie(name, path="")
    return response


routes = [
    web.get("/sign-in", page(show), name="sign_in"),
    form_route("/sign-in", sign_in),
    form_route("/sign-out", sign_out),
]
