"""Jumbles of facts around the end of October 2026, on a grid so that they often touch."""

from datetime import timedelta

from hypothesis import strategies as st

from probes.facts import Cause, Link
from tests.support import facts

ORIGIN = facts.at("2026-10-28 00:00")
times = st.integers(0, 40).map(lambda step: ORIGIN + timedelta(hours=4 * step))
spans = st.lists(times, min_size=2, max_size=2, unique=True).map(sorted)
causes = st.none() | st.sampled_from(Cause)


@st.composite
def jumbles(draw):
    """Watches do not overlap, and readings come in the order in which a poller would send them."""
    found = []
    edges = sorted(draw(st.sets(times, max_size=6)))
    for number, (start, until) in enumerate(zip(edges[::2], edges[1::2], strict=False)):
        found.append(facts.watch(start, until, f"w{number}"))
        for seen in sorted({start} | {t for t in draw(st.sets(times)) if start < t < until}):
            since = draw(st.none() | times.map(lambda time, seen=seen: min(time, seen)))
            found.append(facts.reading(seen, draw(st.sampled_from(Link)), since, f"w{number}"))
    for number, (start, end) in enumerate(draw(st.lists(spans, max_size=4))):
        restored = draw(st.sampled_from([end, end, end, None]))
        found.append(
            facts.ticket(start, draw(st.none() | times), restored, draw(causes), f"T{number}")
        )
    for number, (start, end) in enumerate(draw(st.lists(spans, max_size=3))):
        found.append(facts.window(start, end, draw(st.none() | times), f"N{number}"))
    for number, (start, end) in enumerate(draw(st.lists(spans, max_size=2))):
        changes = {key: draw(st.none() | times) for key in ("start", "end", "known_at")}
        changes |= {"cause": draw(causes), "dismissed": draw(st.none() | st.booleans())}
        found.append(facts.correction(start, end, f"2026-11-2{number} 09:00", **changes))
    for start in draw(st.sets(times, max_size=3)):
        found += facts.probes(start - timedelta(minutes=3), draw(st.text(".x", max_size=8)))
    return found
