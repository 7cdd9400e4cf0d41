"""Facts about the circuit "osaka", written briefly. A bare "HH:MM" is on 10 November 2026, JST."""

from datetime import timedelta

from probes.facts import Cause, Correction, Link, LinkReading, Maintenance, Sample, Ticket, Watch
from tests.support.sites import jst

CIRCUIT = "osaka"


def at(text):
    if not isinstance(text, str):
        return text
    return jst(text if "-" in text else f"2026-11-10 {text}")


def reading(seen, state, since=None, watch="w1", observer="local", circuit=CIRCUIT, port=""):
    """With `since`, the device's counters vouch for it."""
    return LinkReading(
        circuit=circuit,
        observer=observer,
        watch=watch,
        state=Link(state),
        seen_at=at(seen),
        since=at(since or seen),
        proven=since is not None,
        port=port,
    )


def watch(start, until, name="w1", stopped=True, observer="local"):
    return Watch(
        observer=observer, watch=name, started_at=at(start), until=at(until), stopped=stopped
    )


def measured(down, up, start="2026-11-01 00:00", until="2026-12-02 00:00"):
    """A watch in which the line was down once."""
    return [watch(start, until), reading(start, "up"), reading(down, "down"), reading(up, "up")]


def ticket(started=None, reported=None, restored=None, cause=None, number="T1", **more):
    return Ticket(
        circuit=more.pop("circuit", CIRCUIT),
        ticket=number,
        started_at=at(started),
        reported_at=at(reported),
        restored_at=at(restored),
        cause=cause and Cause(cause),
        **more,
    )


def window(start, end, notified=None, uid=None, **more):
    return Maintenance(
        circuit=more.pop("circuit", CIRCUIT),
        uid=uid or f"{start}/{end}",
        start=at(start),
        end=at(end),
        notified_at=at(notified),
        **more,
    )


def sample(time, ms=5, circuit=CIRCUIT):
    """A loss if `ms` is None."""
    answered = int(ms is not None)
    return Sample(
        circuit=circuit, time=at(time), sent=1, received=answered, rtt_ns=(ms or 0) * 10**6
    )


def probes(start, pattern):
    """One a minute: "." is answered and "x" is lost."""
    return [
        sample(at(start) + timedelta(minutes=minute), 5 if mark == "." else None)
        for minute, mark in enumerate(pattern)
    ]


def correction(target_start, target_end, made="2026-11-20 09:00", **changes):
    times = {key: at(changes.pop(key, None)) for key in ("start", "end", "known_at")}
    return Correction(
        circuit=CIRCUIT,
        target_start=at(target_start),
        target_end=at(target_end),
        made_at=at(made),
        reason="the carrier's report",
        **times,
        **changes,
    )
