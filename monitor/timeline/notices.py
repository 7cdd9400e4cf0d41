"""Which version of each maintenance notice stands.

Every rule beyond "the highest version of a uid" needs a notice's Scope. Notices that were stored
without one therefore give the windows that they always gave, and closed months stay as they are.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import datetime

from monitor.timeline.evidence import LONG_AGO
from probes.facts import Maintenance

Rank = tuple[int, datetime, bool, datetime, bool]


def versions_by_uid(facts: Iterable[Maintenance]) -> dict[str, list[Maintenance]]:
    """Groups one circuit's notices. An occurrence has the withdrawals of its series too."""
    notices: dict[str, list[Maintenance]] = defaultdict(list)
    for fact in facts:
        notices[fact.uid].append(fact)
    for versions in notices.values():
        for series in {version.scope.series for version in versions} - {""}:
            versions += [each for each in notices.get(series, ()) if not each.circuit]
    return notices


def standing_versions(notices: dict[str, list[Maintenance]]) -> dict[str, Maintenance]:
    """For each uid, the fact that has the last word: a window, or whatever took it away."""
    standing = {uid: _last_word(versions) for uid, versions in notices.items()}
    reaching: dict[str, list[Maintenance]] = defaultdict(list)
    for uid, versions in notices.items():
        for fact in (each for each in versions if each.scope.intent and each.uid == uid):
            for name in names_of(fact):
                reaching[name].append(fact)
    for uid, window in standing.items():
        others = (fact for name in sorted(names_of(window)) for fact in reaching.get(name, ()))
        if not window.cancelled:
            hits = (fact for fact in others if _calls_off(fact, window, notices[fact.uid]))
            standing[uid] = next(hits, window)
    return standing


def names_of(fact: Maintenance) -> set[str]:
    """The ids by which other notices can refer to this one."""
    return {fact.uid, fact.scope.job, fact.scope.series} - {""}


def overlaps(window: Maintenance, start: datetime | None, end: datetime | None) -> bool:
    if not (window.start and window.end and start and end):
        return False
    return window.start < end and start < window.end


def _last_word(versions: Sequence[Maintenance]) -> Maintenance:
    numbered = [version for version in versions if version.sequence]
    ranked = sorted(versions, key=lambda each: _rank(each, numbered if each.stamp else versions))
    standing, *later = ranked
    for version in later:
        # Calling off the spare night of a job says nothing of its other night.
        other_night = (
            version.circuit
            and version.scope.night
            and not standing.cancelled
            and version.sequence <= standing.sequence
            and not overlaps(standing, version.start, version.end)
        )
        if not other_night:
            standing = version
    return standing


def _rank(version: Maintenance, others: Sequence[Maintenance]) -> Rank:
    """Orders versions. One that has no number of its own follows those that came before it."""
    scope, cancels = version.scope, version.scope.intent == "cancel"
    place = (version.sequence, version.stamp or LONG_AGO)
    if scope.unnumbered and (version.stamp or cancels):
        before = (each for each in others if _not_after(each, version))
        place = max([place, *((v.sequence, version.stamp or v.stamp or LONG_AGO) for v in before)])
    # The withdrawal that comes with an update ranks below the windows of that update.
    explicit = bool(version.circuit) or (cancels and (scope.unnumbered or not version.stamp))
    return *place, explicit, version.recorded_at or LONG_AGO, cancels


def _not_after(one: Maintenance, other: Maintenance) -> bool:
    if one.stamp and other.stamp:
        return one.stamp <= other.stamp
    return (one.recorded_at or LONG_AGO) <= (other.recorded_at or LONG_AGO)


def _calls_off(fact: Maintenance, window: Maintenance, own: Sequence[Maintenance]) -> bool:
    """Whether a notice takes away a window of the same job that has another uid."""
    scope = fact.scope
    if scope.series or fact.uid in (window.uid, window.scope.series):
        return False
    if scope.circuits and window.circuit not in scope.circuits:
        return False
    if scope.night and not overlaps(window, *scope.night):
        return False
    version = (fact.sequence, fact.stamp)
    if earlier := [v for v in own if not v.cancelled and (v.sequence, v.stamp) != version]:
        # It is about its own window, and so about any older notice of that same night.
        return bool(scope.night) and any(not _not_after(each, window) for each in earlier)
    return _not_after(window, fact) if scope.intent == "cancel" else not _not_after(fact, window)
