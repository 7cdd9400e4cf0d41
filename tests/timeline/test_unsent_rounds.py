"""Rounds in which a prober could not send."""

from dataclasses import replace
from datetime import UTC, timedelta

import pytest

from monitor.timeline.evidence import FIRST_RULES, RULES, Evidence, Policy
from monitor.timeline.measurement import measure
from monitor.timeline.probe_days import summarise
from monitor.timeline.spans import total
from tests.support.facts import at, sample


@pytest.mark.parametrize(("rules", "minutes_up"), [(RULES, 2), (FIRST_RULES, 11)])
def test_they_are_unknown_but_do_not_change_a_month_under_the_first_rules(rules, minutes_up):
    unsent = replace(sample("10:01"), sent=0, received=0, rtt_ns=0)
    probing = summarise([sample("10:00"), unsent, sample("10:10")], [UTC])
    seen = measure(Evidence(probing=probing), Policy(rules=rules), at("10:11"))
    assert total(seen.up) == timedelta(minutes=minutes_up)
