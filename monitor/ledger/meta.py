"""Small named values: the ledger's id, and how far each reader of a log has come."""

from uuid import uuid4

from sqlalchemy import Connection, select

from monitor.ledger.schema import meta, upsert


def get_value(connection: Connection, key: str) -> str | None:
    found: str | None = connection.scalar(select(meta.c.value).where(meta.c.key == key))
    return found


def get_number(connection: Connection, key: str) -> int:
    return int(get_value(connection, key) or 0)


def set_value(connection: Connection, key: str, value: str | int) -> None:
    insert = upsert(connection, meta).values(key=key, value=str(value))
    connection.execute(
        insert.on_conflict_do_update(index_elements=["key"], set_={"value": str(value)})
    )


def ledger_id(connection: Connection) -> str:
    """Returns the ledger's random id. It is made on first use, so call this in a write."""
    found = get_value(connection, "id")
    if found is None:
        set_value(connection, "id", found := uuid4().hex)
    return found
