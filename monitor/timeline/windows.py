"""Maintenance notices, folded into the windows that stand."""

from collections.abc import Iterable
from typing import NamedTuple

from monitor.timeline.notices import overlaps, standing_versions, versions_by_uid
from monitor.timeline.spans import Span
from probes.facts import Cause, Maintenance


class Window(NamedTuple):
    """A span of works that were announced and have not been cancelled."""

    span: Span
    # Maintenance; emergency maintenance if the notice came late; customer for our own works.
    cause: Cause
    uid: str

    @property
    def planned(self) -> bool:
        """Whether everyone knew of it beforehand, so that it holds back alerts."""
        return self.cause is not Cause.EMERGENCY_MAINTENANCE


def fold_windows(versions: Iterable[Maintenance]) -> list[Window]:
    """Returns the windows that stand, from one circuit's notices in order of arrival."""
    notices = versions_by_uid(versions)
    windows = []
    for uid, last in standing_versions(notices).items():
        start, end = last.start, last.end
        if last.cancelled or start is None or end is None:
            continue
        # An "in process" or "completed" update is late by nature; the first version is the notice.
        # Versions with no stamp are corrections of one row, so only the last one counts.
        beforehand = any(
            v.notified_at is None or v.notified_at <= start
            for v in notices[uid]
            if (v.stamp or v is last) and not v.cancelled and overlaps(v, start, end)
        )
        cause = Cause.MAINTENANCE if beforehand else Cause.EMERGENCY_MAINTENANCE
        windows.append(Window(Span(start, end), last.cause or cause, uid))
    return sorted(windows)
