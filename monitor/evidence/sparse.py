"""Warns of latency samples that are too far apart to show whether a circuit was up."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import datetime, timedelta
from itertools import pairwise

from monitor.timeline.probe_days import PROBE_GAP
from probes.facts import Sample
from probes.parsing.problems import Problem, first_few


def too_sparse(samples: Iterable[Sample]) -> list[Problem]:
    """Names the circuits on which most gaps between samples are too long to count as seen."""
    times: dict[str, list[datetime]] = defaultdict(list)
    for sample in samples:
        times[sample.circuit].append(sample.time)
    sparse = []
    for circuit, own in sorted(times.items()):
        gaps = [later - earlier for earlier, later in pairwise(sorted(own)) if later > earlier]
        # A burst of probes once an hour has mostly short gaps, so it is the time that is weighed.
        long = [gap for gap in gaps if gap > PROBE_GAP]
        unseen = sum(long, timedelta())
        if (len(long) > 1 or long == gaps) and 2 * unseen > sum(gaps, timedelta()):
            sparse.append(circuit)
    if not sparse:
        return []
    minutes = PROBE_GAP // timedelta(minutes=1)
    what = (
        f"the samples are too sparse to show availability: most of their time lies in gaps of "
        f"more than {minutes} minutes, which stay unknown. They still count for latency"
    )
    return [Problem(first_few(sparse, 5), what, f"probe at least every {minutes} minutes")]
