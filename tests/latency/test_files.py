import json
import shutil
import subprocess

import pytest

from probes.latency.files import read_latency
from tests.support.files import jst, refusal, utc
from tests.support.snmpd import Namespace

AT = jst("2026-11-10 23:59")


def rounds(samples):
    return [(s.circuit, s.sent, s.received, s.rtt_ns) for s in samples]


def metric(url="192.0.2.9", **fields):
    return {"name": "ping", "tags": {"url": url}, "fields": fields, "timestamp": 1795151100}


def test_a_blank_is_a_loss_and_a_mean_stands_for_its_answers(read):
    text = "circuit,time,rtt_ms,sent,received\n" + "".join(
        f"osaka,2026-11-10 10:00,{cells}\n"
        for cells in ("9.9,,", ",,", "2.5,5,4", "0,5,0", "0,1,1")
    )
    assert [each[1:] for each in rounds(read(read_latency, text))] == [
        *((1, 1, 9_900_000), (1, 0, 0), (5, 4, 10_000_000), (5, 0, 0), (1, 1, 0))
    ]


@pytest.mark.parametrize(
    "cells", ["0,,", "NaN,,", "n/a,,", "-1,,", "9,5,6", "9,5,0", ",5,3", "9,5,"]
)
def test_a_sample_that_cannot_be_is_refused(read, cells):
    text = f"circuit,time,rtt_ms,sent,received\na,2026-11-10 10:00,{cells}\n"
    assert refusal(read, read_latency, text).startswith("in.csv:2, ")


def test_the_short_cut_refuses_what_the_long_way_does(read):
    said = refusal(read, read_latency, "circuit,time,rtt_ms\na,2026-11-10 10:00,0\n,1795151100,9\n")
    assert [line.split(": ")[0] for line in said.splitlines()] == [
        "in.csv:2, rtt_ms",
        "in.csv:3, circuit",
    ]


def test_a_file_about_one_circuit(read):
    text = "time,rtt_ms\n2026-11-10 10:00,9\n"
    assert "--circuit" in refusal(read, read_latency, text)
    assert read(read_latency, text, "K-7")[0].circuit == "kobe"
    other = "circuit,time,rtt_ms\nosaka,2026-11-10 10:00,9\n"
    assert "--circuit" in refusal(read, read_latency, other, "kobe")


def test_progress_is_told_and_ambiguity_is_said_briefly(read):
    told = []
    text = "circuit,time,rtt_ms\n" + "a,03/04/2026 10:00,9\n" * 10_001
    assert len(read(read_latency, text, date_order="dmy", progress=told.append)) == 10_001
    assert told == [10_000, 10_001]
    said = refusal(read, read_latency, text).splitlines()
    assert len(said) == 4
    assert "10001 values" in said[-1]


def test_fping_lines_with_times_are_not_counted_again_in_the_summary(read):
    run = (
        "[179515110{0}.50000] 192.0.2.9 : [0], 64 bytes, 9.50 ms (9.50 avg, 0% loss)\n"
        "192.0.2.9 : duplicate for [0], 64 bytes, 9.90 ms\n"
        "ICMP Host Unreachable from 192.0.2.1 for ICMP Echo sent to 192.0.2.9\n"
        "[179515111{0}.50000] 192.0.2.9 : [1], timed out (9.50 avg, 50% loss)\n\n"
        "192.0.2.9 : 9.50 -\n"
    )
    samples = read(read_latency, run.format(0) + run.format(1), None, AT)
    assert rounds(samples) == [("osaka", 1, 1, 9_500_000), ("osaka", 1, 0, 0)] * 2
    assert samples[0].time == utc("2026-11-20 05:05:00.5")


def test_fping_without_times_needs_at(read):
    text = "192.0.2.9 : 91.7 37.0 - 36.8\nkobe      : - -\n"
    assert "--at" in refusal(read, read_latency, text)
    samples = read(read_latency, text, None, AT)
    assert rounds(samples) == [("osaka", 4, 3, 165_500_000), ("kobe", 2, 0, 0)]
    assert samples[0].time == AT
    assert "second run" in refusal(read, read_latency, text * 2, None, AT)
    assert "--circuit names one" in refusal(read, read_latency, text, "osaka", AT)


def test_fping_reports_run_past_midnight_and_their_total_is_skipped(read):
    text = (
        "[23:59:30]\nosaka : xmt/rcv/%loss = 5/4/20%, min/avg/max = 1.0/2.0/3.0\n"
        "[00:00:30]\nosaka : xmt/rcv/%loss = 5/0/100%\n"
        "osaka : xmt/rcv/%loss = 10/4/60%, min/avg/max = 1.0/2.0/3.0\n"
    )
    samples = read(read_latency, text, None, AT)
    assert rounds(samples) == [("osaka", 5, 4, 8_000_000), ("osaka", 5, 0, 0)]
    assert [s.time for s in samples] == [jst("2026-11-10 23:59:30"), jst("2026-11-11 00:00:30")]


def test_a_damaged_fping_line_is_not_skipped(read):
    assert "in.csv:2" in refusal(read, read_latency, "a : 1.0\nb : xmt/rcv/%lo\n", None, AT)


@pytest.mark.skipif(not shutil.which("fping"), reason="needs the Debian package fping")
@pytest.mark.parametrize(
    "flags", ["-C 3", "-D -C 3", "-D -c 3 -s", "-q -C 3", "-q -c 3", "-c 3 -A -n"]
)
def test_real_fping_gives_each_probe_once(read, flags):
    command = ["fping", "-p", "20", *flags.split(), "127.0.0.1"]
    output = subprocess.run(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, check=True)
    samples = read(read_latency, output.stdout, "osaka", AT)
    assert sum(s.sent for s in samples) == sum(s.received for s in samples) == 3


@pytest.mark.parametrize(
    "write",
    [
        lambda metrics: "\n".join(map(json.dumps, metrics)),
        lambda metrics: json.dumps({"metrics": metrics}, indent=2),
        json.dumps,
    ],
)
def test_telegraf_tells_a_loss_from_a_ping_that_never_ran(read, notes, write):
    metrics = [
        metric(packets_transmitted=5, packets_received=4, average_response_ms=10.1, result_code=0),
        metric("kobe", packets_transmitted=5, packets_received=0, result_code=1),
        metric("no-such-host", result_code=1),
        {"name": "cpu", "tags": {}, "fields": {"idle": 1}, "timestamp": 1795151100},
    ]
    samples = read(read_latency, write(metrics))
    assert rounds(samples) == [("osaka", 5, 4, 40_400_000), ("kobe", 5, 0, 0)]
    assert samples[0].time == utc("2026-11-20 05:05")
    assert len(notes) == 2


@pytest.mark.parametrize(
    ("fields", "figures"),
    [
        ({"packets_received": 4, "reply_received": 0}, (4, 0, 0)),
        ({"packets_received": 4, "reply_received": 1, "average_response_ms": 7}, (4, 1, 7_000_000)),
        # IPv6 on Windows: Telegraf finds no TTL to count the replies by.
        ({"packets_received": 4, "reply_received": 0, "average_response_ms": 1}, (4, 4, 4_000_000)),
        (
            {"packets_transmitted": 3, "packets_received": 5, "average_response_ms": 2},
            (3, 3, 6_000_000),
        ),
        ({"packets_transmitted": None, "result_code": 2, "errors": 100}, (0, 0, 0)),
        ({"packets_transmitted": 0, "packets_received": 0}, (0, 0, 0)),
    ],
)
def test_telegraf_counts_only_the_targets_own_answers(read, fields, figures):
    line = json.dumps(metric(**{"packets_transmitted": 4} | fields))
    assert rounds(read(read_latency, line)) == [("osaka", *figures)]


@pytest.mark.parametrize(
    "odd",
    [
        metric(packets_transmitted=5, packets_received=4),
        metric(packets_transmitted="many", packets_received=0),
        metric(packets_transmitted=5, packets_received=0) | {"timestamp": "soon"},
        metric() | {"fields": []},
    ],
)
def test_one_odd_metric_costs_the_others_nothing(read, notes, odd):
    good = metric("kobe", packets_transmitted=5, packets_received=0)
    assert rounds(read(read_latency, json.dumps([odd, good]))) == [("kobe", 5, 0, 0)]
    assert ["item 1" in str(note) and "left out" in str(note) for note in notes] == [True]


def test_a_row_may_say_that_nothing_could_be_sent(read):
    text = "circuit,time,rtt_ms,sent,received\nosaka,2026-11-10 10:00,,0,0\n"
    assert rounds(read(read_latency, text)) == [("osaka", 0, 0, 0)]


@pytest.mark.parametrize("at", [None, AT])
def test_an_fping_run_with_only_a_summary_is_unknown_and_costs_the_others_nothing(read, notes, at):
    run = (
        "[{}.50000] 192.0.2.9 : [0], 64 bytes, 9.50 ms (9.50 avg, 0% loss)\n\n"
        "192.0.2.9 : xmt/rcv/%loss = 1/1/0%, min/avg/max = 9.50/9.50/9.50\n"
    )
    text = (
        run.format(1795151100) + "192.0.2.9 : xmt/rcv/%loss = 1/0/100%\n" + run.format(1795151220)
    )
    samples = sorted(read(read_latency, text, None, at), key=lambda sample: sample.time)
    assert [(s.sent, s.received) for s in samples] == [(1, 1), (0, 0), (1, 1)]
    assert [note.split(": ")[0] for note in notes] == ["in.csv:4"]


@pytest.mark.skipif(not shutil.which("fping"), reason="needs the Debian package fping")
@pytest.mark.parametrize(("flags", "at"), [("-D -c 2", None), ("-D -C 2", None), ("-e", AT)])
def test_real_fping_with_no_route_is_no_loss(read, flags, at):
    with Namespace() as namespace:
        command = namespace.command(
            "fping", "-p20", "-t50", *flags.split(), "127.0.0.1", "192.0.2.9"
        )
        output = subprocess.run(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
    samples = read(read_latency, output.stdout, None, at)
    assert [s.sent for s in samples if s.circuit == "osaka"] == [0]


def test_telegraf_answers_need_their_average(read):
    line = json.dumps(metric(packets_transmitted=5, packets_received=4))
    said = sorted(refusal(read, read_latency, f"{line}\n{{cut\n").splitlines())
    assert said[0].startswith("in.csv:1, average_response_ms")
    assert said[1].startswith("in.csv:2: this is not JSON")
