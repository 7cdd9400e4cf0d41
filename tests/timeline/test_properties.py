from datetime import timedelta
from itertools import pairwise

from hypothesis import given, settings
from hypothesis import strategies as st

from monitor.timeline.spans import Span, clip, subtract, union
from tests.support.strategies import ORIGIN, jumbles, spans, times
from tests.timeline.harness import timeline


@settings(max_examples=200)
@given(jumbles(), times)
def test_no_span_is_negative_or_overlaps_whatever_the_clock_says(facts, now):
    line = timeline(*facts, now=now)
    every = sorted([*line.up, *(outage.span for outage in line.outages)])
    assert all(span.start < span.end for span in every)
    assert all(first.end <= second.start for first, second in pairwise(every))
    assert all(outage.end == line.now for outage in line.outages if outage.open)


@given(jumbles(), st.randoms(use_true_random=False))
def test_order_and_repetition_change_nothing(facts, random):
    shuffled = facts + random.sample(facts, len(facts) // 2)
    random.shuffle(shuffled)
    assert timeline(*shuffled) == timeline(*facts)


def hours(found):
    return {n for n in range(170) if any(s.holds(ORIGIN + timedelta(hours=n)) for s in found)}


SPANS = st.lists(spans.map(Span._make))


@given(SPANS, SPANS, spans.map(Span._make))
def test_spans_behave_as_sets(ours, theirs, frame):
    assert hours(union(ours)) == hours(ours)
    assert hours(subtract(ours, theirs)) == hours(ours) - hours(theirs)
    assert hours(clip(ours, frame)) == hours(ours) & hours([frame])
