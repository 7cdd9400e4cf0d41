"""`sync`: stopping and going on, dry runs, and changes to the circuits file."""

import signal
from datetime import timedelta
from functools import partial
from threading import Event
from urllib.parse import parse_qs

import pytest

from monitor.books.books import BEGINNING
from monitor.closing.month_end import close_now
from monitor.ledger.changes import has_evidence
from monitor.sync import copier
from probes.sources.source import to_millis
from tests.sources.harness import AFTERWARDS, november, outages, site_of, source, span, synced
from tests.sources.stand_ins import forward
from tests.support.history import seconds
from tests.support.processes import CIRCUIT_SLA, running
from tests.support.sites import jst
from tests.sync.conftest import DAYS, FAULTS

NOW = jst("2026-11-15 18:00")
BOTH = [(*fault, "carrier") for fault in FAULTS]
TICKET = "ticket,circuit,reported_at,restored_at\nT1,a,2026-11-12 08:40,2026-11-12 10:40:20\n"


def asked_times(gate):
    return [float(parse_qs(each.body.decode())["time"][0]) for each in gate.requests]


async def test_a_run_that_is_stopped_goes_on_where_it_was(gate, new_site):
    site = site_of(None, source(gate.url), "a,rt,wan,", make=new_site)
    stop = seconds(jst("2026-11-11 00:00"))
    gate.instead = lambda _: asked_times(gate)[-1] > stop and (503, {"error": "going down"})
    result = await synced(site, DAYS[0], NOW)
    assert [str(each) for each in result.problems] == ['source noc: it answered 503 "going down"']
    assert outages((await november(site))["a"]) == BOTH[:1]

    gate.instead, gate.requests[:] = lambda _: None, []
    assert not (await synced(site, DAYS[0], NOW)).problems
    assert outages((await november(site))["a"]) == BOTH
    assert min(asked_times(gate)[1:]) > stop  # the first is the check


async def test_the_past_may_be_copied_after_the_present(gate, tmp_path, monkeypatch):
    site = site_of(tmp_path, source(gate.url), "a,rt,undated,")
    heartbeat = copier._heartbeat

    def stop_on_the_12th(day, *times):
        if day.start == to_millis(jst("2026-11-12 09:00")):
            raise InterruptedError  # with the day's readings stored, and no heartbeat
        return heartbeat(day, *times)

    with monkeypatch.context() as patch, pytest.raises(InterruptedError):
        patch.setattr(copier, "_heartbeat", stop_on_the_12th)
        await synced(site, jst("2026-11-12 00:00"), NOW)
    await synced(site, DAYS[0], NOW)
    async with site.books() as books:
        whole = (await books.histories(["a"], BEGINNING, AFTERWARDS))["a"].timeline
        assert [each.span for each in whole.outages] == [span("12 20:00", "12 21:00")]
        # A reading that was retired too early would be missing from a part of the history.
        for hours in range(0, 144, 6):
            since = DAYS[0] + timedelta(hours=hours)
            part = (await books.histories(["a"], since, AFTERWARDS))["a"].timeline
            for kind in (lambda each: [o.span for o in each.outages], lambda each: each.up):
                ends = [[s.end for s in kind(each) if s.end > since] for each in (part, whole)]
                assert ends[0] == ends[1], since


async def test_a_closed_month_is_revised_and_no_empty_month_is_opened(gate, tmp_path):
    site = site_of(tmp_path, source(gate.url), "a,rt,wan,")
    await synced(site, jst("2026-11-13 00:00"), NOW)
    site.load("tickets", TICKET)
    async with site.books() as books:
        await close_now(books, AFTERWARDS)
    await synced(site, jst("2026-10-28 00:00"), NOW)
    async with site.books() as books:
        entered = (await close_now(books, AFTERWARDS)).value
    assert [(each.month, each.revision) for each in entered] == [("2026-11", 2)]
    assert outages((await november(site))["a"]) == BOTH


async def test_a_dry_run_says_the_same_and_stores_nothing(gate, new_site):
    site = site_of(None, source(gate.url), "a,rt,wan,far", make=new_site)
    rehearsed = await synced(site, DAYS[0], NOW, dry_run=True)
    async with site.books() as books:
        assert not await books.ledger.read(has_evidence)
    assert rehearsed.value.findings.months[0].outages == 2
    assert rehearsed == await synced(site, DAYS[0], NOW)


async def test_a_circuit_that_moves_takes_nothing_of_its_new_ports_past(gate, tmp_path):
    await synced(site_of(tmp_path, source(gate.url), "a,rt,wan,"), DAYS[0], jst("2026-11-10 12:00"))
    site = site_of(tmp_path, source(gate.url), "a,rt,spare,")
    result = await synced(site, DAYS[0], jst("2026-11-12 12:00"))
    assert "has changed for a" in str(result.warnings)
    await synced(site, DAYS[0], NOW)
    assert outages((await november(site))["a"]) == BOTH[:1]
    await synced(site, DAYS[0], NOW, again=True)
    assert outages((await november(site))["a"]) == [(*span("08 00:00", "11 00:00"), "carrier")]


async def test_a_mistyped_name_that_is_mended_is_read_from_the_start(gate, tmp_path):
    result = await synced(site_of(tmp_path, source(gate.url), "a,rt,wam,"), DAYS[0], NOW)
    assert "it has nothing of the interface of a (rt wam)" in str(result.warnings)
    site = site_of(tmp_path, source(gate.url), "a,rt,wan,")
    assert not (await synced(site, None, NOW)).warnings
    assert outages((await november(site))["a"]) == BOTH


def test_the_command_says_what_it_found_and_one_failing_source_stops_no_other(gate, tmp_path):
    tables = source(gate.url + "/elsewhere", name="away") + source(gate.url)
    gate.instead = lambda request: "elsewhere" in request.path and (404, b"")
    site = site_of(tmp_path, tables, "a,rt,wan,")
    site.load("tickets", TICKET)
    since = ("--since", "2026/11/8")
    ran = site.cli("sync", *since)
    assert ran.code == 1
    assert "error: source away: it answered 404; check the url" in ran.err
    # 2 h from the report: 20%; and 1/30 for availability below 99.8%. 6 days of 30 were seen.
    row = next(line.split() for line in ran.out.splitlines() if line.startswith("2026-11"))
    assert row[:6] == ["2026-11", "1", "20.0%", "2", "80,033", "JPY"]
    assert "a/2026-11" in ran.out.partition("Still to claim")[2]
    again = site.json("sync", "noc", *since)
    assert (again["sources"][0]["new"], again["months"][0]["refund"]) == (0, "80033")


async def test_a_group_is_summed_up_though_only_its_members_are_read(gate, tmp_path):
    site = site_of(tmp_path, source(gate.url), "a,rt,wan,", "b,rt,spare,")
    header = "contract,circuit,members,tariff,line_charge,start\n"
    site.write("contracts.csv", header + "pair,pair,a b,arteria-sdh,343000,2025-04-01\n")
    (found, *_) = (await synced(site, DAYS[0], NOW)).value.findings.months
    assert (found.contracts, found.outages) == (1, 1)  # b was up during a's second outage


@pytest.mark.parametrize(
    ("after", "day", "claimable"),
    [
        ("restoration", "11-15", 80_033),
        ("restoration", "11-16", 11_433),
        ("period", "12-03", 80_033),
        ("period", "12-04", 11_433),
    ],
)
async def test_what_is_past_its_deadline_cannot_be_claimed(gate, tmp_path, after, day, claimable):
    site = site_of(tmp_path, source(gate.url), "a,rt,wan,")
    site.configure('tariffs = "own"', source(gate.url))
    claim = f'clause = "9", after = "{after}", within = 3, unit = "days", rules = ["restoration"]'
    name = "kddi-area-ethernet"
    site.write(f"own/{name}.toml", f'extends = "{name}"\nclaim = {{ {claim} }}')
    site.load("tickets", TICKET)
    (found, *_) = (await synced(site, DAYS[0], jst(f"2026-{day} 18:00"))).value.findings.months
    # 20% for the restoration, which has the deadline, and 1/30 for availability, which has none.
    assert (found.refund, found.claimable) == (80_033, claimable)


def test_an_interrupted_run_says_how_to_go_on(gate, tmp_path):
    site = site_of(tmp_path, source(gate.url), "a,rt,wan,")
    command = [CIRCUIT_SLA, "sync", "--since", "2026-11-08", "--config", site.config]
    asked, interrupted = Event(), Event()

    def hold_the_10th(_):
        if asked_times(gate)[-1] > seconds(jst("2026-11-10 12:00")):
            asked.set()
            interrupted.wait(60)

    gate.instead = hold_the_10th
    # A shell's background job would pass on that SIGINT is ignored.
    heeding = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)
    with running(command, site.log, preexec_fn=heeding) as process:
        assert asked.wait(60)
        process.send_signal(signal.SIGINT)
        process.wait(60)
        interrupted.set()
    assert process.returncode != 0
    assert "What was copied is kept. Run `sync` again" in site.log.read_text()
    assert len(site.json("outages")) == 1
    assert site.json("sync")["months"][0]["outages"] == 2


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        (["nok"], "did you mean noc?"),
        (["--since", "2099-01-01"], "is in the future"),
        (["--since", "soon"], "--since"),
        (["--again"], "needs --since"),
    ],
)
def test_bad_usage_is_explained(tmp_path, arguments, said):
    ran = site_of(tmp_path, source("http://127.0.0.1:1"), "a,rt,wan,").cli("sync", *arguments)
    assert (ran.code, said in ran.err) == (2, True)


def test_discover_prints_rows_that_the_circuits_file_takes(gate, prometheus, tmp_path):
    def earlier(request):
        form = request.body.decode().replace("&time=", f"&time={seconds(DAYS[1])}&was=")
        return forward(prometheus, request, form.encode())

    gate.instead = earlier
    site = site_of(tmp_path, source(gate.url))
    ran = site.cli("discover", "--source", "noc", "rt")
    assert ran.out.splitlines()[1:] == [
        'rt-1,noc,rt,wan,"up | =KDDI, main"',
        "rt-2,noc,rt,spare,up",
        "rt-3,noc,rt,undated,up",
    ]
    site.write("circuits.csv", ran.out)
    assert site.cli("check").code == 0
    assert "no recent ifOperStatus of 'rx'" in site.cli("discover", "--source", "noc", "rx").err
