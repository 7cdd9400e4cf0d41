"""One row or message, as a version of a maintenance notice."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from datetime import datetime, tzinfo

from probes.facts import Cause, Maintenance, Scope
from probes.maintenance.words import harmless_impact, is_own_work, parse_status, title_cancels
from probes.parsing import limits
from probes.parsing.amounts import parse_count
from probes.parsing.text import BadValueError, parse_name, parse_summary, quote
from probes.parsing.times import NoTimeOfDayError, parse_time
from probes.tables.columns import ZONES, Column, Schema
from probes.tables.rows import ParseLog, Row
from probes.tickets.vocabulary import CIRCUIT

_COLUMNS = (
    Column(
        "start",
        "start time|started_at|starts_at|from|開始|開始日時|作業開始日時|工事開始日時",
        fallbacks="開始予定日時",
        required=True,
        hints="start|begin|開始",
        spans="作業日時|工事日時|実施日時|予定日時|作業予定日時|工事予定日時|実施予定日時"
        "|停止日時|メンテナンス日時|日時|期間|window|period",
        units=ZONES,
    ),
    Column(
        "end",
        "end time|ended_at|ends_at|to|until|終了|終了日時|作業終了日時|工事終了日時",
        fallbacks="終了予定日時",
        required=True,
        hints="終了",
        units=ZONES,
    ),
    Column(
        "notified_at",
        "notified|通知日時|通知日|連絡日時",
        hints="notif|noticed|announc|通知|告知|連絡日",
        units=ZONES,
    ),
    Column("uid", "maintenance id|工事番号|作業番号"),
    Column("sequence"),
    Column(
        "status",
        "state|ステータス|状態",
        hints="cancel|中止",
        fallbacks="状況|実施状況|進捗|実施結果|結果",
        keywords=(parse_status, str),
    ),
    Column("updated_at", "updated|stamp|更新日時", units=ZONES),
    Column(
        "summary",
        "subject|title|件名|概要|作業内容|工事内容",
        many=True,
        fallbacks="工事名|作業名|内容|タイトル|description",
    ),
    Column(
        "impact",
        "通信影響|影響|影響有無|影響の有無|影響内容|影響範囲|影響度|サービス影響|サービスへの影響"
        "|回線影響|回線への影響|通信への影響|回線断|通信断|断の有無|停止有無|service impact",
        many=True,
        added_later=True,
    ),
    Column("remarks", "備考|comment|comments", many=True, added_later=True),
    Column("cause", "実施主体|作業主体", many=True, added_later=True),
)
SCHEMA = Schema(
    "maintenance windows",
    (CIRCUIT, *_COLUMNS),
    period=("start", "end"),
    qualifiers="作業|工事|メンテナンス|実施|予定|maintenance|planned|scheduled|window",
)
# A message that cancels a notice needs only its uid.
MESSAGE_SCHEMA = Schema(
    "maintenance windows", tuple(replace(each, required=False) for each in SCHEMA.columns)
)


def made_uid(circuit: str, start: datetime, end: datetime) -> str:
    return f"{circuit}/{start:%Y%m%dT%H%M%SZ}/{end:%Y%m%dT%H%M%SZ}"


def night_uid(uid: str, start: datetime) -> str:
    """The id of one night of a job that has several."""
    return f"{uid}/{start:%Y%m%dT%H%M%SZ}"


def windows_in(rows: Iterable[Row], log: ParseLog, circuit: str | None) -> list[Maintenance]:
    """Reads a table, in which the rows of one uid can explain each other."""
    windows: dict[Maintenance, None] = {}
    worked: set[Maintenance] = set()
    for row in rows:
        if circuit and not row.cells.get("circuit"):
            row.cells["circuit"] = circuit
        found = windows_of(row)
        windows.update(dict.fromkeys(found))
        if found and _status(row) == "completed":
            worked.update(found)
    settled: list[Maintenance] = []
    set_below: set[str] = set()
    nights: dict[tuple[str, str], list[Maintenance]] = defaultdict(list)
    for window in windows:
        nights[window.uid, window.circuit].append(window)
    for window in reversed(windows):
        if window.cancelled and window.uid in set_below:
            # The job was called off and then set again, so only its own version ranks this row.
            night = window.scope.night
            window = replace(window, scope=Scope(intent="cancel" if night else "", night=night))
        elif window in worked and window.start:
            others = nights[window.uid, window.circuit][-limits.OCCURRENCES :]
            if any(_would_replace(other, window) for other in others):
                window = replace(window, uid=night_uid(window.uid, window.start))
        if not window.cancelled:
            set_below.add(window.uid)
        settled.append(window)
    settled.reverse()
    check_versions(settled, log)
    return settled


def _would_replace(other: Maintenance, worked: Maintenance) -> bool:
    """Whether a later night of the same job would take the place of one that was worked."""
    later = bool(other.start and worked.end and other.start >= worked.end)
    return later and (not other.cancelled or other.sequence > worked.sequence)


def windows_of(row: Row) -> list[Maintenance]:
    uid = row.get("uid", parse_name)
    cancelled = _gives_no_window(row)
    if not (cancelled and row.cells.get("uid")):
        row.require("circuit", "start", "end")
    sequence = row.get("sequence", parse_count)
    own = is_own_work(row.cells.get("cause", ""), row.log, row.where("cause"))
    # Earlier releases ignored a header that is only guessed, and a fact must keep its identity.
    summary = "" if "summary" in row.header.guessed else row.get("summary", parse_summary)
    windows = []
    for circuit in row.circuits() or [""]:
        zone = row.log.options.zone(circuit)
        start, end = row.time("start", zone), row.time("end", zone)
        notified = _notified(row, zone, start)
        stamp = row.time("updated_at", zone)
        if start and end and end <= start:
            row.refuse(
                "end",
                f"{quote(row.cells['end'])} is not after the start {quote(row.cells['start'])}",
                "correct one of them",
            )
        if row.bad:
            return []
        windows.append(
            Maintenance(
                circuit=circuit,
                uid=uid or (made_uid(circuit, start, end) if start and end else ""),
                start=start,
                end=end,
                notified_at=notified,
                sequence=sequence or 0,
                stamp=stamp,
                cancelled=cancelled,
                summary=summary or "",
                cause=Cause.CUSTOMER if own else None,
                source=row.source,
                scope=Scope(
                    unnumbered=sequence is None,
                    intent="cancel" if cancelled else "",
                    night=(start, end) if cancelled and start and end else None,
                ),
            )
        )
    return windows


def _status(row: Row) -> str | None:
    """Parses the status. Under a header that is only guessed, an unknown word is just a warning."""
    if "status" not in row.header.guessed or not row.cells.get("status"):
        return row.get("status", parse_status)
    try:
        return parse_status(row.cells["status"])
    except BadValueError as error:
        row.log.note_once(row.where("status"), f"{error.what}, so the window stands", error.fix)
        return None


def _gives_no_window(row: Row) -> bool:
    """Whether the work is called off, or will not stop the line."""
    status = _status(row)
    if status == "cancelled":
        return True
    if status == "rescheduled":
        fix = "if they are the old ones, write cancelled; a move needs the same uid"
        row.log.note_once(row.where("status"), "the times are taken to be the new ones", fix)
    impacts = [harmless_impact(text) for text in row.cells.get("impact", "").split("\n")]
    if all(impacts):
        row.log.note(row.where("impact"), f"{impacts[0]}, so no window")
        return True
    return any(
        title_cancels(parse_summary(row.cells.get(name, "")), status, row.log, row.where(name))
        for name in ("summary", "remarks")
    )


def _notified(row: Row, zone: tzinfo | None, start: datetime | None) -> datetime | None:
    """Parses when the notice was given.

    A date alone will do if all of that day is before the window, since only the order counts.
    """
    text = row.cells.get("notified_at")
    if not text:
        return None
    options = row.log.options
    try:
        zone = row.zone("notified_at", zone)
        try:
            return parse_time(text, zone, options, unix=not row.log.table)
        except NoTimeOfDayError:
            latest = parse_time(f"{text} 23:59:59", zone, options)
            if start and latest >= start:
                raise
            return latest
    except BadValueError as error:
        row.refuse_value("notified_at", error)
        return None


def check_versions(windows: Iterable[Maintenance], log: ParseLog) -> None:
    """Refuses two different windows that have the same uid, circuit and version.

    Only one version of a uid stands, so a second night under the same uid would be lost.
    """
    seen: dict[tuple[object, ...], Maintenance] = {}
    for window in windows:
        if window.cancelled:
            continue
        first = seen.setdefault((window.uid, window.circuit, window.sequence, window.stamp), window)
        if (first.start, first.end) != (window.start, window.end):
            log.refuse(
                window.source,
                f"the uid {quote(window.uid)} has another window for {quote(window.circuit)} "
                f"at {first.source}",
                "give each window its own uid, or the later version a higher sequence",
            )
