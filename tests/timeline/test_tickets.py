from dataclasses import replace
from itertools import permutations

import pytest

from tests.support.facts import at, correction, measured, probes, reading, ticket, watch, window
from tests.timeline.harness import hhmm, said, timeline


def test_measured_times_win_and_the_ticket_gives_cause_and_knowledge():
    line = timeline(*measured("10:00", "12:00"), ticket("10:20", "10:25", "15:00", "third_party"))
    assert said(line) == ["10:00-12:00 third_party"]
    assert hhmm(line.outages[0].known_at) == "10:25"
    assert line.outages[0].sources == ("snmp", "ticket")


def test_a_ticket_with_nothing_measured_stands_alone_unconfirmed():
    line = timeline(*measured("01:00", "01:05"), ticket("10:00", "10:00", "11:00"))
    assert said(line) == ["01:00-01:05 carrier", "10:00-11:00 carrier"]
    assert [bool(outage.measured) for outage in line.outages] == [True, False]


def test_a_ticket_fills_unknown_time():
    seen = [watch("11:00", "11:30"), reading("11:00", "down")]
    assert said(timeline(*seen, ticket("10:00", "10:00", "13:00"))) == ["10:00-13:00 carrier"]


def test_a_forgotten_open_ticket_does_not_turn_a_later_gap_into_an_outage():
    line = timeline(*measured("10:00", "11:00", until="12:00"), ticket("10:00", "10:00"))
    assert said(line) == ["10:00-11:00 carrier"]


def test_joined_tickets_are_known_from_the_earliest_report():
    line = timeline(ticket("10:00", None, "12:30"), ticket("11:00", "10:15", "12:00", number="T2"))
    assert (said(line), hhmm(line.outages[0].known_at)) == (["10:00-12:30 carrier"], "10:15")


def test_two_tickets_share_one_measured_outage():
    first = ticket("10:10", "10:10", "10:30")
    second = ticket("10:40", "10:45", "11:00", "third_party", "T2")
    line = timeline(*measured("10:00", "11:20"), first, second)
    assert said(line) == ["10:00-10:40 carrier", "10:40-11:20 third_party"]


@pytest.mark.parametrize(
    ("cause", "shown"), [("carrier", "customer"), ("relocation", "relocation")]
)
def test_a_shut_port_is_the_customers_unless_works_explain_it(cause, shown):
    shut = [watch("00:00", "23:00"), reading("10:00", "shut"), reading("11:00", "up")]
    assert said(timeline(*shut, ticket("10:00", "10:00", "11:00", cause))) == [
        f"10:00-11:00 {shown}"
    ]


OPENED = ticket("10:00", "10:05", status="open")
CLOSED = ticket(restored="11:00")
BLAMED = ticket(cause="third_party")


@pytest.mark.parametrize("versions", list(permutations([OPENED, CLOSED, BLAMED])))
def test_versions_arrive_in_any_order(versions):
    assert said(timeline(*versions, *versions)) == ["10:00-11:00 third_party"]


@pytest.mark.parametrize("order", list(permutations(range(3))))
def test_stamped_versions_reopen_in_any_order(order):
    versions = [
        ticket("10:00", "10:00", status="open", updated_at=at("10:00")),
        ticket(restored="11:00", updated_at=at("11:00")),
        ticket(status="open", updated_at=at("11:30")),
    ]
    assert said(timeline(*(versions[index] for index in order))) == ["10:00-open carrier"]


@pytest.mark.parametrize(
    "versions", list(permutations([OPENED, CLOSED, ticket(status="withdrawn")]))
)
def test_a_withdrawn_ticket_stays_withdrawn(versions):
    assert said(timeline(*versions)) == []


@pytest.mark.parametrize("order", [1, -1])
def test_an_open_version_of_the_same_minute_undoes_no_restoration(order):
    versions = [replace(version, updated_at=at("11:00")) for version in (OPENED, CLOSED)]
    assert said(timeline(*versions[::order])) == ["10:00-11:00 carrier"]


@pytest.mark.parametrize(
    ("status", "outages"), [("reopened", ["10:00-11:00 carrier"]), ("closed", []), (None, [])]
)
def test_only_a_reopening_brings_a_withdrawn_ticket_back(status, outages):
    withdrawn = ticket("10:00", status="withdrawn", updated_at=at("10:30"))
    later = ticket(restored="11:00", status=status, updated_at=at("11:00"))
    assert said(timeline(later, withdrawn)) == outages


def test_a_ticket_with_no_start_is_named_and_not_counted():
    line = timeline(CLOSED)
    assert (said(line), line.unusable_tickets[0][1]) == ([], "it has neither a start nor a report")


def test_an_outage_that_began_before_a_window_is_not_excused():
    line = timeline(*measured("00:50", "01:10"), window("01:00", "02:00"))
    assert said(line) == ["00:50-01:10 carrier"]


def test_overlapping_windows_carry_on_and_the_overrun_counts():
    windows = window("01:00", "02:00"), window("01:30", "03:00")
    line = timeline(*measured("01:15", "03:20"), *windows)
    assert said(line) == ["01:15-03:00 maintenance", "03:00-03:20 carrier"]
    assert hhmm(line.outages[1].known_at) == "03:00"


def test_a_second_ticket_inside_a_window_does_not_split_a_measured_outage():
    tickets = ticket("00:50", "00:50", "01:05"), ticket("01:05", "01:05", "01:30", number="T2")
    line = timeline(*measured("00:50", "01:30"), *tickets, window("01:00", "02:00"))
    assert said(line) == ["00:50-01:30 carrier"]


def test_a_windows_end_is_outside_it():
    assert said(timeline(*measured("02:00", "02:10"), window("01:00", "02:00"))) == [
        "02:00-02:10 carrier"
    ]


def notice(start, end, sequence, stamp, **more):
    return window(start, end, stamp, "N1", sequence=sequence, stamp=at(stamp), **more)


ANNOUNCED = notice("01:00", "02:00", 0, "2026-11-01 09:00")
DROPPED = notice(None, None, 1, "2026-11-02 09:00", circuit="", cancelled=True)


@pytest.mark.parametrize(
    ("versions", "cause"),
    [
        ([ANNOUNCED, notice("01:00", "02:00", 1, "02:30")], "maintenance"),
        ([notice("01:00", "02:00", 0, "01:05")], "emergency_maintenance"),
        ([ANNOUNCED, notice("05:00", "06:00", 1, "2026-11-02 09:00")], "carrier"),
        ([ANNOUNCED, DROPPED], "carrier"),
        ([ANNOUNCED, DROPPED, notice("01:00", "02:00", 1, "2026-11-02 09:00")], "maintenance"),
    ],
    ids=["completed", "late", "moved", "cancelled", "kept by an update"],
)
def test_a_notices_versions_in_any_order(versions, cause):
    for order in permutations(versions):
        assert said(timeline(*measured("01:10", "01:20"), *order)) == [f"01:10-01:20 {cause}"]


def test_a_correction_beats_measurement_and_ticket():
    fix = correction(
        "10:00", "12:00", start="09:30", end="11:00", known_at="09:45", cause="customer"
    )
    line = timeline(*measured("10:00", "12:00"), ticket("10:00", "10:30", "12:00", "carrier"), fix)
    assert (said(line), hhmm(line.outages[0].known_at)) == (["09:30-11:00 customer"], "09:45")


def test_a_correction_takes_time_from_its_neighbour():
    tickets = ticket("10:00", None, "11:00"), ticket("11:00", None, "12:00", "customer", "T2")
    line = timeline(*tickets, correction("11:00", "12:00", start="10:30"))
    assert said(line) == ["10:00-10:30 carrier", "10:30-12:00 customer"]


def test_a_dismissal_can_be_taken_back():
    facts = [*measured("10:00", "12:00"), correction("10:00", "12:00", dismissed=True)]
    assert (said(timeline(*facts)), len(timeline(*facts).dismissed)) == ([], 1)
    undone = correction("10:00", "12:00", "2026-11-21 09:00", dismissed=False)
    assert said(timeline(undone, *facts)) == ["10:00-12:00 carrier"]


def test_a_correction_still_holds_when_a_late_ticket_moves_the_outage():
    seen = [watch("11:00", "11:30"), reading("11:00", "down")]
    fix = correction("11:00", "11:30", cause="force_majeure")
    line = timeline(*seen, fix, ticket("10:00", "10:00", "13:00"))
    assert said(line) == ["10:00-13:00 force_majeure"]


def test_a_corrected_end_closes_an_open_outage():
    line = timeline(ticket("10:00", "10:00"), correction("10:00", "15:00", end="11:00"))
    assert said(line) == ["10:00-11:00 carrier"]


def test_a_blip_days_later_does_not_fill_the_unknown_time_before_it():
    rounds = [*probes("09:59", ".xxx.."), *probes("2026-11-14 09:00", "..xxx.")]
    line = timeline(*rounds, ticket("10:00", "10:01", "2026-11-15 09:00"))
    assert said(line) == ["10:00-10:03 carrier", "09:02-09:05 carrier"]


@pytest.mark.parametrize(
    ("told", "outages"),
    [
        (ticket(None, "11:20", "15:00"), ["10:00-10:20 carrier"]),
        (ticket(None, "10:25"), ["10:00-10:20 carrier"]),
        (ticket(None, "11:21", "15:00"), ["10:00-10:20 carrier", "11:21-15:00 carrier"]),
        (ticket("10:25", "10:25", "15:00"), ["10:00-10:20 carrier", "10:25-15:00 carrier"]),
    ],
)
def test_a_report_just_after_an_outage_is_no_second_outage_unless_it_says_so(told, outages):
    line = timeline(*measured("10:00", "10:20"), told)
    assert said(line) == outages
    assert (line.outages[-1].tickets[0].ticket, line.outages[-1].seen_up) == (
        "T1",
        len(outages) > 1,
    )


def test_a_report_just_after_an_outage_that_has_its_own_ticket_stands_alone():
    tickets = ticket(None, "10:05", "10:20"), ticket(None, "10:25", "15:00", number="T2")
    assert said(timeline(*measured("10:00", "10:20"), *tickets))[1:] == ["10:25-15:00 carrier"]


@pytest.mark.parametrize(
    ("again", "restored", "known"),
    [
        ("2026-11-10 11:19", None, False),
        ("2026-11-10 11:20", None, False),
        ("2026-11-11 10:19", "2026-11-13 00:00", True),
        ("2026-11-11 10:20", "2026-11-13 00:00", False),
    ],
)
def test_a_ticket_is_no_report_of_an_outage_long_after_its_own(again, restored, known):
    second = reading(again, "down"), reading("2026-11-12 06:00", "up")
    line = timeline(*measured("10:00", "10:20"), *second, ticket(None, "10:05", restored))
    assert [outage.known_at is not None for outage in line.outages] == [True, known]


def test_an_impossible_update_does_not_erase_a_finished_outage():
    line = timeline(OPENED, CLOSED, ticket(restored="09:00"))
    assert said(line) == ["10:00-11:00 carrier"]
    assert line.unusable_tickets[0][1] == "its restoration is before its start"
    assert said(timeline(OPENED, ticket(restored="09:00"))) == []


@pytest.mark.parametrize("change", [{"dismissed": True}, {"end": "10:30"}])
def test_a_line_still_seen_down_is_not_up_after_a_correction(change):
    seen = watch("09:00", "12:00", stopped=False), reading("09:00", "up"), reading("10:00", "down")
    line = timeline(*seen, correction("10:00", "11:00", "11:00", **change), now="12:00")
    assert line.state == "unknown"
