"""Triggers by which the database itself keeps a table append-only."""

from alembic import op


def append_only(table: str, columns: str = "") -> None:
    """Refuses DELETE, and UPDATE of `columns` (or of any)."""
    events = {"delete": "DELETE", "update": f"UPDATE OF {columns}" if columns else "UPDATE"}
    if op.get_bind().dialect.name == "sqlite":
        action = f"BEGIN SELECT RAISE(ABORT, '{table} is append-only'); END"
    else:
        op.execute(
            "CREATE OR REPLACE FUNCTION refuse_change() RETURNS trigger LANGUAGE plpgsql AS "
            "$$ BEGIN RAISE EXCEPTION '% is append-only', TG_TABLE_NAME; END $$"
        )
        action = "EXECUTE FUNCTION refuse_change()"
    for name, event in events.items():
        op.execute(
            f"CREATE TRIGGER {table}_no_{name} BEFORE {event} ON {table} FOR EACH ROW {action}"
        )
