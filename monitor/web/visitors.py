"""Who is behind a request: the holder of a token, a session, or a name that a proxy vouches for."""

import hmac
import secrets
import time
from collections.abc import Callable
from dataclasses import dataclass
from hashlib import sha256
from ipaddress import IPv6Address, ip_address
from typing import NamedTuple
from urllib.parse import urlsplit

from aiohttp import web
from pydantic import SecretStr

from monitor.site.http_settings import HttpSettings, is_user_name

_SECRET_HEADER = "X-Proxy-Secret"
_IDLE_SECONDS = 12 * 3600
_LONGEST_SECONDS = 30 * 86400
_SESSIONS_PER_TOKEN = 200


class Holder(NamedTuple):
    """Whose token it is. The site's own two tokens have no name."""

    token: SecretStr
    name: str
    may_write: bool


class Visitor(NamedTuple):
    """Who asks for a page. Only one with a name may send a form."""

    name: str = ""
    form_key: str = ""  # every form carries it, and no other site can know it
    by_proxy: bool = False

    @property
    def is_signed_in(self) -> bool:
        return bool(self.form_key)


def holders(http: HttpSettings) -> list[Holder]:
    found = [Holder(user.token, name, True) for name, user in http.users.items()]
    found += [Holder(http.token, "", True)] if http.token else []
    return found + ([Holder(http.read_token, "", False)] if http.read_token else [])


def holder_of(offered: str, http: HttpSettings) -> Holder | None:
    found = [each for each in holders(http) if same(offered, each.token.get_secret_value())]
    return found[0] if found else None


def same(offered: str, secret: str) -> bool:
    # Digests, so that not even the secret's length shows in the time taken.
    return hmac.compare_digest(_digest(offered.strip()), _digest(secret))


def _digest(text: str) -> bytes:
    return sha256(text.encode(errors="replace")).digest()


def cookie_name(http: HttpSettings) -> str:
    """A browser shares cookies among a host's ports, so each daemon names its own."""
    return f"circuit-sla-{http.listen[1]}"


@dataclass
class _Session:
    holder: Holder
    form_key: str
    began: float
    used: float


class Sessions:
    """The browsers that are signed in. A cookie holds only a random key to one of these."""

    def __init__(self, clock: Callable[[], float] = time.time) -> None:
        self._clock = clock
        self._sessions: dict[bytes, _Session] = {}

    def begin(self, holder: Holder) -> str:
        own = [key for key, each in self._sessions.items() if each.holder == holder]
        if len(own) >= _SESSIONS_PER_TOKEN:
            del self._sessions[min(own, key=lambda key: self._sessions[key].used)]
        cookie, now = secrets.token_urlsafe(32), self._clock()
        self._sessions[_digest(cookie)] = _Session(holder, secrets.token_urlsafe(32), now, now)
        return cookie

    def end(self, cookie: str) -> None:
        self._sessions.pop(_digest(cookie), None)

    def resume(self, cookie: str, http: HttpSettings) -> Visitor:
        session, now = self._sessions.get(_digest(cookie)), self._clock()
        if session is None:
            return Visitor()
        lapsed = now - session.used > _IDLE_SECONDS or now - session.began > _LONGEST_SECONDS
        if lapsed or session.holder not in holders(http):
            self.end(cookie)
            return Visitor()
        session.used = now
        return Visitor(session.holder.name, session.form_key)

    def visitor_of(self, request: web.Request, http: HttpSettings) -> Visitor:
        if http.proxy and _is_from_proxy(request, http):
            names = request.headers.getall(http.proxy.user_header, [])
            # Of two, one is the client's own: the proxy added to the header, and did not set it.
            if len(names) == 1 and is_user_name(names[0]):
                secret = http.proxy.secret.get_secret_value().encode()
                key = hmac.new(secret, names[0].encode(), sha256).hexdigest()
                return Visitor(names[0].strip(), key, by_proxy=True)
        if http.users and "Cookie" in request.headers:
            return self.resume(request.cookies.get(cookie_name(http), ""), http)
        return Visitor()


def _is_from_proxy(request: web.Request, http: HttpSettings) -> bool:
    if http.proxy is None or not request.remote:
        return False
    peer = ip_address(request.remote)
    if isinstance(peer, IPv6Address):
        peer = peer.ipv4_mapped or peer
    offered = request.headers.get(_SECRET_HEADER, "")
    is_listed = any(peer in network for network in http.proxy.addresses)
    return is_listed and same(offered, http.proxy.secret.get_secret_value())


def sender_of(request: web.Request, http: HttpSettings) -> str:
    """The address that a request came from, looking through our own proxy."""
    forwarded = ",".join(request.headers.getall("X-Forwarded-For", []))
    if forwarded and _is_from_proxy(request, http):
        return forwarded.rpartition(",")[2].strip()[:64]
    return request.remote or ""


def is_from_another_site(request: web.Request, http: HttpSettings) -> bool:
    """Whether the browser says that a page of another origin sent this request."""
    if fetch_site := request.headers.get("Sec-Fetch-Site"):  # sent to HTTPS and loopback only
        return fetch_site not in ("same-origin", "none")
    if (origin := request.headers.get("Origin")) is None:
        return False
    ours = (request.headers.get("Host"), http.public_url and urlsplit(http.public_url).netloc)
    return origin.partition("://")[2].lower() not in [each.lower() for each in ours if each]
