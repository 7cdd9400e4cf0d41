"""HTTP for every source: credentials, TLS, retries and limits."""

import asyncio
import os
import ssl
from base64 import b64encode
from collections.abc import Awaitable, Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, NamedTuple, TypeVar

import aiohttp
from pydantic_core import from_json
from yarl import URL

from probes.parsing.limits import MIB
from probes.parsing.text import quote
from probes.sources.settings import SourceSettings

T = TypeVar("T")

REPLY_BYTES = 32 * MIB
PAUSES = (1.0, 3.0)  # seconds before each further attempt
_PASSING = (429, 500, 502, 503, 504)
_LONGEST_PAUSE = 60
_LONGEST_WAIT = 3600
_SHORTEST_RANGE = 60_000  # ms
_EXPLAINING_KEYS = ("error", "errors", "errorMessages", "message", "data", "detail")


class SourceError(Exception):
    """A source could not be read. The message holds no secret."""

    def __init__(self, reason: str, *, status: int = 0, passing: bool = False, wait: int = 0):
        super().__init__(reason)
        self.status = status
        self.passing = passing  # the same request may well succeed in a moment
        self.wait = wait  # seconds, if the source said how long


class TooMuchError(SourceError):
    """The reply would be too large, for the source or for us. A shorter range may do."""


class Reply(NamedTuple):
    """A successful answer."""

    json: Any
    headers: Mapping[str, str]
    next: URL | None  # the next page, from the Link header


class Client:
    """Sends requests to one source, and to no other host. Its errors never quote a secret."""

    def __init__(self, settings: SourceSettings, headers: Mapping[str, str]) -> None:
        self._settings = settings
        own = {name: value.get_secret_value() for name, value in settings.headers.items()}
        self.headers = {"Accept": "application/json", "User-Agent": "circuit-sla", **headers, **own}
        given = (settings.token, settings.password, *settings.headers.values())
        self._secrets = [secret.get_secret_value() for secret in given if secret]
        self._secrets += authorization(settings).get("Authorization", "").split()[1:]
        self._session: aiohttp.ClientSession | None = None

    async def close(self) -> None:
        if self._session:
            await self._session.close()

    async def get(self, path: str, query: Mapping[str, str] | list[tuple[str, str]]) -> Reply:
        return await self._send("GET", URL(self._settings.url + path).with_query(query))

    async def post(self, path: str, **request: Any) -> Reply:
        """For queries that are too long for a URL, and for JSON-RPC."""
        return await self._send("POST", URL(self._settings.url + path), **request)

    async def follow(self, link: URL) -> Reply:
        """Gets the next page. Our credentials go with it, so it must be on the same server."""
        base = URL(self._settings.url)
        if (link.scheme, link.host, link.port) != (base.scheme, base.host, base.port):
            where = self.shown(f"{link.scheme}://{link.host}:{link.port}")
            raise SourceError(f"its next page is on another server, {where}, and is not followed")
        return await self._send("GET", link.with_user(None))

    def shown(self, said: object) -> str:
        """The source's own words, made fit for an error message."""
        text = " ".join(_words(said))
        for secret in self._secrets:
            text = text.replace(secret, "…")
        text = "".join(letter if letter.isprintable() else " " for letter in text[:300])
        return f'"{text}"' if text else ""

    async def _send(self, method: str, url: URL, **request: Any) -> Reply:
        for pause in PAUSES:
            try:
                return await self._attempt(method, url, request)
            except SourceError as error:
                if not error.passing or error.wait > _LONGEST_PAUSE:
                    raise
                await asyncio.sleep(max(pause, error.wait))
        return await self._attempt(method, url, request)

    async def _attempt(self, method: str, url: URL, request: Mapping[str, Any]) -> Reply:
        try:
            session = self._session = self._session or self._open()
            async with session.request(method, url, allow_redirects=False, **request) as response:
                return self._reply(response, await _body(response))
        except TimeoutError:
            seconds = self._settings.timeout.total_seconds()
            raise SourceError(f"it did not answer within {seconds:g} s; see timeout") from None
        except (aiohttp.ClientSSLError, ssl.SSLError):
            raise SourceError("TLS failed; check its certificate, or set ca_file") from None
        except OSError as error:
            known = error.errno is not None and error.errno > 0
            reason = os.strerror(error.errno or 0) if known else "its host cannot be found"
            raise SourceError(f"it cannot be reached: {reason}", passing=True) from None
        except aiohttp.ClientError as error:
            what = f"it gave no proper answer ({type(error).__name__})"
            raise SourceError(what, passing=True) from None

    def _open(self) -> aiohttp.ClientSession:
        settings = self._settings
        tls: ssl.SSLContext | bool = True
        if settings.ca_file or settings.cert_file:
            tls = context = ssl.create_default_context(cafile=settings.ca_file)
            if settings.cert_file:
                context.load_cert_chain(settings.cert_file, password="")
        return aiohttp.ClientSession(
            connector=aiohttp.TCPConnector(ssl=tls),
            headers=self.headers,
            cookie_jar=aiohttp.DummyCookieJar(),
            timeout=aiohttp.ClientTimeout(total=settings.timeout.total_seconds()),
        )

    def _reply(self, response: aiohttp.ClientResponse, body: bytes) -> Reply:
        status = response.status
        try:
            data = from_json(body, cache_strings="keys")
        except ValueError:
            data = None
        if status == 200 and data is not None:
            link = response.links.get("next")
            return Reply(data, response.headers, URL(link["url"]) if link else None)
        if status == 200:
            kind = quote(response.content_type)
            raise SourceError(f"it answered with {kind} that is not JSON; check the url")
        if 300 <= status < 400:
            raise SourceError(f"it answered {status}; redirects are not followed, so mend the url")
        plain = body[:2000].decode(errors="replace") * (response.content_type == "text/plain")
        advice = {401: "; check the credentials", 403: "; check the credentials and their rights"}
        wait = response.headers.get("Retry-After", "")
        raise SourceError(
            f"it answered {status} {self.shown(data or plain)}".rstrip()
            + advice.get(status, "; check the url" * (status == 404)),
            status=status,
            passing=status in _PASSING,
            wait=min(int(wait[:9]), _LONGEST_WAIT) if wait.isascii() and wait.isdigit() else 0,
        )


def authorization(settings: SourceSettings) -> dict[str, str]:
    """Basic with a user, whose secret may be a password or a token; otherwise Bearer."""
    secret = settings.password or settings.token
    if secret is None:
        return {}
    if not settings.user:
        return {"Authorization": f"Bearer {secret.get_secret_value()}"}
    pair = f"{settings.user}:{secret.get_secret_value()}"
    return {"Authorization": f"Basic {b64encode(pair.encode()).decode()}"}


async def in_halves(
    fetch: Callable[[int, int], Awaitable[list[T]]], start: int, end: int
) -> list[T]:
    """Fetches a range of milliseconds, and halves it for as long as it is too much."""
    try:
        return await fetch(start, end)
    except TooMuchError:
        if end - start < 2 * _SHORTEST_RANGE:
            raise
    middle = (start + end) // 2000 * 1000
    return await in_halves(fetch, start, middle) + await in_halves(fetch, middle, end)


@contextmanager
def expecting_form() -> Iterator[None]:
    """Makes a SourceError of what goes wrong in reading JSON that is not as documented."""
    try:
        yield
    except (LookupError, TypeError, ValueError, AttributeError, ArithmeticError) as error:
        what = f"its answer does not have the expected form ({type(error).__name__}); check the url"
        raise SourceError(what) from error


async def _body(response: aiohttp.ClientResponse) -> bytes:
    chunks, size = [], 0
    async for chunk in response.content.iter_any():  # after decompression
        size += len(chunk)
        if size > REPLY_BYTES:
            raise TooMuchError(f"its reply is larger than {REPLY_BYTES // MIB} MiB")
        chunks.append(chunk)
    return b"".join(chunks)


def _words(said: object) -> list[str]:
    if isinstance(said, dict):
        return [word for key in _EXPLAINING_KEYS for word in _words(said.get(key))]
    if isinstance(said, list):
        return [word for each in said[:5] for word in _words(each)]
    return [said.strip()] if isinstance(said, str) else []
