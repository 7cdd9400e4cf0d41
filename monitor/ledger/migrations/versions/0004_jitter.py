"""A sample's jitter."""

from alembic import op
from sqlalchemy import BigInteger, Column

revision = "0004"
down_revision = "0003"


def upgrade() -> None:
    op.add_column("samples", Column("jitter_ns", BigInteger))
