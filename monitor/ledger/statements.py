"""Closed statements, each with the basis and the tariff text that it was made from."""

import json
import zlib
from collections import defaultdict
from collections.abc import Collection, Sequence
from datetime import datetime
from functools import lru_cache
from hashlib import sha256
from typing import Any, NamedTuple, TypeVar

from pydantic import TypeAdapter
from sqlalchemy import ColumnElement, Connection, insert, select

from monitor.ledger.changes import Changes, changes_after, log_changes
from monitor.ledger.database import LedgerError
from monitor.ledger.schema import CHUNK, adjustments, statements, tariff_texts, upsert
from monitor.rating.basis import Adjustment, Basis
from monitor.rating.rate import Rated
from monitor.rating.statement import Statement
from monitor.runtime.batches import batches
from monitor.tariffs.tariff import Tariff, TariffFile, parse_tariff
from monitor.timeline.spans import from_micros, to_micros

REVIEWED = "changes reviewed"  # how far the change log has been held against closed statements

T = TypeVar("T")

_BASIS = TypeAdapter(Basis)
_STATEMENT = TypeAdapter(Statement)
_ADJUSTMENT = TypeAdapter(Adjustment)


class UnreadableError(LedgerError):
    """A stored statement is damaged."""


class RevisionRef(NamedTuple):
    """Where to find one revision of a closed statement. The latest revision is the head."""

    seq: int
    month: str
    contract: str
    revision: int
    circuit: str
    reach: int
    provisional: bool
    claimable: bool  # it has an amount, or an outage with a deadline


def pack(closed: Rated, reach: datetime) -> dict[str, Any]:
    """A row for `store`. Made apart from it so that the write lock is held briefly."""
    statement = closed.statement
    assert statement.revision is not None
    return {
        "month": statement.month,
        "contract": statement.contract,
        "revision": statement.revision.number,
        "circuit": statement.circuit,
        "closed_at": to_micros(statement.revision.closed_at),
        "reach": to_micros(reach),
        "provisional": statement.provisional,
        "claimable": bool(statement.total > 0 or statement.outage_deadlines),
        "tariff": _text_of(closed.tariff)[0],
        "basis": _squeeze(_BASIS.dump_json(closed.basis)),
        "statement": _squeeze(_STATEMENT.dump_json(statement)),
    }


def _squeeze(text: bytes) -> bytes:
    # A small window: setting up the default one costs more than packing a few kilobytes.
    packer = zlib.compressobj(1, wbits=12, memLevel=4)
    return packer.compress(text) + packer.flush()


def store(
    connection: Connection,
    rows: Sequence[dict[str, Any]],
    tariffs: Collection[Tariff],
    as_of_change: int,
) -> list[int]:
    """Stores packed statements, and returns the positions of those stored.

    The others were stored by another process first.
    """
    texts = [dict(zip(("digest", "body"), _text_of(tariff), strict=True)) for tariff in tariffs]
    connection.execute(upsert(connection, tariff_texts).on_conflict_do_nothing(), texts)
    key = (statements.c.month, statements.c.contract, statements.c.revision)
    there = select(*key).where(
        statements.c.month.in_({row["month"] for row in rows}),
        statements.c.contract.in_({row["contract"] for row in rows}),
    )
    taken = {tuple(row) for row in connection.execute(there)}
    new = [i for i, row in enumerate(rows) if tuple(row[c.name] for c in key) not in taken]
    if new:
        connection.execute(insert(statements), [rows[i] for i in new])
    # Facts that came in while these were being worked out have yet to be held against them.
    meanwhile, again = changes_after(connection, as_of_change), Changes()
    for row in (rows[index] for index in new):
        since = meanwhile.since.get(row["circuit"])
        if since is not None and since <= row["reach"]:
            again.touch(row["circuit"], since, urgent=False)
    log_changes(connection, again, rows[0]["closed_at"])
    return new


@lru_cache(maxsize=256)
def _text_of(tariff: Tariff) -> tuple[str, str]:
    body = json.dumps({"id": tariff.id, "files": tariff.files})
    return sha256(body.encode()).hexdigest(), body


@lru_cache(maxsize=256)
def _tariff_of(body: str) -> Tariff:
    stored = json.loads(body)
    return parse_tariff(stored["id"], [TariffFile(*file) for file in stored["files"]])


def find_heads(
    connection: Connection,
    *,
    month: str | None = None,
    contracts: Collection[str] | None = None,
    provisional: bool = False,
    claimable: bool = False,
    after_seq: int = 0,
    every_revision: bool = False,
) -> list[RevisionRef]:
    """The latest revisions that meet every condition given, by month and contract."""
    wanted = [
        *([statements.c.seq > after_seq] if after_seq else []),
        *([statements.c.month == month] if month else []),
        *([statements.c.contract.in_(contracts)] if contracts is not None else []),
        *([statements.c.provisional] if provisional else []),
        *([statements.c.claimable] if claimable else []),
    ]
    return _heads(connection, wanted, every_revision)


def heads_touched(connection: Connection, touched: Changes) -> list[RevisionRef]:
    """The latest revisions that the changes can bear on."""
    found = []
    for circuits in batches(sorted(touched.since, key=touched.since.__getitem__), CHUNK):
        reached = statements.c.reach >= touched.since[circuits[0]]
        heads = _heads(connection, [statements.c.circuit.in_(circuits), reached])
        found += [head for head in heads if head.reach >= touched.since[head.circuit]]
    return found


def _heads(
    connection: Connection, wanted: Sequence[ColumnElement[bool]], every_revision: bool = False
) -> list[RevisionRef]:
    query = select(*(statements.c[name] for name in RevisionRef._fields)).where(*wanted)
    if not every_revision:
        later = statements.alias("later")
        newer = select(later.c.seq).where(
            later.c.month == statements.c.month,
            later.c.contract == statements.c.contract,
            later.c.revision > statements.c.revision,
        )
        query = query.where(~newer.exists())
    return sorted(
        (RevisionRef(*row) for row in connection.execute(query)),
        key=lambda head: (head.month, head.contract, head.revision),
    )


def closed_contracts(connection: Connection, month: str) -> set[str]:
    query = select(statements.c.contract).where(statements.c.month == month)
    return set(connection.scalars(query))


def closed_months(connection: Connection) -> list[str]:
    query = select(statements.c.month).distinct().order_by(statements.c.month)
    return list(connection.scalars(query))


def last_closed_at(connection: Connection) -> datetime | None:
    at = connection.scalar(
        select(statements.c.closed_at).order_by(statements.c.seq.desc()).limit(1)
    )
    return None if at is None else from_micros(at)


def load_statements(connection: Connection, heads: Sequence[RevisionRef]) -> list[Statement]:
    """For at most CHUNK heads, in their order."""
    query = select(statements.c.seq, statements.c.statement)
    rows = connection.execute(query.where(statements.c.seq.in_([head.seq for head in heads])))
    packed = {row.seq: row.statement for row in rows}
    return [_unpack(_STATEMENT, packed[head.seq], head) for head in heads]


def load_closed(connection: Connection, heads: Sequence[RevisionRef]) -> list[Rated]:
    query = select(statements.c.seq, statements.c.basis, statements.c.tariff)
    chosen = statements.c.seq.in_([head.seq for head in heads])
    rows = {row.seq: row for row in connection.execute(query.where(chosen))}
    used = tariff_texts.c.digest.in_({row.tariff for row in rows.values()})
    texts = {row.digest: row.body for row in connection.execute(select(tariff_texts).where(used))}
    return [
        Rated(
            statement,
            _unpack(_BASIS, rows[head.seq].basis, head),
            _tariff_of(texts[rows[head.seq].tariff]),
        )
        for head, statement in zip(heads, load_statements(connection, heads), strict=True)
    ]


def _unpack(codec: TypeAdapter[T], packed: bytes, head: RevisionRef) -> T:
    try:
        return codec.validate_json(zlib.decompress(packed))
    except (zlib.error, ValueError):
        what = f"revision {head.revision} of {head.contract} for {head.month}"
        raise UnreadableError(f"{what} is damaged; restore the ledger from a backup") from None


def add_adjustment(
    connection: Connection, adjustment: Adjustment, circuit: str, period_start: datetime
) -> None:
    body = _ADJUSTMENT.dump_json(adjustment).decode()
    connection.execute(insert(adjustments), {"month": adjustment.month, "body": body})
    touched = Changes()
    touched.touch(circuit, to_micros(period_start))
    touched.begin(circuit, to_micros(period_start))  # or a month with no evidence is never closed
    log_changes(connection, touched, to_micros(adjustment.made_at))


def adjusted_months(connection: Connection) -> list[str]:
    return list(connection.scalars(select(adjustments.c.month).distinct()))


def load_adjustments(
    connection: Connection, months: Collection[str]
) -> dict[tuple[str, str], list[Adjustment]]:
    """By contract and month."""
    query = select(adjustments.c.body).where(adjustments.c.month.in_(months))
    found = defaultdict(list)
    for body in connection.scalars(query.order_by(adjustments.c.seq)):
        adjustment = _ADJUSTMENT.validate_json(body)
        found[adjustment.contract, adjustment.month].append(adjustment)
    return found
