"""Connects to PostgreSQL, so that each end soon notices when the other's host has vanished."""

import asyncio
import re
import socket
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from sqlalchemy import URL, make_url
from sqlalchemy.exc import ArgumentError
from sqlalchemy.ext.asyncio import AsyncEngine, create_async_engine

from probes.parsing.problems import InputError

_HOSTS = re.compile(r"([\w+]+://(?:[^:/]*(?::[^@]*)?@)?)([^/?]*)(.*)", re.DOTALL)
# Options of libpq that asyncpg lacks and we carry out, with our defaults. Without them, TCP waits
# two hours for a silent peer, and a quarter of an hour for one that owes an acknowledgement.
_LIMITS = {
    "connect_timeout": 10,  # seconds, for each host
    "keepalives": 1,
    "keepalives_idle": 5,
    "keepalives_interval": 2,
    "keepalives_count": 3,
    "tcp_user_timeout": 11_000,  # milliseconds
}
# Options of libpq that cannot be carried out, with the values that ask for nothing.
_LACKING = {
    "channel_binding": ("disable", "prefer"),
    "gssencmode": ("disable", "prefer"),
    "load_balance_hosts": ("disable",),
    "sslcertmode": ("allow",),
    "sslcompression": ("0",),
    "sslsni": ("1",),
    "gssdelegation": ("0",),
    "requiressl": ("0",),
    **dict.fromkeys(("hostaddr", "replication", "require_auth", "requirepeer", "sslcrldir"), ()),
}
_CLOSING_SECONDS = 2


def postgres_engine(url: str) -> AsyncEngine:
    """An engine for a URL as psql takes it. Its own URL only names the database, for messages."""
    connector = _Connector(_one_for_each_host(url))
    hosts = ",".join(f"{each.host or ''}:{each.port or 5432}" for each in connector.urls)
    return create_async_engine(
        URL.create("postgresql+asyncpg", host=hosts, database=connector.urls[0].database),
        async_creator=connector.connect,
        pool_pre_ping=True,
        pool_timeout=600,
    )


def _one_for_each_host(url: str) -> list[URL]:
    # With a second @, part of the password would pass for the host, and be shown in errors.
    if url.count("@") <= 1 and (parts := _HOSTS.fullmatch(url)):
        before, hosts, after = parts.groups()
        with suppress(ArgumentError, ValueError):
            urls = [make_url(before + host + after) for host in hosts.split(",")]
            if urls[0].get_backend_name() in ("postgresql", "postgres"):
                return [each.set(drivername="postgresql") for each in urls]
    fix = "write postgresql://user:password@host:5432/database, with any @ inside as %40"
    raise InputError.of("ledger.url", "is not a PostgreSQL URL", fix)


def _limits_in(options: Mapping[str, str]) -> dict[str, int]:
    for name, harmless in _LACKING.items():
        if name in options and options[name] not in harmless:
            raise InputError.of("ledger.url", f"the option {name} is not supported", "take it out")
    limits = dict(_LIMITS)
    for name in limits.keys() & options.keys():
        if not re.fullmatch(r"[0-9]{1,9}", options[name]):
            raise InputError.of("ledger.url", f"{name} is not a whole number", "write one")
        # To libpq 0 means no limit, which is what must never be; only keepalives can be off.
        limits[name] = int(options[name]) or (0 if name == "keepalives" else _LIMITS[name])
    return limits


class _Connector:
    """Opens a connection to the first host that answers, starting with the one that last did."""

    def __init__(self, urls: list[URL]) -> None:
        try:
            import asyncpg
        except ImportError:
            fix = "install circuit-sla with its postgres extra"
            raise InputError.of("ledger.url", "needs the asyncpg package", fix) from None
        options = {name: values[-1] for name, values in urls[0].normalized_query.items()}
        self._asyncpg, self._limits, self._first = asyncpg, _limits_in(options), 0
        passed_on = {k: v for k, v in options.items() if k not in _LIMITS and k not in _LACKING}
        if name := passed_on.pop("fallback_application_name", None):
            passed_on.setdefault("application_name", name)
        if len(urls) > 1:  # a replica would grant the lock of duty too
            passed_on.setdefault("target_session_attrs", "read-write")
        self.urls = [url.set(query=passed_on) for url in urls]
        self._connection_class = _connection_class(asyncpg.Connection, self._limits)
        # The server must notice a vanished host too, or that host's locks would be held for hours.
        # They are set once connected, because a pooler refuses settings that come with the login.
        server_side = {
            name if name.startswith("tcp_") else f"tcp_{name}": value
            for name, value in self._limits.items()
            if name.startswith(("keepalives_", "tcp_"))
        }
        self._settings = ";".join(
            f"SET {name} = {value}" for name, value in server_side.items() if name not in passed_on
        )

    async def connect(self) -> Any:
        order = [(self._first + step) % len(self.urls) for step in range(len(self.urls))]
        for index in order[:-1]:
            with suppress(Exception):  # the last host's error speaks for all
                return await self._connect_to(index)
        return await self._connect_to(order[-1])

    async def _connect_to(self, index: int) -> Any:
        seconds, connection = self._limits["connect_timeout"], None
        try:
            async with asyncio.timeout(seconds):
                connection = await self._asyncpg.connect(
                    self.urls[index].render_as_string(hide_password=False),
                    connection_class=self._connection_class,
                    timeout=None,
                )
                await connection.execute(self._settings)
        except BaseException as error:
            self._first = (index + 1) % len(self.urls)
            if connection:
                connection.terminate()
            if isinstance(error, TimeoutError):
                raise TimeoutError(f"it gave no answer within {seconds} s") from None
            raise
        self._first = index
        return connection


def _connection_class(base: Any, limits: Mapping[str, int]) -> Any:
    class Connection(base):  # type: ignore[misc]
        """A connection that gives up on a vanished server, also while it is being closed."""

        def __init__(self, protocol: Any, transport: asyncio.Transport, *more: Any) -> None:
            super().__init__(protocol, transport, *more)
            _limit_waiting(transport.get_extra_info("socket"), limits)

        async def close(self, **_: object) -> None:
            # After a cancelled query, asyncpg waits without limit until it has told the server.
            try:
                async with asyncio.timeout(_CLOSING_SECONDS):
                    await super().close()
            except TimeoutError:
                self.terminate()

    return Connection


def _limit_waiting(connection: socket.socket, limits: Mapping[str, int]) -> None:
    if connection.family == socket.AF_UNIX:
        return
    connection.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, bool(limits["keepalives"]))
    for option, name in (
        ("TCP_KEEPIDLE", "keepalives_idle"),
        ("TCP_KEEPINTVL", "keepalives_interval"),
        ("TCP_KEEPCNT", "keepalives_count"),
        ("TCP_USER_TIMEOUT", "tcp_user_timeout"),
    ):
        if hasattr(socket, option):  # only Linux has them all
            connection.setsockopt(socket.IPPROTO_TCP, getattr(socket, option), limits[name])
