"""Warns of a maintenance notice that does not do what it seems to."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from datetime import tzinfo

from monitor.i18n import format_time
from monitor.timeline.evidence import Evidence
from monitor.timeline.notices import names_of, overlaps, standing_versions, versions_by_uid
from probes.facts import Maintenance
from probes.parsing.problems import Problem

_SHOWN = 20
_CANCEL = "if it is off, cancel it by that id (`maintenance cancel`, or a row with that uid)"


def notice_warnings(
    read: Sequence[Maintenance], known: Sequence[Maintenance], zone_of: Callable[[str], tzinfo]
) -> list[Problem]:
    """Compares the notices that were `read` with the outcome. `known` includes them."""
    by_circuit: dict[str, list[Maintenance]] = defaultdict(list)
    general: dict[str, list[Maintenance]] = defaultdict(list)
    sources = {fact: fact for fact in read}  # a repeat is spoken of by its place in this file
    for fact in known:
        if fact.circuit:
            by_circuit[fact.circuit].append(fact)
        else:
            for name in names_of(fact):
                general[name].append(fact)
    announced = {name for fact in known if fact.circuit for name in names_of(fact)}
    found = [
        Problem(
            fact.source,
            f"no window is known under the id {fact.uid}, so this cancellation changes nothing yet",
            "import the first notice, or find its id with `maintenance list`",
        )
        for fact in read
        if fact.scope.intent == "cancel" and not fact.circuit and not names_of(fact) & announced
    ]
    for circuit, own in by_circuit.items():
        names = {name for fact in own for name in names_of(fact)}
        facts = [*own, *(fact for name in sorted(names) for fact in general.get(name, ()))]
        if any(fact in sources for fact in facts):
            ordered = Evidence(records=tuple(facts)).of(Maintenance)
            found += _of_circuit(circuit, ordered, sources, zone_of(circuit))
    found = list(dict.fromkeys(found))
    if rest := found[_SHOWN:]:
        return [*found[:_SHOWN], Problem(rest[0].where, f"{len(rest)} more notes are not shown")]
    return found


def _of_circuit(
    circuit: str, facts: list[Maintenance], read: dict[Maintenance, Maintenance], zone: tzinfo
) -> Iterator[Problem]:
    def shown(window: Maintenance) -> str:
        start = format_time(window.start, zone) if window.start else ""
        return f"the window {window.uid} of {circuit} at {start}"

    standing = standing_versions(versions_by_uid(facts))
    windows = [fact for fact in standing.values() if not fact.cancelled]
    moves = {(fact.uid, fact.sequence, fact.stamp) for fact in facts if _is_move(fact)}
    for fact in facts:
        last = standing[fact.uid]
        where = read.get(fact, fact).source
        if fact.cancelled:
            for window in windows if fact in read else ():
                if why := _survives(window, read[fact], read):
                    yield Problem(where, f"{shown(window)} still stands: {why}", _CANCEL)
        elif last.cancelled or (last.start, last.end) != (fact.start, fact.end):
            if any((each.start, each.end) == (fact.start, fact.end) for each in windows):
                continue
            fix = "if it is right, give it an id of its own, or use `maintenance add`"
            if fact in read and (last not in read or _is_later(fact, last)):
                what = f"{shown(fact)} changes nothing: it is outranked by {last.source}"
                yield Problem(where, what, fix)
            elif last in read and _may_be_another_night(fact, last):
                what = f"this replaces {shown(fact)}, from {where}, which is dropped"
                yield Problem(read[last].source, what, fix)
        elif fact is not last:
            if last in read and (last.uid, last.sequence, last.stamp) in moves:
                what = f"this is marked as rescheduled, but {shown(last)} has not moved"
                yield Problem(read[last].source, what, _CANCEL)
        elif fact in read:
            for other in windows:
                same_job = other.uid != fact.uid and fact.scope.job in names_of(other)
                if same_job and other.sequence < fact.sequence:
                    what = f"{shown(other)} is of the same job, and still stands beside this one"
                    yield Problem(where, what, _CANCEL)


def _survives(window: Maintenance, fact: Maintenance, read: dict[Maintenance, Maintenance]) -> str:
    """Why a window outlives a notice that might be taken to end it. Blank if that is expected."""
    scope = fact.scope
    if not scope.intent or (scope.circuits and window.circuit not in scope.circuits):
        return ""
    same_night = not scope.night or overlaps(window, *scope.night)
    if not names_of(fact) & names_of(window):
        clash = scope.night and same_night and window not in read
        return "this notice has another id" if clash else ""
    if not same_night:
        return "" if window in read else "this notice is about another night"
    if window in read and (_is_later(window, fact) or read[window].source == fact.source):
        return ""
    return f"this notice is outranked by {window.source}"


def _is_move(fact: Maintenance) -> bool:
    return fact.scope.intent == "replace" and not fact.scope.night


def _is_later(one: Maintenance, other: Maintenance) -> bool:
    if one.stamp and other.stamp:
        return one.stamp > other.stamp
    return one.sequence > other.sequence


def _may_be_another_night(window: Maintenance, last: Maintenance) -> bool:
    """Whether a window gave way to something that is not plainly a new version of it."""
    if last.cancelled:
        return last.uid != window.uid and _is_move(last)
    return last.sequence <= window.sequence and not overlaps(window, last.start, last.end)
