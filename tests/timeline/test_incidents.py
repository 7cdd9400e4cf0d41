import random
from datetime import timedelta

from monitor.timeline.incidents import Failure, find_incidents, incident_id, parse_incident_id
from tests.support.facts import at


def failure(circuit, start, end=None):
    return Failure(at(start), circuit, at(end))


def grouped(*failures):
    return {
        incident.id: [each.circuit for each in incident.failures]
        for incident in find_incidents("KDDI", failures)
    }


def test_outages_at_most_two_minutes_apart_are_one_incident_in_whatever_order_they_come():
    starts = {"a": "10:00:30", "b": "10:02:30", "c": "10:04", "d": "10:06:01", "e": "10:07"}
    failures = [failure(*each) for each in starts.items()] + [failure("alone", "11:00")]
    random.Random(1).shuffle(failures)
    assert grouped(*failures) == {
        "kddi@20261110T0100Z": ["a", "b", "c"],
        "kddi@20261110T0106Z": ["d", "e"],
    }


def test_a_steady_trickle_does_not_keep_one_incident_growing():
    trickle = [failure(f"c{n}", at("10:00") + timedelta(minutes=n)) for n in range(22)]
    assert [len(circuits) for circuits in grouped(*trickle).values()] == [11, 11]


def test_a_flapping_circuit_is_one_member_and_no_incident_by_itself():
    flaps = [failure("a", "10:00", "10:00:30"), failure("a", "10:01")]
    assert grouped(*flaps) == {}
    (incident,) = find_incidents("KDDI", [*flaps, failure("b", "10:01:30", "10:05")])
    assert incident.failures == (failure("a", "10:00"), failure("b", "10:01:30", "10:05"))


def test_an_id_can_be_read_back_whatever_the_carriers_name():
    for carrier, word in [("ARTERIA Networks", "arteria-networks"), ("北@通信", "北-通信")]:
        assert parse_incident_id(incident_id(carrier, at("10:00:59"))) == (word, at("10:00"))
