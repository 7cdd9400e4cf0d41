"""Who may read and write."""

import binascii
import socket
from base64 import b64decode
from collections.abc import Iterable
from hashlib import sha256
from hmac import compare_digest
from ipaddress import ip_address

from aiohttp import web
from aiohttp.typedefs import Handler
from pydantic import SecretStr

from monitor.state import DaemonState

STATE = web.AppKey("state", DaemonState)

_ALWAYS_OPEN = ("/healthz", "/readyz")


def refusal(status: int, error: str, problems: Iterable[object] = ()) -> web.Response:
    return web.json_response({"error": error, "problems": list(map(str, problems))}, status=status)


@web.middleware
async def check_access(request: web.Request, handler: Handler) -> web.StreamResponse:
    http = request.app[STATE].config.http
    scheme, _, offered = request.headers.get("Authorization", "").partition(" ")
    if request.method not in ("GET", "HEAD"):
        # Bearer only: a browser would attach Basic credentials to another site's form as well.
        if scheme.lower() == "bearer" and _matches(offered, http.token):
            return await handler(request)
        advice = "send Authorization: Bearer and http.token" if http.token else "set http.token"
        response = refusal(401, f"writing needs the token; {advice}")
        response.headers["WWW-Authenticate"] = "Bearer"
        request.app[STATE].intake.stats.refused["http"] += 1
        return response
    if request.path in _ALWAYS_OPEN:
        return await handler(request)
    if scheme.lower() == "basic":
        offered = _password(offered)
    if _matches(offered, http.read_token) | _matches(offered, http.token):
        return await handler(request)
    if http.read_token is None:
        if http.open_reads or not _may_be_rebound(request, http.listen[1]):
            return await handler(request)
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


def _matches(offered: str, token: SecretStr | None) -> bool:
    if token is None:
        return False
    # Digests, so that not even the token's length shows in the time taken.
    ours, theirs = (
        sha256(text.encode(errors="replace")).digest()
        for text in (token.get_secret_value(), offered.strip())
    )
    return compare_digest(ours, theirs)
