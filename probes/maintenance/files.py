"""A file of maintenance windows, told apart by its content."""

import re
from pathlib import Path

from probes.facts import Maintenance
from probes.maintenance.rows import SCHEMA, check_versions, windows_of
from probes.parsing import limits
from probes.parsing.options import ReadOptions
from probes.tables.table import find_table, text_or_workbook

_CALENDAR = re.compile(r"^[ \t]{0,20}BEGIN:V(CALENDAR|EVENT)", re.IGNORECASE | re.MULTILINE)


def read_maintenance(path: Path, options: ReadOptions) -> list[Maintenance]:
    content = text_or_workbook(_mend_folds(limits.read_bytes(path)), path.name, options)
    if isinstance(content, str) and _CALENDAR.search(content, 0, 10_000):
        from probes.maintenance.notices import read_notices  # icalendar is slow to import

        return read_notices(content, path.name, options)
    table = find_table(content, path.name, SCHEMA, options)
    windows = list(dict.fromkeys(window for row in table for window in windows_of(row)))
    check_versions(windows, table.log)
    table.log.finish()
    return windows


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
