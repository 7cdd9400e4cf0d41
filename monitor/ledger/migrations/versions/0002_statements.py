"""Closed statements, adjustments and claims."""

from alembic import op
from sqlalchemy import (
    BigInteger,
    Boolean,
    Column,
    Index,
    Integer,
    LargeBinary,
    Text,
    UniqueConstraint,
)

from monitor.ledger.migrations.guards import append_only

revision = "0002"
down_revision = "0001"

Serial = BigInteger().with_variant(Integer(), "sqlite")


def upgrade() -> None:
    op.create_table(
        "tariff_texts",
        Column("digest", Text, primary_key=True),
        Column("body", Text, nullable=False),
    )
    op.create_table(
        "statements",
        Column("seq", Serial, primary_key=True),
        Column("month", Text, nullable=False),
        Column("contract", Text, nullable=False),
        Column("revision", Integer, nullable=False),
        Column("circuit", Text, nullable=False),
        Column("closed_at", BigInteger, nullable=False),
        Column("reach", BigInteger, nullable=False),
        Column("provisional", Boolean, nullable=False),
        Column("claimable", Boolean, nullable=False),
        Column("tariff", Text, nullable=False),
        Column("basis", LargeBinary, nullable=False),
        Column("statement", LargeBinary, nullable=False),
        UniqueConstraint("month", "contract", "revision"),
        Index("statements_by_circuit", "circuit", "reach"),
        Index("statements_by_standing", "provisional"),
    )
    op.create_table(
        "adjustments",
        Column("seq", Serial, primary_key=True),
        Column("month", Text, nullable=False, index=True),
        Column("body", Text, nullable=False),
    )
    op.create_table(
        "claim_events",
        Column("seq", Serial, primary_key=True),
        Column("contract", Text, nullable=False, index=True),
        Column("body", Text, nullable=False),
    )
    for table in ("tariff_texts", "statements", "adjustments", "claim_events"):
        append_only(table)
