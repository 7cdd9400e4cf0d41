import pytest

from tests.support.facts import at, probes, reading, sample, watch
from tests.timeline.harness import hhmm, said, timeline, unknown

EVENING = [watch("2026-11-09 12:00", "2026-11-09 22:00"), reading("2026-11-09 12:00", "up")]
MORNING = watch("06:00", "09:00", "w2", stopped=False)
NIGHT = ("2026-11-09 12:00", "09:00")
DAY = [watch("00:00", "23:00"), reading("00:00", "up")]


def test_a_change_is_dated_by_the_devices_counters():
    line = timeline(*DAY, reading("10:01", "down", "10:00"), reading("11:01", "up", "10:59"))
    assert said(line) == ["10:00-10:59 carrier"]


def test_a_change_cannot_be_older_than_a_poll_that_saw_the_earlier_state():
    line = timeline(*DAY, reading("10:00", "down"), reading("11:00", "up", since="09:00"))
    assert said(line) == ["10:00-11:00 carrier"]


def test_a_night_without_the_monitor_is_unknown():
    line = timeline(*EVENING, MORNING, reading("06:00", "up", watch="w2"), now="09:00")
    assert (said(line), unknown(line, *NIGHT), line.state) == ([], ["22:00-06:00"], "up")


def test_counters_can_prove_the_night():
    proof = reading("06:00", "up", since="2026-10-01 00:00", watch="w2")
    assert unknown(timeline(*EVENING, MORNING, proof, now="09:00"), *NIGHT) == []


def test_an_outage_that_began_in_the_night_starts_then():
    line = timeline(*EVENING, MORNING, reading("06:00", "down", "03:00", "w2"), now="09:00")
    assert (said(line), unknown(line, *NIGHT)) == (["03:00-open carrier"], ["22:00-03:00"])


def test_counters_that_deny_what_was_seen_prove_nothing():
    stuck = reading("06:00", "down", since="2026-10-01 00:00", watch="w2")
    line = timeline(*EVENING, MORNING, stuck, now="09:00")
    assert (said(line), unknown(line, *NIGHT)) == (["06:00-open carrier"], ["22:00-06:00"])


def test_an_outage_across_a_restart_is_one_outage():
    before = [watch("00:00", "05:00"), reading("00:00", "up"), reading("04:00", "down", "04:00")]
    after = [reading("06:00", "down", "04:00", "w2"), reading("07:00", "up", "07:00", "w2")]
    assert said(timeline(*before, MORNING, *after, now="09:00")) == ["04:00-07:00 carrier"]


def test_uptime_from_before_monitoring_began_is_not_claimed_as_watched():
    line = timeline(MORNING, reading("06:00", "up", "2026-01-01 00:00", "w2"), now="09:00")
    assert unknown(line, "00:00", "09:00") == ["00:00-06:00"]


@pytest.mark.parametrize(("now", "state"), [("09:00:30", "down"), ("09:00:31", "unknown")])
def test_a_silent_watch_lapses_and_its_outage_ends_at_the_last_heartbeat(now, state):
    line = timeline(MORNING, reading("06:00", "down", watch="w2"), now=now)
    assert line.state == state
    assert said(line) == ["06:00-open carrier" if state == "down" else "06:00-09:00 carrier"]


def test_a_crashed_watch_ends_when_its_observer_starts_another():
    crashed = [watch("00:00", "08:59:50", stopped=False), reading("00:00", "down")]
    restarted = [watch("08:59:55", "09:00", "w2", False), reading("08:59:55", "up", watch="w2")]
    assert timeline(*crashed, *restarted, now="09:00").state == "up"


@pytest.mark.parametrize(
    ("state", "outages", "gaps"),
    [
        ("unreachable", [], ["10:00-11:00"]),
        ("isolated", ["10:00-11:00 carrier"], []),
        ("shut", ["10:00-11:00 customer"], []),
    ],
)
def test_what_a_silent_device_or_a_shut_port_means(state, outages, gaps):
    line = timeline(*DAY, reading("10:00", state), reading("11:00", "up"))
    assert (said(line), unknown(line, "00:00", "23:00")) == (outages, gaps)


def test_an_interface_that_stayed_up_does_not_undo_a_dead_path():
    back = reading("11:00", "up", since="2026-10-01 00:00")
    assert said(timeline(*DAY, reading("10:00", "isolated"), back)) == ["10:00-11:00 carrier"]
    assert unknown(timeline(*DAY, reading("10:00", "unreachable"), back), "00:00", "23:00") == []


@pytest.mark.parametrize(
    ("pattern", "outages"),
    [("..xx..", []), ("..xxx..", ["10:02-10:05 carrier"]), ("x.x.x.xx.", [])],
)
def test_three_lost_rounds_are_an_outage_though_the_interface_is_up(pattern, outages):
    assert said(timeline(*DAY, *probes("10:00", pattern))) == outages


def test_the_number_of_losses_is_the_sites_choice():
    assert said(timeline(*probes("10:00", ".xxxx."), losses_for_outage=5)) == []


def test_losses_are_counted_across_midnight():
    assert said(timeline(*probes("23:58", ".xxx."))) == ["23:59-00:02 carrier"]


def test_losses_far_apart_say_nothing_of_the_time_between():
    line = timeline(*(sample(time, None) for time in ("10:00", "11:00", "12:00")))
    assert (said(line), line.measured) == ([], [])


def test_lost_probes_stay_an_open_outage_only_while_probing_goes_on():
    lost = probes("10:00", ".xxxx")
    assert said(timeline(*lost, now="10:05")) == ["10:01-open carrier"]
    assert said(timeline(*lost, now="11:00")) == ["10:01-10:04 carrier"]


def test_after_the_clock_steps_back_the_latest_reading_still_holds():
    facts = [
        watch("00:00", "10:00", stopped=False),
        reading("00:00", "up"),
        reading("10:00", "down"),
    ]
    line = timeline(*facts, now="09:00")
    assert line.state == "down"
    assert line.outages[0].start == at("10:00") < line.outages[0].end


@pytest.mark.parametrize(("role", "known"), [("subscriber", None), ("carrier", "10:05")])
def test_a_carrier_knows_when_it_detects(role, known):
    line = timeline(*DAY, reading("10:05", "down", "10:00"), reading("11:00", "up"), role=role)
    assert hhmm(line.outages[0].known_at) == known


@pytest.mark.parametrize("since", ["03:00", "2026-10-01 00:00"])
@pytest.mark.parametrize("retired", [[], [reading("2026-11-09 21:00", "unknown")]])
def test_a_ports_past_is_not_that_of_a_circuit_which_moved_to_it(retired, since):
    moved = reading("06:00", "down", since, "w2", port="router2 Gi0/2")
    line = timeline(*EVENING, *retired, MORNING, moved, now="09:00")
    assert said(line) == ["06:00-open carrier"]


def test_nor_is_it_when_the_circuit_moves_within_one_watch():
    moved = reading("12:00", "down", "11:00", port="router2 Gi0/2")
    assert said(timeline(*DAY, reading("10:00", "unknown"), moved)) == ["12:00-23:00 carrier"]


def test_nor_when_it_moves_back_to_a_port_that_lay_idle():
    away, back = (
        reading("2026-11-09 15:00", "up", port="B"),
        reading("06:00", "down", "03:00", "w2"),
    )
    assert said(timeline(*EVENING, away, MORNING, back, now="09:00")) == ["06:00-open carrier"]


def test_the_new_ports_counters_prove_what_follows_the_move():
    moved = reading("2026-11-09 15:00", "up", port="new")
    down = reading("06:00", "down", "03:00", "w2", port="new")
    assert said(timeline(*EVENING, moved, MORNING, down, now="09:00")) == ["03:00-open carrier"]


def test_a_first_poll_does_not_reach_back_over_answered_probes():
    first = reading("06:00", "down", "2026-01-01 00:00", "w2")
    line = timeline(*probes("05:50", "...."), MORNING, first, now="09:00")
    assert [outage.start for outage in line.outages] == [at("05:53")]


@pytest.mark.parametrize("pattern", ["..", "..x", "..xx"])
def test_an_answer_from_before_an_outage_is_no_restoration(pattern):
    polls = [watch("00:00", "10:01"), reading("00:00", "up"), reading("10:00", "down")]
    line = timeline(*polls, *probes("09:58", pattern), now="10:05")
    assert (line.state, unknown(line, "09:00", "10:05")) == ("unknown", ["10:01-10:05"])
    assert timeline(*polls, *probes("09:58", pattern), sample("10:04"), now="10:05").state == "up"


def test_rounds_stamped_ahead_wait_for_their_time():
    facts = [*probes("10:00", ".xxxx"), sample("19:00"), *probes("20:00", "xxx.")]
    assert said(timeline(*facts, now="10:05")) == ["10:01-open carrier"]
    assert said(timeline(*facts, now="21:00")) == ["10:01-10:04 carrier", "20:00-20:03 carrier"]


def test_the_old_pollers_farewell_does_not_hide_what_the_new_one_sees():
    old = [watch("00:00", "10:05", stopped=False), reading("10:02", "unknown")]
    new = watch("00:00", "10:05", "w2", stopped=False, observer="kansai")
    silent = reading("10:01", "unreachable", watch="w2", observer="kansai")
    assert timeline(*old, new, silent, now="10:05").link_reading == silent
