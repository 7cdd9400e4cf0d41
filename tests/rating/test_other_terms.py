"""Terms shaped like other carriers' SLAs, priced from files alone (model-labelled)."""

from datetime import datetime, timedelta
from pathlib import Path

import pytest

from monitor.rating.examples import failed_examples
from monitor.tariffs.catalog import Catalog
from tests.support.sites import CASES, cli

FOLDER = CASES / "tariffs"
CATALOG = Catalog(FOLDER, Path(__file__).parents[2] / "config/tariffs")
TICKETS = "ticket,circuit,started_at,reported_at,restored_at,notified_at,on_hold\n"


@pytest.mark.parametrize("name", [name for name in CATALOG.own if CATALOG.get(name).examples])
def test_the_worked_examples_come_out_as_written(name):
    assert list(failed_examples(CATALOG.get(name))) == []


def test_an_example_that_is_wrong_fails_validation_with_its_working(tmp_path):
    text = (FOLDER / "fir-internet.toml").read_text()
    wrong = text.replace('total = "300"', 'total = "200"').replace("2026-10-11", "2026-10-12")
    (tmp_path / "own.toml").write_text(wrong)
    (tmp_path / "child.toml").write_text('extends = "own"')
    ran = cli("tariffs", "validate", tmp_path)
    said = " ".join(ran.err.split())
    assert ran.code == 2
    assert "examples[1] (3 started hours): it expects 200, but the rules give 300.00" in said
    assert "2 h 10 min of downtime" in said
    assert "by 2026-10-12, but the rules give 2026-10-11" in said
    assert "child" not in said


def calc(folder, tariff, fee, *flags, more=("", ""), **files):
    header = f"contract,circuit,tariff,line_charge,start{more[0]}\n"
    files["contracts"] = f"{header}c,c,{tariff},{fee},2025-01-01{more[1]}\n"
    for name, text in files.items():
        (folder / f"{name}.csv").write_text(text)
        flags += (f"--{name}", folder / f"{name}.csv")
    return cli("calc", "--month", "2026-09", "--tariffs", FOLDER, *flags)


def statement(*arguments, **files):
    return calc(*arguments, "--format", "json", **files).json["statements"][0]


def ticket(number, circuit, start, end, more=","):
    return f"{number},{circuit},2026-09-{start},2026-09-{start},2026-09-{end},{more}\n"


@pytest.mark.parametrize(("hours", "total"), [(50, "60000"), (48, "60000"), (47, "0")])
def test_latency_over_a_baseline_must_last(tmp_path, hours, total):
    times = (datetime.fromisoformat("2026-09-09 00:00") + timedelta(hours=n) for n in range(120))
    rows = "".join(f"c,{at},{8 if 10 <= n < 10 + hours else 5}\n" for n, at in enumerate(times))
    found = statement(
        tmp_path,
        "cypress-leased-line",
        600000,
        more=(",baseline_ms", ",5"),
        latency="circuit,time,rtt_ms\n" + rows,
    )
    assert found["total"] == total


def test_a_contract_must_give_the_baseline_that_its_tariff_needs(tmp_path):
    ran = calc(tmp_path, "cypress-leased-line", 600000)
    assert (ran.code, "baseline_ms" in ran.err) == (2, True)


def test_a_pair_earns_only_for_the_hour_in_which_both_were_down(tmp_path):
    tickets = ticket(1, "a", "10 00:00", "10 10:00") + ticket(2, "b", "10 09:00", "10 11:00")
    pair = {"more": (",members", ",a b"), "tickets": TICKETS + tickets}
    found = statement(tmp_path, "maple-pair", 3240, **pair)
    assert (found["total"], found["availability"]["down_seconds"]) == ("324.00", "3600")
    assert [(e["circuit"], e["start"][11:16], e["end"][11:16]) for e in found["members_down"]] == [
        ("a", "00:00", "09:00"),
        ("b", "10:00", "11:00"),
    ]


@pytest.mark.parametrize("members", ["a", "a a", "a c"])
def test_members_that_make_no_group_are_refused(tmp_path, members):
    ran = calc(tmp_path, "maple-pair", 3240, more=(",members", f",{members}"))
    assert (ran.code, "contracts.csv:2, members" in ran.err) == (2, True)


def test_holds_and_notices_come_from_the_tickets_file(tmp_path):
    holds = ",2026-09-10 11:00/2026-09-10 13:00;2026-09-10 12:00/2026-09-10 14:00"
    held = TICKETS + ticket(1, "c", "10 10:00", "10 20:00", holds)
    found = statement(tmp_path, "larch-internet", 2000, tickets=held)
    assert found["total"] == "200.00"
    assert "7 h from when the carrier knew (less 3 h on hold)" in found["lines"][0]["working"]["en"]
    late = TICKETS + ticket(1, "c", "10 10:00", "10 12:00", "2026-09-10 10:45,")
    assert statement(tmp_path, "beech-internet", 300000, tickets=late)["total"] == "20000"


def test_published_figures_and_adjustments_come_from_files(tmp_path):
    found = statement(
        tmp_path,
        "hazel-ethernet",
        2000,
        published="month,circuit,tariff,loss_percent,jitter_ms\n"
        "2026-09,c,,0.2,\n2026-09-01,,hazel-ethernet,,12\n2026-08,c,,,1\n",
        adjustments="contract,month,amount,reason\nc,2026-09,50.25,Late\nc,2026-08,1,Other\n",
    )
    assert found["total"] == "450.25"
    assert [(each["kind"], each["source"]) for each in found["figures"]] == [
        ("loss", "carrier"),
        ("jitter", "carrier"),
    ]


@pytest.mark.parametrize(
    ("name", "text", "complaint"),
    [
        ("published", "month,circuit,loss\n2026-09,d,1\n", "'d' is unknown"),
        ("published", "month,circuit,loss\n2026-09,c,1\n2026-09,c,2\n", "contradicts"),
        ("published", "month,circuit,loss\nSept,c,1\n", "YYYY-MM"),
        ("published", "month,circuit,loss\n2026-09,c,\n", "gives no figure"),
        ("published", "month,circuit,availability\n2026-09,c,0.999\n", "99.95%"),
        ("adjustments", "contract,month,amount,reason\nd,2026-09,1,x\n", "is unknown"),
        ("adjustments", "contract,month,amount,reason\nc,2026-09,1.0001,x\n", "finer than USD"),
        ("adjustments", "contract,month,amount,reason\nc,2026-09,1,\n", "reason"),
    ],
)
def test_a_wrong_row_is_refused_with_its_place(tmp_path, name, text, complaint):
    ran = calc(tmp_path, "hazel-ethernet", 2000, **{name: text})
    assert ran.code == 2
    assert f"{name}.csv:" in ran.err
    assert complaint in " ".join(ran.err.split())
