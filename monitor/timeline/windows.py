"""Maintenance notices, folded into the windows that stand."""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from monitor.timeline.evidence import LONG_AGO
from monitor.timeline.spans import Span
from probes.facts import Cause, Maintenance


class Window(NamedTuple):
    """A span of maintenance that the carrier announced and has not cancelled."""

    span: Span
    cause: Cause  # maintenance, or emergency maintenance if the notice came after it began
    uid: str


def fold_windows(versions: Iterable[Maintenance]) -> list[Window]:
    """Returns the windows that stand, from one circuit's notices in order of arrival."""
    notices: dict[str, list[Maintenance]] = defaultdict(list)
    for version in versions:
        notices[version.uid].append(version)
    windows = []
    for uid, notice in notices.items():
        notice.sort(key=lambda v: (v.sequence, v.stamp or LONG_AGO, bool(v.circuit)))
        start, end = notice[-1].start, notice[-1].end
        if notice[-1].cancelled or start is None or end is None:
            continue
        # An "in process" or "completed" update is late by nature; the first version is the notice.
        # Versions with no stamp are corrections of one row, so only the last one counts.
        beforehand = any(
            v.notified_at is None or v.notified_at <= start
            for v in notice
            if (v.stamp or v is notice[-1]) and not v.cancelled and _overlaps(v, Span(start, end))
        )
        cause = Cause.MAINTENANCE if beforehand else Cause.EMERGENCY_MAINTENANCE
        windows.append(Window(Span(start, end), cause, uid))
    return sorted(windows)


def _overlaps(version: Maintenance, span: Span) -> bool:
    return bool(version.start and version.end and span.overlaps(Span(version.start, version.end)))
