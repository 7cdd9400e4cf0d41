"""A backfilled month in Debian's Prometheus and VictoriaMetrics."""

from datetime import timedelta
from decimal import Decimal

import pytest

from monitor.books.books import BEGINNING
from probes.facts import LinkEvent, LinkReading
from probes.sources import client
from tests.sources.harness import (
    AFTERWARDS,
    DECEMBER,
    NOVEMBER,
    november,
    outages,
    seen_seconds,
    site_of,
    source,
    span,
    synced,
)
from tests.support.history import History, every, prometheus_with, seconds, victoria_metrics_with
from tests.support.sites import jst

BOOT = [jst("2026-10-01 00:00")]
FAULT = span("10 10:00:20", "10 12:10:20")
AT_MIDNIGHT_UTC = span("12 08:59:50", "12 09:30:10")
TENTH = span("10 00:00", "11 00:00")
HOUR = span("10 10:00", "10 11:00")
LATER = span("10 15:00", "10 16:00")
BRIEF, AT_MIDNIGHT_UTC_ON_10TH = span("10 10:00", "10 10:02"), span("10 08:00", "10 10:00")
TICKET = "ticket,circuit,reported_at,restored_at\nT-1,osaka,2026-11-10 10:25,2026-11-10 12:10:20\n"


def made_up():
    history, day = History(), every(*TENTH)
    month = history.device("osaka-rt", every(NOVEMBER, DECEMBER), booted=BOOT)
    history.interface("osaka-rt", "Gi0/1", month, [FAULT, AT_MIDNIGHT_UTC], booted=BOOT)

    history.interface("bare", "wan", day, [FAULT])
    history.interface("failing", "wan", history.device("failing", day, [HOUR]), [LATER])
    history.pings("failing", day)  # its `up` is of another job
    history.add("up", [(time, 1) for time in day], instance="failing", job="icmp")
    history.interface("gap", "wan", [t for t in day if t not in every(*HOUR)], [FAULT])
    history.interface("skips", "wan", [t for t in day if t % 3600 not in (60, 120)], [FAULT])
    history.interface("slowed", "wan", [*day[:720], *day[720::5]])
    cut = day.index(seconds(jst("2026-11-10 11:00")))
    history.interface("relabelled", "wan", day[:cut], [FAULT], ifAlias="old")
    history.interface("relabelled", "wan", day[cut:], [FAULT], ifAlias="new", ifIndex="7")
    for replica, offset, away in (("a", 0, LATER), ("b", 52, span("10 20:00", "10 21:00"))):
        times = [t for t in every(*TENTH, offset=offset) if t not in range(*map(seconds, away))]
        history.interface("pair", "wan", times, [FAULT], booted=BOOT, replica=replica)
        history.pings("192.0.2.2", times, lost=[FAULT], replica=replica)
    history.interface("shut", "wan", history.device("shut", day, booted=BOOT), [], [HOUR], BOOT)
    boots = [*BOOT, jst("2026-11-10 10:58")]
    answers = history.device("rebooted", day, [HOUR], boots)
    history.interface("rebooted", "wan", answers, booted=boots)
    for index, (name, down) in enumerate((("Gi0/1.1", [HOUR]), ("Gi0/1x1", []), ('a"b', [LATER]))):
        labels = {"ifIndex": str(index), "ifAlias": "WAN", "ifDescr": f"回線({index})"}
        history.interface("names:161", name, day, down, **labels)
    for site, down in (("tokyo", [HOUR]), ("nagoya", [])):
        history.interface("10.0.0.1", "wan", day, down, site=site)

    without_hour = [t for t in day if t not in every(*HOUR)]
    history.device("ppp", day)
    history.interface("ppp", "gone", [t for t in day if t not in every(*AT_MIDNIGHT_UTC_ON_10TH)])
    history.add("ifOperStatus", [(t, 5) for t in day], instance="ppp", ifName="dial", ifIndex="2")
    left_over = span("10 10:00", "10 10:05")
    old, new = every(TENTH[0], left_over[1]), every(jst("2026-11-10 10:03"), TENTH[1])
    history.interface("ppp", "remade", old, [], [left_over], BOOT, ifIndex="3")
    history.interface("ppp", "remade", new, booted=BOOT, ifIndex="4")
    history.interface("vlan", "Gi0/1", day, [], [HOUR], BOOT)
    history.interface("vlan", "Gi0/1.7", day, [HOUR, LATER], booted=BOOT, ifIndex="2")
    history.interface("counted", "wan", without_hour, [span("10 09:30", "10 11:30")])
    history.add("ifHCInOctets", [(t, 5000) for t in without_hour], instance="counted", ifName="wan")
    history.interface("branch", "wan", history.device("branch", day, [BRIEF]))
    history.pings("branch", every(*TENTH, step=15), lost=[BRIEF, LATER])

    history.pings("192.0.2.1", day, lost=[HOUR], unsent=[LATER])
    history.add("probe_success", [(t, 0) for t in day], instance="192.0.2.1", job="http")
    for number in range(3):
        history.pings(f"198.51.100.{number}", day, lost=[HOUR, *[LATER] * (number == 0)])
    sent = [(t, t - day[0] + (t % 420 == 0)) for t in day]  # now and then, one is in flight
    answered = [(t, t - day[0] - min(max(t - seconds(HOUR[0]), 0), 3600)) for t in day]
    labels = {"instance": "prober:9374", "host": "smoke.example", "ip": "192.0.2.3"}
    history.add("smokeping_requests_total", sent, **labels)
    history.add("smokeping_response_duration_seconds_count", answered, **labels)
    sums = [(t, count * 0.012) for t, count in answered]
    history.add("smokeping_response_duration_seconds_sum", sums, **labels)
    return history


@pytest.fixture(scope="module", params=["prometheus", "victoria-metrics"])
def store(request, tmp_path_factory):
    start = prometheus_with if request.param == "prometheus" else victoria_metrics_with
    with start(tmp_path_factory.mktemp("store"), made_up()) as server:
        yield f"http://{server.address}"


@pytest.fixture
def the_tenth(store, tmp_path):
    """Syncs the days around the 10th for these rows of the circuits file, and prices the month."""

    async def run(*rows, more="", **options):
        run.site = site_of(tmp_path, source(store, more=more), *rows, **options)
        run.result = await synced(run.site, TENTH[0], jst("2026-11-12 18:00"))
        assert not run.result.problems
        return await november(run.site)

    return run


async def records(site, circuit, kind):
    async with site.books() as books:
        return (await books.histories([circuit], BEGINNING, AFTERWARDS))[circuit].evidence.of(kind)


async def test_a_month_is_priced_and_a_second_run_adds_nothing(store, tmp_path):
    site = site_of(tmp_path, source(store), "osaka,osaka-rt,Gi0/1,")
    site.load("tickets", TICKET)
    first = (await synced(site)).value
    statement = (await november(site))["osaka"]
    # ifLastChange dates both to the second, though the second runs over midnight by UTC.
    assert outages(statement) == [(*FAULT, "carrier"), (*AT_MIDNIGHT_UTC, "carrier")]
    assert statement.total == 34300 + 11433  # 1 h 45 min from the report; below 99.8%
    assert statement.availability.coverage_percent == 100
    month = first.findings.months[0]
    assert (month.month, month.outages, month.refund) == ("2026-11", 2, 45733)
    assert [claim.id for claim in first.findings.claims] == ["osaka/2026-11"]
    for again in (False, True):
        assert (await synced(site, again=again)).value.sources[0].new == 0


async def test_the_state_alone_is_enough(the_tenth):
    found = await the_tenth("a,bare,wan,")
    assert outages(found["a"]) == [(*span("10 10:01", "10 12:11"), "carrier")]
    readings = await records(the_tenth.site, "a", LinkReading)
    assert not any("ifAdminStatus=up" in each.detail for each in readings)


async def test_a_gap_or_a_failed_scrape_is_unknown(the_tenth):
    found = await the_tenth("a,failing,wan,", "b,gap,wan,", "c,skips,wan,", "d,slowed,wan,")
    assert outages(found["a"]) == [(*LATER, "carrier")]
    assert outages(found["b"]) == [(*span("10 11:00", "10 12:11"), "carrier")]
    assert seen_seconds(found["a"]) == seen_seconds(found["b"]) == 23 * 3600
    states = {each.state for each in await records(the_tenth.site, "a", LinkReading)}
    assert "unreachable" in states
    # Two missed scrapes leave the state standing, as two missed polls do.
    assert outages(found["c"]) == [(*span("10 10:03", "10 12:11"), "carrier")]
    assert seen_seconds(found["c"]) == 24 * 3600
    assert seen_seconds(found["d"]) >= 23.5 * 3600  # a longer interval is soon learnt


async def test_a_changed_label_or_a_replica_splits_and_doubles_nothing(the_tenth):
    found = await the_tenth("a,relabelled,wan,", "b,pair,wan,", "c,,,192.0.2.2")
    for name in "abc":
        assert outages(found[name]) == [(*span("10 10:01", "10 12:11"), "carrier")]
    assert (seen_seconds(found["a"]), seen_seconds(found["b"])) == (86400, 86400 + 52)
    assert 1439 <= found["c"].latency.sent <= 1441  # the replicas' scrapes are out of step


async def test_a_shut_port_is_the_customers_and_a_reboot_is_noted(the_tenth):
    found = await the_tenth("a,shut,wan,", "b,rebooted,wan,")
    assert outages(found["a"]) == [(*HOUR, "customer")]
    assert outages(found["b"]) == []
    events = await records(the_tenth.site, "b", LinkEvent)
    assert [(each.event, each.at) for each in events] == [("reboot", jst("2026-11-10 10:58"))]


async def test_a_circuits_own_states_apply_and_a_remade_interface_is_followed(the_tenth):
    rows = ("a,ppp,gone,,absent", "b,ppp,gone,,", "c,ppp,dial,dormant,", "d,ppp,remade,,")
    found = await the_tenth(*rows, columns="circuit,device,interface,up_states,down_states")
    assert outages(found["a"]) == [(*AT_MIDNIGHT_UTC_ON_10TH, "carrier")]
    assert (outages(found["b"]), seen_seconds(found["b"])) == ([], 22 * 3600)
    assert (outages(found["c"]), seen_seconds(found["c"])) == ([], 24 * 3600)
    assert outages(found["d"]) == [(*span("10 10:00", "10 10:03"), "carrier")]


async def test_the_parent_port_and_the_counter_of_octets_are_used(the_tenth):
    found = await the_tenth("a,vlan,Gi0/1.7,", "b,counted,wan,")
    assert outages(found["a"]) == [(*HOUR, "customer"), (*LATER, "carrier")]
    # Nothing came in during the hour that has no samples, so it is one outage.
    assert outages(found["b"]) == [(*span("10 09:30", "10 11:30"), "carrier")]


async def test_lost_pings_are_no_outage_while_scrapes_cross_the_only_path(the_tenth):
    columns = "circuit,device,interface,target,only_path"
    found = await the_tenth("a,branch,wan,branch,yes", columns=columns)
    assert outages(found["a"]) == [(*BRIEF, "carrier")]


async def test_names_are_text_and_may_be_in_any_of_three_labels(the_tenth):
    rows = ("a,names:161,Gi0/1.1,", 'b,names:161,"a""b",', "c,names:161,回線(1),")
    found = await the_tenth(*rows, "d,names:161,WAN,", "e,names:161,Gi0/9,")
    assert [len(found[name].outages) for name in "abc"] == [1, 1, 0]
    assert [seen_seconds(found[name]) for name in "abcde"] == [86400] * 3 + [0, 0]
    assert "d (names:161 WAN), e (names:161 Gi0/9)" in str(the_tenth.result.warnings)


async def test_labels_choose_between_devices_of_one_address(the_tenth):
    found = await the_tenth("a,10.0.0.1,wan,", more='labels = { site = "tokyo" }')
    assert outages(found["a"]) == [(*HOUR, "carrier")]


async def test_a_failed_ping_is_lost_and_one_not_sent_is_unknown(the_tenth):
    statement = (await the_tenth("a,,,192.0.2.1"))["a"]
    assert outages(statement) == [(*HOUR, "carrier")]
    latency = statement.latency
    assert (latency.mean_ms, latency.sent, latency.received) == (8, 1380, 1320)


async def test_pings_in_flight_are_no_loss(the_tenth):
    statement = (await the_tenth("a,,,smoke.example"))["a"]
    assert outages(statement) == [(*span("10 10:01", "10 11:01"), "carrier")]
    assert statement.latency.sent - statement.latency.received == 3600
    assert statement.latency.mean_ms == Decimal(12)


async def test_when_every_target_is_silent_the_monitor_was_cut_off(the_tenth, store):
    rows = [f"{name},,,198.51.100.{number}" for number, name in enumerate("abc")]
    await the_tenth(*rows[1:], "d,,,192.0.2.1")
    # Read later and alone, a circuit is still judged beside the others.
    found = await the_tenth(*rows, "d,,,192.0.2.1")
    assert [outages(found[name]) for name in "abc"] == [[(*LATER, "carrier")], [], []]


async def test_a_reply_that_is_too_large_is_asked_for_in_halves(the_tenth, monkeypatch):
    monkeypatch.setattr(client, "REPLY_BYTES", 5_000)
    found = await the_tenth("a,bare,wan,")
    assert (len(found["a"].outages), seen_seconds(found["a"])) == (1, 86400)


async def test_a_query_that_loads_too_many_samples_is_halved(tmp_path):
    history = History()
    history.interface("rt", "wan", every(*TENTH), [HOUR])
    with prometheus_with(tmp_path, history, flags=["--query.max-samples=200"]) as server:
        site = site_of(tmp_path / "site", source(f"http://{server.address}"), "a,rt,wan,")
        assert not (await synced(site, TENTH[0], TENTH[1] + timedelta(days=2))).problems
    assert outages((await november(site))["a"]) == [(*HOUR, "carrier")]
