"""What is kept in memory between one request of a form and the next."""

import secrets
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Generic, NamedTuple, TypeVar

from aiohttp import web

from monitor.i18n import Text

T = TypeVar("T")


class Outcome(NamedTuple):
    """What a form did, for the page that follows it."""

    said: Sequence[Text]
    warnings: Sequence[Text] = ()


class Upload(NamedTuple):
    """A file that has had its dry run, and waits to be confirmed."""

    name: str
    content: bytes


class Recent(Generic[T]):
    """The last few values, each under a random key and for one user only."""

    def __init__(self, most: int) -> None:
        self._most = most
        self._values: dict[tuple[str, str], T] = {}

    def put(self, user: str, value: T) -> str:
        key = secrets.token_urlsafe(9)
        self._values[user, key] = value
        if len(self._values) > self._most:
            del self._values[next(iter(self._values))]
        return key

    def get(self, user: str, key: str) -> T | None:
        return self._values.get((user, key))


@dataclass
class Held:
    """All that the pages keep. Losing it loses no fact."""

    outcomes: Recent[Outcome] = field(default_factory=lambda: Recent(200))
    uploads: Recent[Upload] = field(default_factory=lambda: Recent(10))


HELD = web.AppKey("held", Held)
