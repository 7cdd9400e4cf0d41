"""Posts JSON to a URL that is a secret."""

import os
from collections.abc import Mapping
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime

import aiohttp
from pydantic import SecretStr

from monitor.hooks.sender import Sender, Undelivered

# Any other answer, such as 401 or 404, is a fault in the set-up that somebody can still mend.
ABOUT_THE_EVENT = (400, 413, 422)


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
                status, answer = response.status, response.headers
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
                refused=status in ABOUT_THE_EVENT,
                wait=_asked_wait(answer),
            )

    async def close(self) -> None:
        if self._session:
            await self._session.close()


def _asked_wait(headers: Mapping[str, str]) -> float:
    """The seconds that Retry-After asks for, as a number or as a date (RFC 9110, 10.2.3)."""
    asked = headers.get("Retry-After", "").strip()
    if asked.isascii() and asked.isdigit():
        return float(asked)
    if not (until := _http_date(asked)):
        return 0
    # By the receiver's own clock, if it gives that.
    now = _http_date(headers.get("Date", "")) or datetime.now(UTC)
    return max(0, (until - now).total_seconds())


def _http_date(text: str) -> datetime | None:
    try:
        date = parsedate_to_datetime(text)
    except (ValueError, OverflowError):
        return None
    return date if date.tzinfo else date.replace(tzinfo=UTC)
