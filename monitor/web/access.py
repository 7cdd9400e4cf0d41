"""Who may read and write."""

import binascii
import socket
from base64 import b64decode
from collections.abc import Iterable
from ipaddress import ip_address
from urllib.parse import urlencode

from aiohttp import web
from aiohttp.typedefs import Handler

from monitor.site.http_settings import HttpSettings
from monitor.state import DaemonState
from monitor.web.guesses import Guesses, TooManyGuesses
from monitor.web.visitors import Holder, Sessions, Visitor, holder_of, sender_of

STATE = web.AppKey("state", DaemonState)
SESSIONS = web.AppKey("sessions", Sessions)
GUESSES = web.AppKey("guesses", Guesses)
VISITOR = web.RequestKey("visitor", Visitor)

FORM = "form."  # begins the name of each route that takes a page's form
BEFORE_SIGNING_IN = ("sign_in", "static")  # names of routes

_ALWAYS_OPEN = ("/healthz", "/readyz")


def refusal(status: int, error: str, problems: Iterable[object] = ()) -> web.Response:
    return web.json_response({"error": error, "problems": list(map(str, problems))}, status=status)


@web.middleware
async def check_access(request: web.Request, handler: Handler) -> web.StreamResponse:
    if request.path in _ALWAYS_OPEN:
        return await handler(request)
    http = request.app[STATE].config.http
    request[VISITOR] = request.app[SESSIONS].visitor_of(request, http)
    try:
        if request.match_info.route.name and request.match_info.route.name.startswith(FORM):
            refused = None  # `pages.form` checks these, and refuses with a page
        elif request.method in ("GET", "HEAD"):
            refused = await _refuse_read(request, http)
        else:
            refused = await _refuse_write(request, http)
    except TooManyGuesses as error:
        refused = refusal(429, str(error))
        refused.headers["Retry-After"] = "60"
    return await handler(request) if refused is None else refused


def source_of(request: web.Request, channel: str = "http") -> str:
    """Where a request's facts come from, with the name of the user who sent them."""
    return signed(channel, request[VISITOR].name)


def signed(source: str, name: str) -> str:
    return f"{source} ({name})" if name else source


async def identify(request: web.Request, offered: str) -> Holder | None:
    """Whose token this is. It waits first, if the sender has been guessing."""
    http = request.app[STATE].config.http
    if not offered.strip():
        return None
    guesses, sender = request.app[GUESSES], sender_of(request, http)
    async with guesses.turn(sender):
        if (holder := holder_of(offered, http)) is None:
            guesses.count(sender, offered)
    return holder


async def _refuse_write(request: web.Request, http: HttpSettings) -> web.Response | None:
    scheme, _, offered = request.headers.get("Authorization", "").partition(" ")
    # Bearer only: a browser would attach a cookie or Basic credentials to another site's form too.
    holder = await identify(request, offered) if scheme.lower() == "bearer" else None
    if holder and holder.may_write:
        request[VISITOR] = Visitor(holder.name)
        return None
    is_set = http.token or http.users
    advice = "send Authorization: Bearer and http.token or a user's" if is_set else "set http.token"
    response = refusal(401, f"writing needs the token; {advice}")
    response.headers["WWW-Authenticate"] = "Bearer"
    request.app[STATE].intake.stats.refused["http"] += 1
    return response


async def _refuse_read(request: web.Request, http: HttpSettings) -> web.Response | None:
    if request[VISITOR].is_signed_in:
        return None
    if http.users and request.match_info.route.name in BEFORE_SIGNING_IN:
        return None
    is_open = http.open_reads or not _may_be_rebound(request, http.listen[1])
    if http.read_token is None and is_open:
        return None
    scheme, _, offered = request.headers.get("Authorization", "").partition(" ")
    if await identify(request, _password(offered) if scheme.lower() == "basic" else offered):
        return None
    is_page = "/" not in request.path[1:] and request.path != "/metrics"
    if http.users and is_page and "text/html" in request.headers.get("Accept", ""):
        query = {"back": f".{request.raw_path}", "lang": request.query.get("lang", "")}
        return web.Response(status=303, headers={"Location": f"./sign-in?{urlencode(query)}"})
    if http.read_token is None:
        advice = "use 127.0.0.1 or localhost, or set http.read_token or http.open_reads = true"
        return refusal(403, f"reading under this host name needs a token; {advice}")
    response = refusal(401, "reading needs the token, as a Bearer token or a Basic password")
    response.headers["WWW-Authenticate"] = 'Basic realm="circuit-sla", charset="UTF-8"'
    return response


def _may_be_rebound(request: web.Request, our_port: int) -> bool:
    """Whether a web page may have pointed its own name at loopback (DNS rebinding).

    A browser would then send that name with our port. A reverse proxy sends either our address,
    or the public name with the public port.
    """
    host = request.headers.get("Host", "localhost").lower()
    name, _, port = host.rpartition(":")
    if not port.isdecimal():
        name, port = host, "80"
    if port != str(our_port) or name in ("localhost", socket.gethostname().lower()):
        return False
    try:
        ip_address(name.strip("[]"))
    except ValueError:
        return True
    return False


def _password(credentials: str) -> str:
    try:
        return b64decode(credentials).decode().partition(":")[2]
    except (binascii.Error, ValueError):
        return ""
