"""Adds, cancels and lists a circuit's maintenance windows."""

from dataclasses import replace
from datetime import datetime

from monitor.books.books import BEGINNING, Books, History
from monitor.ledger.evidence import append
from monitor.runtime.result import Result
from monitor.timeline.windows import Window
from probes.facts import Maintenance
from probes.messages import parse_rows
from probes.parsing.options import ReadOptions
from probes.parsing.problems import InputError, Problem, suggest


async def list_windows(books: Books, circuit: str, now: datetime) -> Result[list[Window]]:
    """Lists the windows that stand, after every move and cancellation."""
    name = books.inventory.circuit(circuit).name
    return Result(list((await _history(books, name, now)).timeline.windows))


async def add_window(
    books: Books,
    circuit: str,
    now: datetime,
    *,
    source: str,
    start: datetime | None,
    end: datetime | None,
    notified_at: datetime | None = None,
    uid: str | None = None,
) -> Result[Maintenance]:
    """Stores a window, or moves the one that has this `uid`."""
    inventory = books.inventory
    name = inventory.circuit(circuit).name
    times = {"start": start, "end": end, "notified_at": notified_at}
    # It is read as a file's row would be, so the same limits apply.
    row = {"circuit": name} | {column: time.isoformat() for column, time in times.items() if time}
    if uid:
        row["uid"] = uid
    warnings: list[Problem] = []
    options = inventory.read_options(ReadOptions(now=now, warn=warnings.append))
    (notice,) = parse_rows("maintenance", [row], source, options)
    assert isinstance(notice, Maintenance)
    history = await _history(books, name, now)
    return Result(await _store_as_latest(books, notice, history, now), warnings)


async def cancel_window(
    books: Books, circuit: str, uid: str, now: datetime, *, source: str
) -> Result[Maintenance]:
    name = books.inventory.circuit(circuit).name
    history = await _history(books, name, now)
    uids = [window.uid for window in history.timeline.windows]
    if uid not in uids:
        raise InputError.of("uid", f"{name} has no window {uid!r}", suggest(uid, uids))
    notice = Maintenance(circuit=name, uid=uid, cancelled=True, source=source)
    return Result(await _store_as_latest(books, notice, history, now))


async def _history(books: Books, circuit: str, now: datetime) -> History:
    return (await books.histories([circuit], BEGINNING, now))[circuit]


async def _store_as_latest(
    books: Books, notice: Maintenance, history: History, now: datetime
) -> Maintenance:
    """Stores the notice so that it outranks every earlier version."""
    earlier = (m.sequence for m in history.evidence.of(Maintenance) if m.uid == notice.uid)
    latest = replace(notice, sequence=max(earlier, default=0), stamp=now)
    await books.ledger.write(append, [latest], books.inventory.zones, now)
    return latest
