"""Who may read and write."""

import binascii
from base64 import b64decode
from hashlib import sha256
from hmac import compare_digest

from aiohttp import web
from aiohttp.typedefs import Handler
from pydantic import SecretStr

from monitor.station import Station

STATION = web.AppKey("station", Station)

_ALWAYS_OPEN = ("/healthz", "/readyz")


def refusal(status: int, error: str, **more: object) -> web.Response:
    return web.json_response({"error": error, **more}, status=status)


@web.middleware
async def check_access(request: web.Request, handler: Handler) -> web.StreamResponse:
    http = request.app[STATION].config.http
    scheme, _, offered = request.headers.get("Authorization", "").partition(" ")
    if request.method not in ("GET", "HEAD"):
        # Bearer only: a browser would attach Basic credentials to another site's form as well.
        if scheme.lower() == "bearer" and _matches(offered, http.token):
            return await handler(request)
        advice = "send Authorization: Bearer and http.token" if http.token else "set http.token"
        response = refusal(401, f"writing needs the token; {advice}")
        response.headers["WWW-Authenticate"] = "Bearer"
        request.app[STATION].intake.stats.refused["http"] += 1
        return response
    if http.read_token is None or request.path in _ALWAYS_OPEN:
        return await handler(request)
    if scheme.lower() == "basic":
        offered = _password(offered)
    if _matches(offered, http.read_token) | _matches(offered, http.token):
        return await handler(request)
    response = refusal(401, "reading needs the token, as a Bearer token or a Basic password")
    response.headers["WWW-Authenticate"] = 'Basic realm="circuit-sla", charset="UTF-8"'
    return response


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
