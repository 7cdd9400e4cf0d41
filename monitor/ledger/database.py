"""Opens the ledger on SQLite or PostgreSQL, and runs functions in its transactions."""

import asyncio
import fcntl
import sqlite3
from collections.abc import AsyncIterator, Callable, Iterator
from contextlib import asynccontextmanager, contextmanager
from pathlib import Path
from typing import Any, Concatenate, ParamSpec, TypeVar

from sqlalchemy import URL, Connection, event
from sqlalchemy.exc import DBAPIError
from sqlalchemy.ext.asyncio import AsyncConnection, AsyncEngine, create_async_engine

from monitor.ledger import migrations
from monitor.ledger.postgres import postgres_engine
from monitor.runtime.failures import Failure
from probes.parsing.problems import InputError

P = ParamSpec("P")
T = TypeVar("T")

FILE_NAME = "ledger.sqlite"
_BAD_DATA = ("22", "54")  # SQLSTATE classes: a bad value, or one past a limit
_WRITE_LOCK = 0x534C4101  # PostgreSQL advisory lock


class LedgerError(Failure):
    """The ledger cannot be used just now: a full disk, say, or a database that is away."""


class UnstorableError(Failure):
    """The ledger cannot hold a value that was written, so trying again will not help."""


class Ledger:
    """The open database. `read` and `write` each run a function in one transaction."""

    def __init__(self, engine: AsyncEngine, path: Path | None) -> None:
        self.engine = engine
        self.path = path  # None on PostgreSQL
        self._one_writer = asyncio.Lock()

    def __str__(self) -> str:
        url = self.engine.url
        return str(self.path or f"postgresql://{url.host}/{url.database}")

    async def read(
        self, work: Callable[Concatenate[Connection, P], T], *args: P.args, **kwargs: P.kwargs
    ) -> T:
        async with self.snapshot() as connection:
            return await connection.run_sync(work, *args, **kwargs)

    async def write(
        self, work: Callable[Concatenate[Connection, P], T], *args: P.args, **kwargs: P.kwargs
    ) -> T:
        async with self.writing() as connection:
            return await connection.run_sync(work, *args, **kwargs)

    @asynccontextmanager
    async def snapshot(self) -> AsyncIterator[AsyncConnection]:
        """A transaction that reads one consistent view."""
        begin = "BEGIN" if self.path else "SET TRANSACTION ISOLATION LEVEL REPEATABLE READ"
        with self.failures():
            async with self.engine.connect() as connection:
                await connection.exec_driver_sql(begin)
                yield connection

    @asynccontextmanager
    async def writing(self) -> AsyncIterator[AsyncConnection]:
        """A transaction that writes, alone among all processes. On leaving, it is on disk."""
        begin = "BEGIN IMMEDIATE" if self.path else f"SELECT pg_advisory_xact_lock({_WRITE_LOCK})"
        with self.failures():
            async with self._alone(), self.engine.begin() as connection:
                await connection.exec_driver_sql(begin)
                yield connection

    @asynccontextmanager
    async def _alone(self) -> AsyncIterator[None]:
        async with self._one_writer:
            if self.path is None:
                yield
                return
            # SQLite before 3.51.3 may corrupt a file that two processes write or checkpoint at
            # the same instant, and its own locks let a checkpoint run beside a write.
            with self.path.with_suffix(".write-lock").open("a") as lock:
                try:
                    fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
                except BlockingIOError:
                    await asyncio.to_thread(fcntl.flock, lock, fcntl.LOCK_EX)
                yield

    @contextmanager
    def failures(self) -> Iterator[None]:
        """Turns the drivers' errors into LedgerError or UnstorableError."""
        try:
            yield
        except (OverflowError, UnicodeError) as error:
            raise UnstorableError(f"the ledger cannot hold a value: {error}") from None
        except Exception as error:
            from_driver = type(error).__module__.startswith("asyncpg")
            if not from_driver and not isinstance(error, DBAPIError | OSError | sqlite3.Error):
                raise
            reason = error.orig if isinstance(error, DBAPIError) else error
            if str(getattr(reason, "sqlstate", "")).startswith(_BAD_DATA):
                raise UnstorableError(f"the ledger cannot hold a value: {reason}") from None
            raise LedgerError(
                f"the ledger {self} cannot be used: {str(reason) or repr(reason)}"
            ) from None

    async def migrate(self) -> None:
        found = await self.read(migrations.revision_of)
        if found is not None and found not in migrations.REVISIONS:
            raise LedgerError(
                f"the ledger {self} has format {found}, from a newer release than this one, which "
                f"reads up to {migrations.REVISIONS[-1]}. It is untouched: upgrade circuit-sla"
            )
        await self._use_wal()
        if found != migrations.REVISIONS[-1]:
            await self.write(migrations.upgrade)

    async def _use_wal(self) -> None:
        """Turns on SQLite's write-ahead log at each opening, as a restored backup lacks it."""
        if self.path is None:
            return
        with self.failures():
            async with self.engine.connect() as connection:
                if (await connection.exec_driver_sql("PRAGMA journal_mode")).scalar() != "wal":
                    async with self._alone():
                        await connection.exec_driver_sql("PRAGMA journal_mode=WAL")


@asynccontextmanager
async def open_ledger(data_dir: Path, url: str | None = None) -> AsyncIterator[Ledger]:
    """The PostgreSQL ledger at `url`, or else the SQLite one in `data_dir`; made if absent."""
    ledger = Ledger(postgres_engine(url), None) if url else _sqlite(data_dir)
    try:
        await ledger.migrate()
        yield ledger
    finally:
        await ledger.engine.dispose()


def _sqlite(data_dir: Path) -> Ledger:
    try:
        data_dir.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        fix = "set data_dir to a folder that this user may write to"
        raise InputError.of(str(data_dir), f"cannot be made: {error.strerror}", fix) from None
    path = data_dir / FILE_NAME
    engine = create_async_engine(
        URL.create("sqlite+aiosqlite", database=str(path)),
        # We say BEGIN ourselves: the driver would not before a SELECT or a CREATE.
        connect_args={"isolation_level": None, "timeout": 60},
        pool_timeout=600,
    )

    @event.listens_for(engine.sync_engine, "connect")
    def _configure(connection: Any, _: object) -> None:
        cursor = connection.cursor()
        cursor.execute("PRAGMA synchronous=FULL")
        cursor.execute("PRAGMA journal_size_limit=67108864")
        cursor.close()

    return Ledger(engine, path)
