import shutil
import subprocess
from datetime import timedelta

import pytest
from hypothesis import given
from hypothesis import strategies as st

from monitor.evidence.sparse import too_sparse
from probes.facts import Sample
from probes.latency.files import read_latency
from probes.latency.ping import read_ping
from probes.parsing.options import ReadOptions
from probes.tables.rows import ParseLog
from tests.support.files import refusal, utc
from tests.support.sites import SiteFolder

START = "PING gw.example (192.0.2.9) 56(84) bytes of data.\n"
FIRST, AT = 1795151100, utc("2026-11-20 05:05")


def answer(number, second=None, more=""):
    stamp = FIRST + (number - 1 if second is None else second)
    return f"[{stamp}.000000] 64 bytes from 192.0.2.9: icmp_seq={number} ttl=60 time=9.5 ms{more}\n"


def totals(sent, received):
    return (
        f"\n--- gw.example ping statistics ---\n{sent} packets transmitted, {received} received, "
        "0% packet loss, time 4ms\nrtt min/avg/max/mdev = 9.5/9.5/9.5/0.0 ms\n"
    )


def seen(samples):
    return sorted(((s.time - AT).total_seconds(), s.received) for s in samples)


@given(st.lists(st.booleans(), max_size=60).filter(lambda answers: sum(answers) > 1))
def test_every_probe_of_a_run_is_found_at_its_time(answers):
    lines = [answer(n, 5 * (n - 1)) for n, answered in enumerate(answers, 1) if answered]
    text = START + "".join(lines) + totals(len(answers), len(lines))
    samples = read_ping(text, ParseLog("log", ReadOptions()), None, None)
    assert seen(samples) == [(5 * n, int(answered)) for n, answered in enumerate(answers)]


def test_errors_late_answers_and_duplicates_count_each_probe_once(read):
    text = (
        f"{START}{answer(1)}{answer(1, more=' (DUP!)')}"
        f"[{FIRST + 1}.0] no answer yet for icmp_seq=2\n{answer(2)}"
        f"[{FIRST + 2}.0] no answer yet for icmp_seq=3\n"
        f"[{FIRST + 4}.0] From 192.0.2.1 icmp_seq=3 Destination Host Unreachable\n^C{totals(3, 2)}"
    )
    samples = read(read_latency, text)
    assert seen(samples) == [(0, 1), (1, 1), (2, 0)]
    assert {(s.circuit, s.rtt_ns) for s in samples} == {("osaka", 9_500_000), ("osaka", 0)}


def test_the_number_wraps_round(read):
    text = answer(65534, 0) + answer(65535, 1) + answer(1, 3)
    assert seen(read(read_latency, text)) == [(0, 1), (1, 1), (2, 0), (3, 1)]


def test_no_loss_is_made_up_between_runs_or_for_probes_never_sent(read, notes):
    restarted = answer(40000, 0) + answer(40001, 1) + answer(1, 600) + answer(2, 601)
    again = answer(1) + answer(2) + answer(1, 600) + answer(2, 601)
    unsent = (
        f"{answer(1)}{answer(2)}ping: sendmsg: Network is unreachable\n{answer(601)}{answer(602)}"
    )
    for text in (restarted, again, unsent):
        assert seen(read(read_latency, text)) == [(0, 1), (1, 1), (600, 1), (601, 1)]
    assert ["cannot be dated" in notes[0], "could not send" in notes[1]] == [True, True]


def test_a_run_with_no_times_is_named(read, notes):
    assert len(read(read_latency, START + answer(1) + totals(1, 1) + START + totals(5, 0))) == 1
    assert "has no times" in notes[0]
    text = START + answer(2).partition(" ")[2] + totals(3, 1)
    assert "--at" in refusal(read, read_latency, text)
    assert [(s.time, s.sent, s.received) for s in read(read_latency, text, None, AT)] == [
        (AT, 3, 1)
    ]
    assert "without -q" in refusal(read, read_latency, START + totals(3, 3), None, AT)


@pytest.mark.skipif(not shutil.which("ping"), reason="needs the Debian package iputils-ping")
@pytest.mark.parametrize("flags", ["-D", "-D -O -n", "-n"])
def test_real_ping(read, flags):
    command = ["ping", "-c", "3", "-i", "0.01", *flags.split(), "127.0.0.1"]
    output = subprocess.run(command, capture_output=True, check=True).stdout
    samples = read(read_latency, output, "osaka", AT)
    assert sum(s.sent for s in samples) == sum(s.received for s in samples) == 3


@pytest.mark.parametrize(
    ("tool", "text"),
    [
        ("mtr", "Start: 2026-11-10T09:00:00+0900\nHOST: noc   Loss%   Snt   Last   Avg\n"),
        ("mtr", '{"report": {"mtr": {}, "hubs": []}}'),
        (
            "Smokeping",
            "   uptime   loss   median   ping1\n\n1794268800: nan 0.0e+00 1.2e-02 1.1e-02\n",
        ),
        ("RIPE Atlas", '[{"msm_id": 1, "prb_id": 2, "avg": 12.0, "timestamp": 1794268800}]'),
    ],
)
def test_another_tools_output_is_named(read, tool, text):
    said = refusal(read, read_latency, text)
    assert f"output of {tool}, which is not a format that we read" in said
    assert "circuit, time and rtt_ms" in said


def test_seconds_are_used_if_stated_and_suspected_if_not(read, notes):
    for header in ("rtt (s)", "latency_seconds", "応答時間(秒)"):
        assert (
            read(read_latency, f"circuit,time,{header}\na,{FIRST},0.012\n")[0].rtt_ns == 12 * 10**6
        )
    read(read_latency, f"circuit,time,rtt_ms\na,{FIRST},0.8\n")
    assert not notes
    read(read_latency, f"circuit,time,latency\na,{FIRST},0.25\n")
    read(read_latency, f"circuit,time,latency\na,{FIRST},12000\n")
    assert "may be in seconds" in notes[0]
    assert "may be in microseconds" in notes[1]


@pytest.mark.parametrize(
    ("minutes", "sparse"),
    [([0], False), ([0, 15, 30], False), ([0, 5, 900, 905], False), ([0, 1, 60, 61, 120], True)],
)
def test_sparse_samples(minutes, sparse):
    times = [AT + timedelta(minutes=minute) for minute in minutes]
    samples = [Sample(circuit="a", time=time, sent=1, received=1, rtt_ns=9) for time in times]
    assert bool(too_sparse(samples)) == sparse


def test_an_import_warns_of_sparse_samples(tmp_path):
    text = f"circuit,time,rtt_ms\nosaka,{FIRST},9\nosaka,{FIRST + 3600},9\n"
    assert "too sparse to show availability" in SiteFolder(tmp_path).load("latency", text).err
