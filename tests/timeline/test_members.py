"""A redundant group is down only while all of its members are."""

from dataclasses import replace

from monitor.timeline.evidence import Evidence, Policy, Route
from monitor.timeline.timeline import build_timeline
from probes.facts import Watch
from tests.support.facts import at, correction, measured, reading, ticket, watch


def evidence(facts, circuit):
    records = (replace(each, circuit=circuit) for each in facts if not isinstance(each, Watch))
    return Evidence(tuple(records), tuple(each for each in facts if isinstance(each, Watch)))


def pair(a, b, *own, now="2026-12-01 00:00"):
    group = replace(
        evidence(own, "osaka"),
        route=Route(members=(("a", Route()), ("b", Route()))),
        members=(evidence(a, "a"), evidence(b, "b")),
    )
    return build_timeline(group, Policy(), at(now))


def told(timeline):
    return [(o.start, o.end, o.cause, o.known_at) for o in timeline.outages]


def test_the_carrier_knows_of_the_group_once_it_knows_of_every_member():
    a, b = measured("09:00", "13:00"), measured("12:00", "14:00")
    late = pair([*a, ticket(reported="12:20")], [*b, ticket(reported="12:05")])
    assert told(late) == [(at("12:00"), at("13:00"), "carrier", at("12:20"))]
    assert told(pair(a, [*b, ticket(reported="12:05")]))[0][3] is None


def test_a_ticket_on_the_group_gives_its_report_and_cause_but_not_its_times():
    own = ticket("11:00", "12:10", "15:00", "third_party")
    found = pair(measured("09:00", "13:00"), measured("12:00", "14:00"), own)
    assert told(found) == [(at("12:00"), at("13:00"), "third_party", at("12:10"))]


def test_a_ticket_on_the_group_counts_only_while_no_member_is_seen_up():
    own = ticket("10:00", "10:00", "11:00")
    assert len(pair([], [], own).outages) == 1
    assert pair(measured("09:00", "13:00"), measured("20:00", "21:00"), own).outages == []


def test_the_cause_is_that_of_the_last_to_fail_unless_the_subscriber_took_one_down():
    fault = [ticket("12:00", "12:00", "13:00")]
    assert told(pair([ticket("09:00", None, "14:00", "maintenance")], fault))[0][2] == "carrier"
    assert told(pair([ticket("09:00", None, "14:00", "customer")], fault))[0][2] == "customer"
    assert told(pair(fault, [ticket("12:30", None, "14:00", "maintenance")]))[0][2] == "maintenance"


def test_one_member_down_is_up_if_the_other_is_seen_and_unknown_if_it_is_not():
    live = watch("00:00", "12:00", stopped=False)
    down = [live, reading("00:00", "up"), reading("10:00", "down")]
    one_leg = pair(down, [live, reading("00:00", "up")], now="12:00")
    assert (one_leg.state, one_leg.members_down_now) == ("up", ("a",))
    assert pair(down, [], now="12:00").state == "unknown"
    both = pair(down, down, now="12:00")
    assert (both.state, both.outages[0].open, both.members_down_now) == ("down", True, ())


def test_a_group_can_be_corrected_and_keeps_its_members_doubts():
    unseen = [*measured("20:00", "20:01"), ticket("12:00", "12:00", "13:00")]
    found = pair(measured("09:00", "14:00"), unseen)
    assert [doubt.code for doubt in found.outages[0].doubts] == ["ticket_alone"]
    fix = correction("12:00", "13:00", dismissed=True)
    assert pair(measured("09:00", "14:00"), unseen, fix).outages == []
