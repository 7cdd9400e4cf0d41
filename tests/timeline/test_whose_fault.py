"""Down is an observation, and the carrier's fault a conclusion. Polls are 30 s apart."""

from dataclasses import replace

import pytest

from monitor.timeline.evidence import FIRST_RULES, Hop, Route, Upstream
from monitor.timeline.likely_faults import likely_faults
from monitor.timeline.upstream import impassable
from probes.facts import Acceptance, Cause, LinkEvent, Reason
from tests.support.facts import at, correction, probes, reading, sample, ticket, watch, window
from tests.timeline.harness import evidence_of, hhmm, said, timeline, unknown

ONLY_PATH = Route(only_path=True)
BRANCH = Route(True, (Hop("hub", True),))
ALL_DAY = ("00:00", "23:00")


def polled(seen, state, since=None, watch="w1", **more):
    return replace(reading(seen, state, since, watch), poll_seconds=30, **more)


def event(kind, time):
    return LinkEvent(circuit="osaka", event=kind, at=at(time))


def doubts(line):
    return [[str(doubt.code) for doubt in outage.doubts] for outage in line.outages]


def states(*changes):
    """A day's watch. Each change is "HH:MM state"."""
    return [watch(*ALL_DAY), polled("00:00", "up"), *(polled(*c.split()) for c in changes)]


SILENT = states("10:00 isolated", "11:00 up")
FAULT = states("10:00 down", "12:00 up")
STAMPS = {"stamps": ("reported_at", "restored_at")}


def test_a_well_watched_fault_is_in_no_doubt():
    lost = probes("09:59", "." + "x" * 120 + ".")
    line = timeline(*FAULT, *lost, ticket(None, "10:20", "12:30"))
    assert (said(line), doubts(line)) == (["10:00-12:00 carrier"], [[]])


def test_answered_probes_disprove_isolation():
    facts = [*SILENT, *probes("09:50", "." * 80)]
    assert said(timeline(*facts, route=ONLY_PATH)) == []
    assert unknown(timeline(*facts, route=ONLY_PATH), *ALL_DAY) == []
    assert said(timeline(*facts, rules=FIRST_RULES)) == ["10:00-11:00 carrier"]


def test_a_silent_agent_does_not_become_an_outage_when_probing_stops():
    line = timeline(*SILENT, *probes("09:50", "." * 30), route=ONLY_PATH)
    assert (said(line), unknown(line, *ALL_DAY)) == ([], ["10:19-11:00"])


def test_a_fault_while_the_agent_is_silent_is_timed_by_the_probes():
    line = timeline(*SILENT, *probes("09:50", "." * 30 + "x" * 10 + "." * 40), route=ONLY_PATH)
    assert said(line) == ["10:20-10:30 carrier"]


def test_port_unreachable_from_beyond_the_circuit_shows_that_it_works():
    refused = polled("10:00", "unreachable", reason=Reason.ANSWERED)
    line = timeline(*states("11:00 up"), refused, *probes("10:01", "x" * 50), route=ONLY_PATH)
    assert (said(line), unknown(line, *ALL_DAY)) == ([], [])


@pytest.mark.parametrize("lost", [3, 90])
@pytest.mark.parametrize(("route", "outages"), [(ONLY_PATH, 0), (Route(), 1)])
def test_lost_probes_are_no_outage_while_every_poll_crosses_the_circuit(lost, route, outages):
    rounds = probes("09:59", "." + "x" * lost + ".")
    assert len(timeline(*states(), *rounds, route=route).outages) == outages


def test_a_blocked_probe_is_told_of_once_polls_have_had_time_to_fail():
    facts = [watch("00:00", "10:30", stopped=False), polled("00:00", "up")]
    facts += probes("09:59", "." + "x" * 30)
    early, late = (timeline(*facts, route=ONLY_PATH, now=now) for now in ("10:02", "10:30"))
    assert (early.probe_blocked_since, late.probe_blocked_since) == (None, at("10:00"))
    assert late.state == "up"


def test_a_short_fault_stands_if_a_poll_was_missed_in_it():
    rounds = [sample(f"10:00:{second:02}", None) for second in (0, 15, 30, 45)]
    facts = [*states(), sample("09:59:45"), *rounds, sample("10:01"), event("missed", "10:00:20")]
    assert said(timeline(*facts, route=ONLY_PATH)) == ["10:00-10:01 carrier"]


def test_one_missed_poll_does_not_turn_a_blocked_probe_into_an_outage():
    facts = [*states(), *probes("10:00", "x" * 60), event("missed", "10:30")]
    assert said(timeline(*facts, route=ONLY_PATH)) == []


def test_a_dead_port_with_answered_probes_is_in_doubt():
    assert doubts(timeline(*FAULT, *probes("09:50", "." * 140))) == [["traffic_crossed"]]


CUT_OFF = [
    *states(),
    polled("10:00", "unreachable", reason=Reason.CUT_OFF),
    polled("12:10", "up", since="2026-10-01 00:00"),
    *probes("09:59", "." + "x" * 131 + "."),
]


def test_a_monitor_that_is_cut_off_knows_nothing():
    line = timeline(*CUT_OFF, route=ONLY_PATH)
    assert (said(line), unknown(line, *ALL_DAY)) == ([], ["10:00-12:10"])


def test_being_cut_off_shows_while_it_lasts():
    line = timeline(watch("00:00", "10:05", stopped=False), *CUT_OFF[1:3], now="10:05")
    assert (line.state, line.cut_off.observer) == ("unknown", "local")


def test_a_ticket_can_make_an_outage_of_time_in_which_the_monitor_was_cut_off():
    line = timeline(*CUT_OFF, ticket("10:00", "10:05", "12:10"), route=ONLY_PATH)
    assert (said(line), doubts(line)) == (["10:00-12:10 carrier"], [["ticket_alone"]])


@pytest.mark.parametrize("hub", ["down", "isolated", "shut", "unreachable"])
def test_a_branch_is_unknown_while_its_hub_lets_nothing_through(hub):
    failed = impassable("hub", timeline(*states(f"10:00:40 {hub}", "10:59 up")))
    rounds = probes("09:59", "." + "x" * 60 + ".")
    line = timeline(*SILENT, *rounds, route=BRANCH, upstream=failed)
    assert (said(line), unknown(line, *ALL_DAY)) == ([], ["10:00-11:00"])


def test_a_branch_that_stays_silent_after_its_hub_is_back_has_its_own_outage():
    failed = (Upstream("hub", at("10:00"), at("10:20")),)
    assert said(timeline(*SILENT, route=BRANCH, upstream=failed)) == ["10:20-11:00 carrier"]


def test_a_hub_whose_traffic_takes_another_route_hides_nothing():
    assert impassable("hub", timeline(*FAULT, *probes("09:50", "." * 140))) == ()


@pytest.mark.parametrize(
    ("boot", "doubted"),
    [
        ("10:58", ["10:00-11:00"]),  # the power came back
        ("10:20", ["10:00-10:20"]),  # the silence outlived it
        ("09:55", []),  # the line had worked since
        ("2026-10-01 00:00", []),
    ],
)
@pytest.mark.parametrize("as_event", [False, True])
def test_a_boot_casts_doubt_on_the_silence_that_it_would_explain(boot, doubted, as_event):
    back = polled("11:00", "up", booted_at=None if as_event else at(boot))
    facts = [*states("10:00 isolated"), back, *([event("reboot", boot)] if as_event else [])]
    (outage,) = timeline(*facts, route=ONLY_PATH).outages
    assert [f"{hhmm(d.span.start)}-{hhmm(d.span.end)}" for d in outage.doubts] == doubted


def test_a_port_that_never_came_up_after_a_boot_is_in_doubt():
    facts = [
        *states("09:55 unreachable", "12:00 up"),
        polled("10:00", "down", booted_at=at("09:58")),
    ]
    assert doubts(timeline(*facts)) == [["reboot"]]


@pytest.mark.parametrize(("boot", "found"), [("11:00", []), ("11:58", ["reboot"])])
def test_a_restart_that_did_not_cure_a_dead_port_is_no_doubt(boot, found):
    assert doubts(timeline(*FAULT, event("reboot", boot))) == [found]


def test_a_boot_is_found_though_the_monitor_missed_the_end_of_the_outage():
    before = [watch("00:00", "11:00"), polled("00:00", "up"), polled("10:00", "isolated")]
    after = [
        watch("18:00", "23:00", "w2"),
        polled("18:00", "up", None, "w2", booted_at=at("14:00")),
    ]
    assert doubts(timeline(*before, *after)) == [["reboot"]]


POWER_CUT = [*SILENT, event("reboot", "10:58")]


def accepted(code="reboot", start="10:00", end="11:00", made="2026-11-20 09:00"):
    times = {"start": at(start), "end": at(end), "made_at": at(made)}
    return Acceptance(circuit="osaka", code=code, reason="The carrier agrees", **times)


@pytest.mark.parametrize(
    ("fact", "settles"),
    [
        (accepted(), True),
        (accepted(end="10:30", made="10:30"), True),  # it was still going on
        (accepted(end="10:30"), False),  # it has grown since
        (accepted("ticket_alone"), False),
        (accepted(start="11:00", end="12:00"), False),
        (ticket(None, "10:10", "11:00", "carrier"), True),
        (ticket(None, "10:10", "10:20", "carrier"), False),  # it does not speak for the rest
        (ticket(None, "10:10", "11:00"), False),
        (correction("10:00", "11:00", known_at="10:05"), True),
        (correction("10:00", "10:30", "10:30", known_at="10:05"), False),  # before the boot
        (correction("10:00", "10:30", "10:30", cause=Cause.CARRIER), True),
    ],
)
def test_what_settles_a_doubt(fact, settles):
    assert doubts(timeline(*POWER_CUT, fact)) == [[] if settles else ["reboot"]]


OWN = window("10:00", "12:00", cause=Cause.CUSTOMER)


@pytest.mark.parametrize(
    ("down", "up", "outages", "found"),
    [
        ("10:10", "11:00", ["10:10-11:00 customer"], [[]]),
        ("11:00", "13:00", ["11:00-12:00 customer", "12:00-13:00 carrier"], [[], ["own_works"]]),
        ("09:50", "11:00", ["09:50-11:00 carrier"], [["own_works"]]),
        ("15:00", "16:00", ["15:00-16:00 carrier"], [[]]),
    ],
)
def test_our_own_works_are_not_the_carriers(down, up, outages, found):
    line = timeline(*states(f"{down} down", f"{up} up"), OWN)
    assert (said(line), doubts(line), line.outages[-1].known_at) == (outages, found, None)


@pytest.mark.parametrize(
    ("changes", "outages", "found"),
    [
        (("11:00 shut", "11:01 down", "12:00 up"), ["10:00-12:00 carrier"], [[]]),
        (
            ("11:00 shut", "11:30 down", "12:00 up"),
            ["10:00-11:00 carrier", "11:00-11:30 customer", "11:30-12:00 carrier"],
            [[], ["long_shut"], []],
        ),
        (
            ("11:00 shut", "11:01 down", "11:01:30 up"),
            ["10:00-11:00 carrier", "11:00-11:01 customer"],
            [["reset"], []],
        ),
    ],
    ids=["for a moment", "for long", "and that cures it"],
)
def test_a_dead_port_is_shut(changes, outages, found):
    line = timeline(*states("10:00 down", *changes))
    assert (said(line), doubts(line)) == (outages, found)


def test_what_follows_our_own_shut_is_ours_or_in_doubt():
    rounds = probes("09:59", "." + "x" * 31 + ".")
    line = timeline(*states("10:00 shut", "10:30 down", "10:30:30 up"), *rounds)
    assert (said(line), doubts(line)) == (["10:00-10:30 customer"], [[]])
    line = timeline(*states("10:00 shut", "10:30 down", "12:00 up"))
    assert doubts(line) == [[], ["after_shut"]]


def test_the_shut_row_of_a_deleted_interface_was_the_carriers_outage():
    facts = [*states("10:00 shut"), polled("10:04", "up", remade=True)]
    assert said(timeline(*facts)) == ["10:00-10:04 carrier"]


def restarted(again, state="down", since=None, first=None, **second):
    before = [watch("00:00", "11:00"), polled("00:00", "up"), first or polled("10:00", "down")]
    after = [polled(again, state, since, "w2", **second), polled("13:00", "up", watch="w2")]
    return [*before, watch(again, "23:00", "w2"), *after]


COUNTED = polled("10:00", "down", in_octets=500, booted_at=at("01:00"))


@pytest.mark.parametrize(
    ("facts", "outages"),
    [
        (restarted("11:02"), 1),
        (restarted("11:10"), 2),
        (restarted("11:02", since="11:01"), 2),  # ifLastChange shows that it was up
        (restarted("12:00", first=COUNTED, in_octets=500, booted_at=at("01:00:02")), 1),
        (restarted("12:00", first=COUNTED, in_octets=501, booted_at=at("01:00")), 2),
        (restarted("12:00", first=COUNTED, in_octets=500, booted_at=at("11:30")), 2),
        (restarted("11:02", "unknown", reason=Reason.ABSENT), 1),
    ],
)
def test_a_restart_in_mid_outage(facts, outages):
    line = timeline(*facts)
    assert (len(line.outages), hhmm(line.outages[-1].end)) == (outages, "13:00")


def test_isolation_goes_on_across_a_restart_in_doubt_unless_probes_agree():
    facts = restarted("11:01", "unreachable", first=polled("10:00", "isolated"))
    line = timeline(*facts, route=ONLY_PATH)
    assert (said(line), doubts(line)) == (["10:00-13:00 carrier"], [["silence_alone"]])
    assert doubts(timeline(*facts, *probes("10:00", "x" * 180 + "."), route=ONLY_PATH)) == [[]]


def unsent(time):
    return replace(sample(time, None), sent=0)


def test_time_in_which_nothing_could_be_sent_is_unknown():
    facts = [
        *probes("10:00", ".."),
        *map(unsent, ("10:02", "10:03", "10:04")),
        *probes("10:08", ".."),
    ]
    line = timeline(*facts)
    assert (said(line), unknown(line, "10:00", "10:09")) == ([], ["10:02-10:08"])


def test_a_port_that_is_up_does_not_show_that_a_dead_path_came_back():
    rounds = [*probes("10:00", ".xxxx"), unsent("10:05"), *probes("10:06", "xxxx.")]
    assert said(timeline(*states(), *rounds)) == ["10:01-10:10 carrier"]


def test_nor_do_its_counters_for_the_time_that_the_monitor_was_stopped():
    polls = [watch("00:00", "10:05"), polled("00:00", "up"), watch("11:00", "23:00", "w2")]
    polls.append(polled("11:00", "up", "2026-10-01 00:00", "w2"))
    line = timeline(*polls, *probes("10:00", ".xxxx"), *probes("11:01", "xxxx."))
    assert unknown(line, *ALL_DAY) == ["10:04-11:01"]


def test_lost_probes_do_not_hold_through_a_pause_in_probing():
    line = timeline(*probes("10:00", ".xxxx"), *probes("10:18", ".."))
    assert (said(line), unknown(line, "10:00", "10:19")) == (
        ["10:01-10:07 carrier"],
        ["10:07-10:18"],
    )


TWICE = states("10:00 down", "11:00 up", "11:30 down", "13:00 up")


@pytest.mark.parametrize(
    ("told", "known", "found"),
    [
        (ticket(None, "10:10"), None, []),
        (ticket(None, "10:10", "11:00"), None, []),
        (ticket(None, "10:10", "18:00", **STAMPS), None, []),
        (ticket(None, "10:10", "13:00"), "11:30", ["failed_again"]),
        (ticket("10:00", "11:40"), "11:40", []),
    ],
)
def test_the_carrier_is_not_taken_to_know_of_a_new_failure(told, known, found):
    line = timeline(*TWICE, told)
    assert (hhmm(line.outages[1].known_at), doubts(line)[1]) == (known, found)


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize(
    "helpdesk",
    [
        ticket(None, "10:02", "18:30", updated_at=at("2026-12-05 00:00"), **STAMPS),
        ticket(None, "10:02", status="open", updated_at=at("2026-12-05 00:00"), **STAMPS),
        ticket(None, "10:02", "18:30", **STAMPS),
    ],
)
def test_a_helpdesks_stamps_never_outrank_stated_times(helpdesk, order):
    line = timeline(*[ticket("10:00", "10:50", "12:10"), helpdesk][::order])
    assert (said(line), hhmm(line.outages[0].known_at)) == (["10:00-12:10 carrier"], "10:50")
    assert doubts(line) == [["ticket_alone"]]


@pytest.mark.parametrize(
    ("facts", "found"),
    [
        ([ticket("10:00", "10:05", "12:00")], ["ticket_alone"]),
        ([ticket("10:00", "10:05", "12:00", "carrier")], []),
        ([ticket(None, "10:05", "12:00", **STAMPS)], ["helpdesk_stamps"]),
        ([ticket(None, "10:05", "12:00", "carrier", **STAMPS)], ["helpdesk_stamps"]),
        ([*FAULT, ticket(None, "10:05", "18:00", **STAMPS)], ["stamped_report"]),
        ([*restarted("11:00")[:3], ticket("10:00", "10:05", "18:00")], ["ticket_alone"]),
        (
            [*probes("10:00", "." * 120), ticket("10:00", None, "12:00", "carrier")],
            ["traffic_crossed"],
        ),
        ([*states("12:00 up"), polled("10:00", "down", inferred=True)], ["inferred"]),
    ],
)
def test_evidence_that_is_too_thin_for_an_amount(facts, found):
    assert doubts(timeline(*facts)) == [found]


@pytest.mark.parametrize(
    ("facts", "found"),
    [
        (restarted("12:00"), ["11:00-12:00 between_outages"]),
        (restarted("12:00", "up"), ["11:00-12:00 after_outage"]),
        (restarted("12:00", first=polled("10:00", "up")), ["11:00-12:00 before_outage"]),
        (restarted("12:00", "down", "11:30", first=polled("10:00", "up")), []),
        (states("10:00 unreachable", "11:00 up"), ["10:00-11:00 device_silent"]),
        ([*states("10:00 unreachable", "11:00 up"), event("reboot", "10:58")], []),
        (CUT_OFF, []),
        (FAULT, []),
    ],
)
def test_unknown_time_in_which_a_fault_is_likely(facts, found):
    likely = likely_faults(timeline(*facts), evidence_of(*facts))
    assert [f"{hhmm(o.start)}-{hhmm(o.end)} {sign}" for o, sign in likely] == found
