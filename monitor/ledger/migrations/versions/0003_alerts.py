"""Firing alerts and the outbox."""

from alembic import op
from sqlalchemy import BigInteger, Column, Index, Integer, Text

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    op.create_table(
        "alerts",
        Column("sort", Text, primary_key=True),
        Column("name", Text, primary_key=True),
        Column("body", Text, nullable=False),
    )
    op.create_table(
        "outbox",
        Column("seq", BigInteger().with_variant(Integer(), "sqlite"), primary_key=True),
        Column("hook", Text, nullable=False),
        Column("lane", Text, nullable=False),
        Column("raised_at", BigInteger, nullable=False),
        Column("body", Text, nullable=False),
        Column("given_up", Text, nullable=False),
        Index("outbox_by_hook", "hook", "given_up", "seq"),
        sqlite_autoincrement=True,
    )
