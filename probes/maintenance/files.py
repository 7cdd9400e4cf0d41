"""A file of maintenance windows, told apart by its content."""

import re
import sys
from dataclasses import replace
from pathlib import Path

from probes.facts import Maintenance
from probes.maintenance.mail import calendars_in, is_mail
from probes.maintenance.rows import SCHEMA, check_versions, windows_in
from probes.parsing import limits
from probes.parsing.decoding import decode
from probes.parsing.options import ReadOptions
from probes.parsing.problems import InputError
from probes.tables.rows import ParseLog
from probes.tables.table import find_table, text_or_workbook

_CALENDAR = re.compile(r"^[ \t]{0,20}BEGIN:V(CALENDAR|EVENT)", re.IGNORECASE | re.MULTILINE)


def read_maintenance(
    path: Path, options: ReadOptions, circuit: str | None = None
) -> list[Maintenance]:
    """Reads a table, a calendar or a mail. The path "-" is standard input.

    `circuit` is for the notices and rows that name none.
    """
    name = "standard input" if str(path) == "-" else path.name
    data = _standard_input(name) if str(path) == "-" else limits.read_bytes(path)
    log = ParseLog(name, options)
    if is_mail(data):
        calendars = [
            (decode(_mend_folds(each.data), each.name, options), each.name, each.subject)
            for each in calendars_in(data, log)
        ]
        return _from_calendars(calendars, log, circuit)
    if path.suffix.lower() == ".msg" and data.startswith(b"\xd0\xcf"):
        fix = "save the mail as .eml, or save its calendar, and import that"
        raise InputError.of(name, "this is a mail in Outlook's own format", fix)
    content = text_or_workbook(_mend_folds(data), name, options)
    if isinstance(content, str) and _CALENDAR.search(content, 0, 10_000):
        return _from_calendars([(content, name, "")], log, circuit)
    columns = (replace(c, required=False) if c.name == "circuit" else c for c in SCHEMA.columns)
    schema = replace(SCHEMA, columns=tuple(columns)) if circuit else SCHEMA
    table = find_table(content, name, schema, options)
    windows = windows_in(table, table.log, circuit)
    table.log.finish()
    return windows


def _from_calendars(
    calendars: list[tuple[str, str, str]], log: ParseLog, circuit: str | None
) -> list[Maintenance]:
    from probes.maintenance.notices import NoticeReader  # icalendar is slow to import

    if sum(len(text) for text, _, _ in calendars) > limits.CALENDAR_BYTES:
        what = f"the calendar is larger than {limits.size(limits.CALENDAR_BYTES)}"
        raise InputError.of(log.name, what, "split it")
    reader = NoticeReader(log, circuit)
    for text, name, subject in calendars:
        reader.read(text, name, subject)
    facts = list(dict.fromkeys(reader.facts))
    check_versions(facts, log)
    log.finish()
    return facts


def _standard_input(name: str) -> bytes:
    data = sys.stdin.buffer.read(limits.FILE_BYTES + 1) if sys.stdin else b""
    if len(data) > limits.FILE_BYTES:
        what = f"the input is larger than {limits.size(limits.FILE_BYTES)}"
        raise InputError.of(name, what, "split it")
    return data


def _mend_folds(data: bytes) -> bytes:
    """Rejoins any UTF-8 character that a folded line has cut in two (RFC 5545, 3.1)."""
    if b"BEGIN:VCALENDAR" not in data[:100]:
        return data
    mended = re.sub(rb"(\r?\n[ \t])([\x80-\xbf]{1,3})", rb"\2\1", data)
    try:
        mended.decode()
    except UnicodeDecodeError:
        return data
    return mended
