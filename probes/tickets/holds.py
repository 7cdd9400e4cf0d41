"""The times for which a ticket was on hold, written as START/END and separated by semicolons."""

import re
from contextlib import suppress
from datetime import datetime, tzinfo

from probes.facts import Hold
from probes.parsing.options import ReadOptions
from probes.parsing.text import AmbiguousError, BadValueError, plain
from probes.parsing.times import parse_time

_NONE = frozenset(("none", "no", "false", "-", "なし"))
_LONGEST = 200  # characters in one hold
_FIX = "write START/END, such as 2026-11-10 11:00/2026-11-10 14:00, with ; between holds"


def parse_holds(text: str, zone: tzinfo | None, options: ReadOptions) -> tuple[Hold, ...]:
    """Returns the holds in order. `START/` has not ended yet, and `none` takes all holds back."""
    if plain(text).casefold() in _NONE:
        return ()
    written = filter(None, (plain(part) for part in re.split(r"[;；\n]", text)))
    holds = {_hold(each, zone, options) for each in written}
    if not holds:
        raise BadValueError(text, "is not a time on hold", _FIX)
    return tuple(sorted(holds, key=lambda hold: (hold.start, hold.end is None, hold.end)))


def _hold(text: str, zone: tzinfo | None, options: ReadOptions) -> Hold:
    error = BadValueError(text, "is not a time on hold", _FIX)
    # A date may have slashes of its own, so each one is tried as the divider.
    for divider in re.finditer(r"[/~〜]", text[:_LONGEST]):
        first, last = text[: divider.start()].strip(), text[divider.end() :].strip()
        try:
            start = parse_time(first, zone, options)
            end = _end(first, last, zone, options) if last else None
        except AmbiguousError as ambiguous:
            error = ambiguous
        except BadValueError:
            continue
        else:
            if end and end < start:
                raise BadValueError(text, "ends before it starts", "correct one of the times")
            return Hold(start, end)
    raise error


def _end(first: str, last: str, zone: tzinfo | None, options: ReadOptions) -> datetime:
    """Parses the end. A bare time of day takes the start's date and offset."""
    if re.fullmatch(clock := r"[0-9]{1,2}:[0-9]{2}(?::[0-9]{2})?", last):
        with suppress(BadValueError):
            return parse_time(re.sub(clock, last, first, count=1), zone, options)
    return parse_time(last, zone, options)
