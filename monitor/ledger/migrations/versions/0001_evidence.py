"""Facts, and the sums and indexes kept beside them."""

from alembic import op
from sqlalchemy import (
    BigInteger,
    Boolean,
    Column,
    Index,
    Integer,
    LargeBinary,
    Text,
)

from monitor.ledger.migrations.guards import append_only

revision = "0001"
down_revision = None

Serial = BigInteger().with_variant(Integer(), "sqlite")


def upgrade() -> None:
    op.create_table(
        "meta",
        Column("key", Text, primary_key=True),
        Column("value", Text, nullable=False),
    )
    op.create_table(
        "facts",
        Column("seq", Serial, primary_key=True),
        Column("identity", LargeBinary, nullable=False, unique=True),
        Column("kind", Text, nullable=False),
        Column("circuit", Text, nullable=False),
        Column("thread", Text, nullable=False),
        Column("body", Text, nullable=False),
        Column("source", Text, nullable=False),
        Column("recorded_at", BigInteger, nullable=False),
        Column("matters_until", BigInteger, nullable=False),
        Index("facts_by_circuit", "circuit", "matters_until"),
        Index("facts_by_thread", "thread", "kind"),
    )
    op.create_table(
        "watches",
        Column("watch", Text, primary_key=True),
        Column("observer", Text, nullable=False),
        Column("started_at", BigInteger, nullable=False),
        Column("until", BigInteger, nullable=False),
        Column("stopped", Boolean, nullable=False),
    )
    op.create_table(
        "samples",
        Column("circuit", Text, primary_key=True),
        Column("time", BigInteger, primary_key=True),
        Column("received", BigInteger, primary_key=True),
        Column("sent", BigInteger, primary_key=True),
        Column("rtt_ns", BigInteger, primary_key=True),
        Column("source", Text, nullable=False),
        Column("recorded_at", BigInteger, nullable=False),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "probe_days",
        Column("circuit", Text, primary_key=True),
        Column("start", BigInteger, primary_key=True),
        Column("stop", BigInteger, nullable=False),
        Column("sent", BigInteger, nullable=False),
        Column("received", BigInteger, nullable=False),
        Column("rtt_ns", BigInteger, nullable=False),
        Column("runs", Text, nullable=False),
        Column("changed_at", BigInteger, nullable=False),
        Column("pruned", Boolean, nullable=False),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "circuits",
        Column("circuit", Text, primary_key=True),
        Column("first_evidence", BigInteger, nullable=False),
    )
    op.create_table(
        "changes",
        Column("seq", Serial, primary_key=True),
        Column("recorded_at", BigInteger, nullable=False),
        Column("body", Text, nullable=False),
        sqlite_autoincrement=True,
    )
    op.create_table(
        "set_aside",
        Column("seq", Serial, primary_key=True),
        Column("recorded_at", BigInteger, nullable=False),
        Column("source", Text, nullable=False),
        Column("reason", Text, nullable=False),
        Column("payload", LargeBinary, nullable=False),
    )
    append_only("facts", "identity, kind, circuit, thread, body, source, recorded_at")
