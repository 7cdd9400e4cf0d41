"""Whole copies of a ledger: for backup, and to move it to another database."""

from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory

from sqlalchemy import Connection, func, select

from monitor.ledger.database import FILE_NAME, Ledger, open_ledger
from monitor.ledger.schema import meta, metadata
from probes.parsing.problems import InputError
from probes.runtime.durable import flush_to_disk

_ROWS = 5_000


async def copy_ledger(
    source: Ledger, target: Ledger, progress: Callable[[int], None] | None = None
) -> int:
    """Copies one consistent view of `source` into an empty `target`, whole or not at all."""
    async with source.snapshot() as reader, target.writing() as writer:
        if await writer.run_sync(_holds_anything):
            raise InputError.of(str(target), "already holds a ledger", "name an empty database")
        await writer.execute(meta.delete())
        count = 0
        for table in metadata.sorted_tables:
            async with reader.stream(select(table)) as result:
                async for rows in result.mappings().partitions(_ROWS):
                    await writer.execute(table.insert(), [dict(row) for row in rows])
                    count += len(rows)
                    if progress:
                        progress(count)
            if target.path is None and table.autoincrement_column is not None:
                column = table.autoincrement_column
                sequence = func.pg_get_serial_sequence(table.name, column.name)
                await writer.execute(select(func.setval(sequence, func.max(column))))
    return count


def _holds_anything(connection: Connection) -> bool:
    tables = (table for table in metadata.sorted_tables if table is not meta)
    return any(connection.execute(select(table).limit(1)).first() for table in tables)


async def back_up(ledger: Ledger, path: Path) -> None:
    """Writes one SQLite file, from either database. It appears only when it is whole."""
    if path.exists():
        raise InputError.of(str(path), "exists already", "name a new file")
    if not path.parent.is_dir():
        raise InputError.of(str(path.parent), "is not a folder", "make it first")
    with ledger.failures(), TemporaryDirectory(dir=path.parent, prefix=".backup-") as folder:
        draft = Path(folder) / FILE_NAME
        if ledger.path:
            async with ledger.engine.connect() as connection:
                await connection.exec_driver_sql("VACUUM INTO ?", (str(draft),))
        else:
            async with open_ledger(draft.parent) as copy:
                await copy_ledger(ledger, copy)
        flush_to_disk(draft)
        draft.rename(path)
