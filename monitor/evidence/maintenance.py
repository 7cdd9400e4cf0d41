"""Adds, cancels and lists a circuit's maintenance windows."""

from dataclasses import replace
from datetime import datetime

from monitor.books.books import BEGINNING, Books, History
from monitor.ledger.evidence import append
from monitor.runtime.result import Result
from monitor.timeline.windows import Window
from probes.facts import Cause, Maintenance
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
    own: bool = False,
) -> Result[list[Maintenance]]:
    """Stores a window, or moves the one that has this `uid`. `circuit` may list several.

    `own` says that the works are the subscriber's. Such a window stays so when it is moved.
    """
    inventory = books.inventory
    names = inventory.circuits_named([circuit])
    times = {"start": start, "end": end, "notified_at": notified_at}
    # It is read as a file's row would be, so the same limits apply.
    row = {column: time.isoformat() for column, time in times.items() if time}
    if uid:
        row["uid"] = uid
    warnings: list[Problem] = []
    options = inventory.read_options(ReadOptions(now=now, warn=warnings.append))
    notices = []
    for name in names:
        (notice,) = parse_rows("maintenance", [row | {"circuit": name}], source, options)
        assert isinstance(notice, Maintenance)
        history = await _history(books, name, now)
        ours = (w.uid for w in history.timeline.windows if w.cause is Cause.CUSTOMER)
        cause = Cause.CUSTOMER if own or notice.uid in ours else None
        notices.append(_as_latest(replace(notice, cause=cause), history, now))
    await books.ledger.write(append, notices, inventory.zones, now)
    return Result(notices, list(dict.fromkeys(warnings)))


async def cancel_window(
    books: Books, circuit: str, uid: str, now: datetime, *, source: str
) -> Result[list[Maintenance]]:
    """Cancels a window. `circuit` may list several, and each must have it."""
    notices = []
    for name in books.inventory.circuits_named([circuit]):
        history = await _history(books, name, now)
        uids = [window.uid for window in history.timeline.windows]
        if uid not in uids:
            raise InputError.of("uid", f"{name} has no window {uid!r}", suggest(uid, uids))
        notice = Maintenance(circuit=name, uid=uid, cancelled=True, source=source)
        notices.append(_as_latest(notice, history, now))
    await books.ledger.write(append, notices, books.inventory.zones, now)
    return Result(notices)


async def _history(books: Books, circuit: str, now: datetime) -> History:
    return (await books.histories([circuit], BEGINNING, now))[circuit]


def _as_latest(notice: Maintenance, history: History, now: datetime) -> Maintenance:
    """Returns the notice so numbered that it outranks every earlier version."""
    earlier = (m.sequence for m in history.evidence.of(Maintenance) if m.uid == notice.uid)
    return replace(notice, sequence=max(earlier, default=0), stamp=now)
