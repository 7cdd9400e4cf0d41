"""The tables as they are today. Changing one takes a migration; a test holds the two together."""

from collections.abc import Sequence
from itertools import chain
from typing import TYPE_CHECKING

from sqlalchemy import (
    BigInteger,
    Boolean,
    Column,
    Connection,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    Table,
    Text,
    UniqueConstraint,
)
from sqlalchemy.dialects import sqlite

from monitor.runtime.batches import batches

if TYPE_CHECKING:
    from sqlalchemy.dialects import postgresql

metadata = MetaData()

# Only an INTEGER key numbers itself in SQLite.
Serial = BigInteger().with_variant(Integer(), "sqlite")

# Times are whole microseconds since 1970 UTC, which both databases keep and compare exactly.
FOREVER = 2**62

# Well under either database's limit on parameters.
CHUNK = 500

_ROWS_AT_ONCE = 100  # within the 999 parameters that an older SQLite allows


def upsert(connection: Connection, table: Table) -> "sqlite.Insert | postgresql.Insert":
    """An INSERT that takes ON CONFLICT."""
    if connection.dialect.name == "sqlite":
        return sqlite.insert(table)
    from sqlalchemy.dialects import postgresql  # slow to import, and most sites never need it

    return postgresql.insert(table)


def insert_rows(
    connection: Connection,
    table: Table,
    rows: Sequence[tuple[object, ...]],
    or_update: Sequence[str] = (),
) -> None:
    """For the busy tables: plain rows in column order, which skip SQLAlchemy's work on each."""
    names, on_conflict = table.c.keys(), ""
    if or_update:
        key = ", ".join(table.primary_key.columns.keys())
        changes = ", ".join(f"{name} = excluded.{name}" for name in or_update)
        on_conflict = f" ON CONFLICT ({key}) DO UPDATE SET {changes}"

    def insert(values: str, parameters: Sequence[tuple[object, ...]]) -> None:
        sql = f"INSERT INTO {table.name} ({', '.join(names)}) VALUES {values}{on_conflict}"
        if parameters:
            connection.exec_driver_sql(sql, list(parameters))

    if connection.dialect.name != "sqlite":
        insert(f"({', '.join(f'${n + 1}' for n in range(len(names)))})", rows)
        return
    # Python's driver takes the interpreter lock for each statement, so many rows share one.
    one, whole = f"({', '.join('?' * len(names))})", len(rows) // _ROWS_AT_ONCE * _ROWS_AT_ONCE
    joined = [tuple(chain(*some)) for some in batches(rows[:whole], _ROWS_AT_ONCE)]
    insert(", ".join([one] * _ROWS_AT_ONCE), joined)
    insert(one, rows[whole:])


meta = Table(
    "meta",
    metadata,
    Column("key", Text, primary_key=True),
    Column("value", Text, nullable=False),
)

facts = Table(
    "facts",
    metadata,
    Column("seq", Serial, primary_key=True),
    Column("identity", LargeBinary, nullable=False, unique=True),
    Column("kind", Text, nullable=False),
    Column("circuit", Text, nullable=False),
    Column("thread", Text, nullable=False),  # a ticket's number, a notice's uid, a watch's id
    Column("body", Text, nullable=False),
    Column("source", Text, nullable=False),
    Column("recorded_at", BigInteger, nullable=False),
    # No part of the fact, and the only column that may change: it keeps old facts out of queries.
    Column("matters_until", BigInteger, nullable=False),
    Index("facts_by_circuit", "circuit", "matters_until"),
    Index("facts_by_thread", "thread", "kind"),
)

watches = Table(
    "watches",
    metadata,
    Column("watch", Text, primary_key=True),
    Column("observer", Text, nullable=False),
    Column("started_at", BigInteger, nullable=False),
    Column("until", BigInteger, nullable=False),  # only ever grows
    Column("stopped", Boolean, nullable=False),
)

samples = Table(
    "samples",
    metadata,
    Column("circuit", Text, primary_key=True),
    Column("time", BigInteger, primary_key=True),
    Column("received", BigInteger, primary_key=True),
    Column("sent", BigInteger, primary_key=True),
    Column("rtt_ns", BigInteger, primary_key=True),
    Column("source", Text, nullable=False),
    Column("recorded_at", BigInteger, nullable=False),
    Column("jitter_ns", BigInteger),
    sqlite_with_rowid=False,
)

probe_days = Table(
    "probe_days",
    metadata,
    Column("circuit", Text, primary_key=True),
    Column("start", BigInteger, primary_key=True),
    Column("stop", BigInteger, nullable=False),
    Column("sent", BigInteger, nullable=False),
    Column("received", BigInteger, nullable=False),
    Column("rtt_ns", BigInteger, nullable=False),
    Column("runs", Text, nullable=False),  # JSON: see timeline.probe_days.Run
    Column("changed_at", BigInteger, nullable=False),
    Column("pruned", Boolean, nullable=False),
    sqlite_with_rowid=False,
)

circuits = Table(
    "circuits",
    metadata,
    Column("circuit", Text, primary_key=True),
    Column("first_evidence", BigInteger, nullable=False),
)

changes = Table(
    "changes",
    metadata,
    Column("seq", Serial, primary_key=True),
    Column("recorded_at", BigInteger, nullable=False),
    Column("body", Text, nullable=False),
    sqlite_autoincrement=True,
)

set_aside = Table(
    "set_aside",
    metadata,
    Column("seq", Serial, primary_key=True),
    Column("recorded_at", BigInteger, nullable=False),
    Column("source", Text, nullable=False),
    Column("reason", Text, nullable=False),
    Column("payload", LargeBinary, nullable=False),
)

tariff_texts = Table(
    "tariff_texts",
    metadata,
    Column("digest", Text, primary_key=True),
    Column("body", Text, nullable=False),
)

statements = Table(
    "statements",
    metadata,
    Column("seq", Serial, primary_key=True),
    Column("month", Text, nullable=False),
    Column("contract", Text, nullable=False),
    Column("revision", Integer, nullable=False),
    Column("circuit", Text, nullable=False),
    Column("closed_at", BigInteger, nullable=False),
    Column("reach", BigInteger, nullable=False),  # facts about later times cannot change it
    Column("provisional", Boolean, nullable=False),
    Column("claimable", Boolean, nullable=False),
    Column("tariff", Text, nullable=False),  # a digest in tariff_texts
    Column("basis", LargeBinary, nullable=False),
    Column("statement", LargeBinary, nullable=False),
    UniqueConstraint("month", "contract", "revision"),
    Index("statements_by_circuit", "circuit", "reach"),
    Index("statements_by_standing", "provisional"),
)

adjustments = Table(
    "adjustments",
    metadata,
    Column("seq", Serial, primary_key=True),
    Column("month", Text, nullable=False, index=True),
    Column("body", Text, nullable=False),
)

claim_events = Table(
    "claim_events",
    metadata,
    Column("seq", Serial, primary_key=True),
    Column("contract", Text, nullable=False, index=True),
    Column("body", Text, nullable=False),
)

alerts = Table(
    "alerts",
    metadata,
    Column("sort", Text, primary_key=True),  # of subject, such as "circuit" or "device"
    Column("name", Text, primary_key=True),
    Column("body", Text, nullable=False),
)

outbox = Table(
    "outbox",
    metadata,
    Column("seq", Serial, primary_key=True),
    Column("hook", Text, nullable=False),
    Column("lane", Text, nullable=False),
    Column("raised_at", BigInteger, nullable=False),
    Column("body", Text, nullable=False),
    Column("given_up", Text, nullable=False),  # why; empty while it waits
    Index("outbox_by_hook", "hook", "given_up", "seq"),
    sqlite_autoincrement=True,
)
