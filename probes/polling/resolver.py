"""Host names into addresses, without a look-up for every poll."""

import asyncio
import socket
import time
from contextlib import suppress
from typing import Any, NamedTuple

_FRESH_SECONDS = 300


class Endpoint(NamedTuple):
    """A resolved address, in the form that a socket takes."""

    family: socket.AddressFamily
    address: tuple[Any, ...]


def family_of(address: str) -> int:
    """The family of an IP address; AF_UNSPEC for a blank one."""
    if not address:
        return socket.AF_UNSPEC
    return socket.AF_INET6 if ":" in address else socket.AF_INET


class Host:
    """A host name or address with its port, which remembers the last look-up for a while."""

    def __init__(self, name: str, port: int = 0, family: int = socket.AF_UNSPEC) -> None:
        self.name = name
        self.port = port
        self.endpoint: Endpoint | None = None
        self._family = family
        self._fresh_until = 0.0
        with suppress(OSError):  # a name, which is looked up off the event loop
            self.endpoint = self._look_up(socket.AI_NUMERICHOST)
        self.literal = self.endpoint is not None

    async def resolve(self) -> Endpoint:
        """Returns the address, and looks it up again if the last answer is old.

        If that fails, the old answer is used, since DNS often fails with the WAN. With no old
        answer, it raises OSError.
        """
        if self.endpoint is None or (not self.literal and time.monotonic() > self._fresh_until):
            try:
                self.endpoint = await asyncio.to_thread(self._look_up)
            except OSError:
                if self.endpoint is None:
                    raise
            self._fresh_until = time.monotonic() + _FRESH_SECONDS
        return self.endpoint

    def _look_up(self, flags: int = 0) -> Endpoint:
        try:
            found = socket.getaddrinfo(
                self.name, self.port, self._family, type=socket.SOCK_DGRAM, flags=flags
            )
        except (OSError, UnicodeError) as error:
            raise OSError(f"the name {self.name} does not resolve ({error})") from None
        # IPv4 first: an agent on a dual-stack host often listens on that alone.
        family, *_, address = min(found, key=lambda entry: entry[0] != socket.AF_INET)
        return Endpoint(family, address)
