"""Which daemon is on duty: the only one on SQLite, the holder of a lock on PostgreSQL."""

import asyncio
import fcntl
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import structlog
from sqlalchemy.ext.asyncio import AsyncConnection

from monitor.ledger.database import Ledger, LedgerError

log = structlog.get_logger()

_DUTY_LOCK = 0x534C4102
_PATIENCE_SECONDS = 5


@contextmanager
def sole_user(path: Path, advice: str) -> Iterator[None]:
    """Holds a lock file, which the system frees however the process ends."""
    with path.open("a+") as lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            lock.seek(0)
            holder = lock.read().strip() or "unknown"
            raise LedgerError(
                f"another circuit-sla (process {holder}) is running on {path.parent}; {advice}"
            ) from None
        with suppress(OSError):  # a full disk is no reason not to start
            lock.truncate(0)
            os.write(lock.fileno(), f"{os.getpid()}\n".encode())
        yield


@contextmanager
def sole_daemon(ledger: Ledger) -> Iterator[None]:
    """Refuses to run a second daemon on a SQLite ledger."""
    if ledger.path is None:
        yield
        return
    advice = "stop it first. A standby needs the ledger on PostgreSQL"
    with sole_user(ledger.path.with_suffix(".daemon-lock"), advice):
        yield


class LeaderLock:
    """The PostgreSQL advisory lock that the daemon on duty holds. SQLite needs none."""

    def __init__(self, ledger: Ledger) -> None:
        self._ledger = ledger
        self._connection: AsyncConnection | None = None
        self._held = self._away = False

    async def claim(self) -> bool | None:
        """Whether this daemon is on duty; None while the database cannot be asked."""
        if self._ledger.path:
            return True
        try:
            with self._ledger.failures():
                async with asyncio.timeout(_PATIENCE_SECONDS):
                    connection = self._connection or await self._connect()
                    ask = "true" if self._held else f"pg_try_advisory_lock({_DUTY_LOCK})"
                    self._held = bool((await connection.exec_driver_sql(f"SELECT {ask}")).scalar())
        except LedgerError as error:
            if not self._away:
                log.error("the database does not answer", reason=str(error))
            self._away = True
            await self.release()
            return None
        if self._away:
            log.info("the database answers again")
        self._away = False
        return self._held

    async def release(self) -> None:
        connection, self._connection, self._held = self._connection, None, False
        if connection:
            await connection.invalidate()  # back in the pool it would keep the lock
            await connection.close()

    async def _connect(self) -> AsyncConnection:
        self._connection = connection = await self._ledger.engine.connect()
        await connection.execution_options(isolation_level="AUTOCOMMIT")
        return connection
