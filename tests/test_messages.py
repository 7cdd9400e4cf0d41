import json

import pytest

from probes.facts import Cause, Sample, Ticket
from probes.messages import parse_message, parse_rows
from tests.support.files import jst, refusal

TEN = "2026-11-10 10:00:00"
SAMPLE = {"circuit": "000123", "time": TEN, "rtt_ms": 10.1}


@pytest.fixture
def parse(options):
    def run(kind, body):
        payload = body if isinstance(body, bytes) else json.dumps(body).encode()
        return parse_message(kind, payload, "mqtt", options)

    return run


@pytest.mark.parametrize(
    "body",
    [
        SAMPLE,
        [SAMPLE],
        {**SAMPLE, "rtt_ms": "10.1", "sent": 1, "probe": {"id": 7}},
        {"Circuit": " osaka ", "timestamp": 1794272400, "RTT": 10.1},
        json.dumps(SAMPLE).encode("utf-8-sig"),
        json.dumps(SAMPLE).encode("utf-16"),
        {
            "name": "ping",
            "tags": {"url": "kobe", "circuit": "osaka"},
            "fields": {
                "packets_transmitted": 1,
                "packets_received": 1,
                "average_response_ms": 10.1,
            },
            "timestamp": 1794272400000,
        },
    ],
)
def test_every_form_of_one_sample(parse, body):
    (sample,) = parse("latency", body)
    assert sample == Sample(circuit="osaka", time=jst(TEN), sent=1, received=1, rtt_ns=10_100_000)
    assert sample.source == "mqtt"


def test_null_is_a_loss_but_a_missing_key_is_not(parse):
    assert parse("latency", {**SAMPLE, "rtt_ms": None})[0].received == 0
    assert "rtt_ms is missing" in refusal(parse, "latency", {"circuit": "a", "time": TEN, "x": 1})


@pytest.mark.parametrize(
    ("body", "says"),
    [
        (b"", "nothing to read"),
        (b"{", "not JSON"),
        (b'{"a":"\xff"}', "UTF-8"),
        (b"7", "not a JSON object"),
        (b'{"rtt_ms":1,"rtt_ms":2}', "given twice"),
        ({**SAMPLE, "rtt_ms": float("nan")}, '"NaN"'),
        ({**SAMPLE, "rtt_ms": True}, "true"),
        ({**SAMPLE, "rtt_ms": 0}, "may be a loss"),
        ({**SAMPLE, "circuit": ["a"]}, "array"),
        ({**SAMPLE, "circuit": "\ud800"}, "unprintable"),
        ([SAMPLE, {**SAMPLE, "time": None}], "mqtt, item 2, time"),
        ({"name": "cpu", "fields": {}}, "not from the ping input"),
    ],
)
def test_a_bad_message_is_refused_whole(parse, body, says):
    assert says in refusal(parse, "latency", body)


def test_a_key_left_out_says_nothing_and_null_says_open(parse):
    key = {"ticket": 12345678901234567890, "circuit": "osaka"}
    closing, opening = parse("tickets", [{**key, "restored_at": TEN}, {**key, "restored_at": None}])
    assert closing == Ticket(circuit="osaka", ticket="12345678901234567890", restored_at=jst(TEN))
    assert opening.status == "open"
    assert parse("tickets", {**key, "reported_at": TEN})[0].status is None
    assert (
        parse("tickets", {**key, "restored_at": "", "status": "withdrawn"})[0].status == "withdrawn"
    )


def test_a_status_of_work_in_progress_says_nothing_of_the_restoration(parse):
    update = {"ticket": "1", "circuit": "osaka", "status": "In Progress", "updated_at": TEN}
    assert parse("tickets", update)[0].status is None
    assert parse("tickets", {**update, "restored_at": None})[0].status == "open"


def test_a_misspelt_key_is_refused(parse):
    body = {"ticket": "1", "circuit": "a", "restord_at": TEN}
    assert "looks like restored_at" in refusal(parse, "tickets", body)


def test_a_cancellation_needs_only_its_uid(parse):
    (fact,) = parse("maintenance", {"uid": "w", "status": "cancelled", "sequence": 3})
    assert (fact.circuit, fact.cancelled, fact.sequence) == ("", True, 3)
    assert "circuit: there is no value" in refusal(parse, "maintenance", {"uid": "w"})


def test_a_command_may_pass_values_that_it_has_parsed(options):
    row = {"ticket": "1", "circuit": "ny", "started_at": jst(TEN), "cause": Cause.CUSTOMER}
    (ticket,) = parse_rows("tickets", [row], "command", options)
    assert (ticket.started_at, ticket.cause) == (jst(TEN), Cause.CUSTOMER)
