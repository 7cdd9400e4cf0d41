"""A ticket's holds, the carrier's notice and the carrier's own number."""

import json

import pytest

from monitor.timeline.tickets import fold_tickets
from probes.messages import parse_message
from probes.parsing.options import ReadOptions
from probes.parsing.problems import InputError
from probes.parsing.settings import parse_zone
from tests.support.facts import at

OPTIONS = ReadOptions(zone_of=lambda _: parse_zone("Asia/Tokyo"))


def told(**keys):
    message = json.dumps({"ticket": "T1", "circuit": "osaka", **keys}).encode()
    return parse_message("tickets", message, "mqtt", OPTIONS)[0]


@pytest.mark.parametrize(
    "written",
    [
        "2026-11-10 11:00/2026-11-10 14:00",
        "2026/11/10 11:00/2026/11/10 14:00",
        "2026-11-10T02:00:00Z/2026-11-10T05:00:00Z",
        "2026-11-10T02:00Z/05:00",
        "2026/11/10 11:00～14:00;",
    ],
)
def test_a_hold_is_read_in_each_usual_form(written):
    assert told(on_hold=written).on_hold == ((at("2026-11-10 11:00"), at("2026-11-10 14:00")),)


@pytest.mark.parametrize("written", ["3h", "2026-11-10 11:00", "2026-11-10 11:00/10:00", ";"])
def test_a_hold_that_cannot_be_read_is_refused(written):
    with pytest.raises(InputError, match="on_hold"):
        told(on_hold=written)


def test_later_versions_keep_replace_or_take_back_the_holds():
    first = told(on_hold="2026-11-10 15:00/; 2026-11-10 11:00/12:00", carrier_ticket="K-1")
    assert [hold.end for hold in first.on_hold] == [at("2026-11-10 12:00"), None]
    (kept,) = fold_tickets([first, told(notified_at="2026-11-10 10:40")])
    assert (kept.on_hold, kept.carrier_ticket) == (first.on_hold, "K-1")
    assert kept.notified_at == at("2026-11-10 10:40")
    assert fold_tickets([first, told(on_hold="none")])[0].on_hold == ()


def test_a_key_that_only_resembles_a_newer_one_is_still_ignored():
    assert told(modified_at="2026-11-10 10:40").notified_at is None
