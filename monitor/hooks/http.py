"""Posts JSON to a URL that is a secret."""

import os
from collections.abc import Mapping

import aiohttp
from pydantic import SecretStr

from monitor.hooks.sender import Sender, Undelivered

# Any other answer, such as 401 or 404, is a fault in the set-up that somebody can still mend.
_ABOUT_THE_EVENT = (400, 413, 422)


class HttpSender(Sender):
    """The base of the senders that post over HTTP. Its errors never quote the URL."""

    def __init__(self, url: SecretStr) -> None:
        self._url = url
        self._session: aiohttp.ClientSession | None = None

    async def post(self, body: bytes, headers: Mapping[str, str] | None = None) -> None:
        self._session = self._session or aiohttp.ClientSession(
            headers={"Content-Type": "application/json", "User-Agent": "circuit-sla"},
            cookie_jar=aiohttp.DummyCookieJar(),
            timeout=aiohttp.ClientTimeout(),
        )
        try:
            async with self._session.post(
                self._url.get_secret_value(), data=body, headers=headers, allow_redirects=False
            ) as response:
                status, wait = response.status, response.headers.get("Retry-After", "")
        except aiohttp.ClientSSLError:
            raise Undelivered("TLS failed; check the certificate, or set SSL_CERT_FILE") from None
        except OSError as error:
            known = error.errno is not None and error.errno > 0
            reason = os.strerror(error.errno or 0) if known else "its host cannot be found"
            raise Undelivered(f"it cannot be reached: {reason}") from None
        except aiohttp.ClientError as error:
            raise Undelivered(f"it gave no proper answer ({type(error).__name__})") from None
        if 300 <= status < 400:
            raise Undelivered(f"it answered {status}; redirects are not followed, so mend the url")
        if not 200 <= status < 300:
            raise Undelivered(
                f"it answered {status}",
                refused=status in _ABOUT_THE_EVENT,
                wait=int(wait) if wait.isascii() and wait.isdigit() and len(wait) < 10 else 0,
            )

    async def close(self) -> None:
        if self._session:
            await self._session.close()
