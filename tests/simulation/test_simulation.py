from decimal import Decimal

from monitor.timeline.evidence import FIRST_RULES
from tests.simulation.history import History
from tests.simulation.judge import simulate, timelines


def test_no_amount_free_of_doubts_exceeds_what_the_true_history_earns():
    tally = simulate(range(40))
    assert tally.false_claims == []
    # Claiming nothing, or doubting everything, would pass the line above.
    assert tally.found_free > tally.true * Decimal("0.5")
    assert tally.doubted < tally.sound * 0.4


def test_the_simulation_catches_rules_that_take_any_down_as_the_carriers():
    assert simulate(range(8), FIRST_RULES).false_claims


def test_a_quiet_month_is_all_up():
    for _, _, timeline in timelines(History()):
        assert (timeline.outages, len(timeline.up)) == ([], 1)
