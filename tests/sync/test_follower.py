"""The daemon's following of a source, on a clock of the test's own."""

import asyncio
from contextlib import asynccontextmanager
from datetime import timedelta

from monitor.books.books import BEGINNING
from monitor.ingest.intake import Intake
from monitor.live.cache import compute_statuses
from monitor.sync.follower import Follower
from probes.sources.health import SourceHealth
from tests.alerts.harness import alerts_for, hook_for
from tests.sources.harness import november, outages, site_of, source, synced
from tests.support.facts import at
from tests.support.processes import eventually
from tests.support.sites import jst
from tests.sync.conftest import FAULTS


def twelfth(time):
    return jst(f"2026-11-12 {time}")


@asynccontextmanager
async def following(site):
    """Yields a function that runs both jobs at a time, and gives the circuit's status then."""
    async with site.books() as books:
        intake, health = Intake(lambda: books), SourceHealth()
        writer = asyncio.create_task(intake.run())
        follower = Follower("noc", books, intake, health)

        async def turn(now):
            turn.pause = await follower.follow(now)
            await follower.catch_up(now)
            return (await compute_statuses(books, ["a"], now))[0][0]

        turn.health, turn.books = health, books
        try:
            yield turn
        finally:
            await follower.close()
            intake.close()
            await writer


async def test_following_gives_what_one_sync_gives_and_doubles_nothing(gate, tmp_path):
    followed, copied = (site_of(tmp_path / n, source(gate.url), "a,rt,wan,far") for n in "ab")
    states = {}
    for times in (("08:15", "08:32", "08:59:50", "09:00:05", "09:20"), ("10:00", "10:42", "12:10")):
        async with following(followed) as turn:  # the second time, after a restart
            for time in times:
                status = await turn(twelfth(time))
                states[time] = status.outage.start if status.outage else status.link
    began = FAULTS[1][0]
    assert list(states.values()) == ["up", *[began] * 5, "up", "unreachable"]
    async with following(followed) as turn:
        await turn(jst("2026-11-15 18:00"))
    await synced(copied, twelfth("08:00"), jst("2026-11-15 18:00"))
    one, other = (await november(followed))["a"], (await november(copied))["a"]
    assert one.latency.sent == 300
    assert one.model_dump() == other.model_dump()


async def test_a_restart_adds_no_fact(gate, tmp_path):
    site, counts = site_of(tmp_path, source(gate.url), "a,rt,wan,"), []
    for times in (("08:15", "08:31", "08:32", "10:41", "12:02", "12:10", "12:40"), ("12:40",)):
        async with following(site) as turn:
            for time in times:
                await turn(twelfth(time))
            history = (await turn.books.histories(["a"], BEGINNING, twelfth("12:40")))["a"]
            counts.append(len(history.evidence.records))
    assert counts[0] == counts[1] > 0


async def test_a_source_that_was_away_for_days_is_caught_up(gate, tmp_path):
    site = site_of(tmp_path, source(gate.url), "a,rt,wan,")
    gate.instead = lambda _: (429, {}, {"Retry-After": "120"})  # from the very start
    async with following(site) as turn:
        for day in (8, 10):
            assert (await turn(jst(f"2026-11-{day:02} 09:00"))).state == "unknown"
        assert turn.pause == timedelta(seconds=120)
        assert (turn.health.failures, turn.health.failing_since) == (2, jst("2026-11-08 09:00"))
        gate.instead = lambda _: None
        assert (await turn(jst("2026-11-13 18:00"))).state == "up"
        assert (turn.health.error, turn.health.days_behind) == ("", 0)
    assert outages((await november(site))["a"]) == [(*fault, "carrier") for fault in FAULTS]


async def test_samples_that_arrive_hours_late_are_taken_when_the_day_has_settled(gate, tmp_path):
    site = site_of(tmp_path, source(gate.url), "a,rt,wan,")
    nothing = {"status": "success", "data": {"resultType": "matrix", "result": []}}
    async with following(site) as turn:
        await turn(jst("2026-11-08 09:30"))
        gate.instead = lambda _: (200, nothing)
        assert (await turn(jst("2026-11-08 11:00"))).state == "unknown"
        gate.instead = lambda _: None
        await turn(jst("2026-11-08 12:00"))
        assert outages((await november(site))["a"]) == []
        await turn(jst("2026-11-09 15:00"))
    assert outages((await november(site))["a"]) == [(*FAULTS[0], "carrier")]


async def test_a_failing_source_raises_one_alert_and_none_for_its_circuits(tmp_path):
    tables = source("http://127.0.0.1:1") + hook_for("source_failing", "circuit_unwatched")
    health = SourceHealth()
    async with alerts_for(site_of(tmp_path, tables, "a,rt,wan,", "b,rt,lan,")) as alerts:

        async def events(time):
            await alerts.evaluate(time)
            later = at(time) + timedelta(seconds=10)
            await alerts.evaluator.evaluate(alerts.books, alerts.cache, [], later, {"noc": health})
            return await alerts.take("all")

        health.failed("it answered 401", at("00:00"))
        assert await events("00:04") == []
        (fired,) = await events("00:06")
        assert fired["type"] == "source_failing.firing"
        assert fired["data"]["details"] == {"circuits": 2, "reason": "it answered 401"}
        assert await events("01:00") == []
        health.succeeded(at("01:01"))
        assert [each["type"] for each in await events("01:01")] == ["source_failing.resolved"]


def test_a_refusing_source_stops_nothing_and_a_reload_mends_it(gate, tmp_path):
    def tables(token):
        return source(gate.url, more=f'token = "{token}"\ninterval = "1s"')

    gate.instead = lambda r: r.headers["Authorization"] != "Bearer right" and (401, {})
    site = site_of(tmp_path, tables("wrong-secret"), "a,rt,wan,")
    with site.daemon() as process:
        eventually(lambda: (site.metric("source_failures_total", source="noc") or 0) >= 2)
        assert (site.metric("source_up"), site.request("/readyz")[0]) == (0, 200)
        site.configure(tables=tables("right"))
        site.reload(process)
        eventually(lambda: site.metric("source_up", source="noc") == 1)
        assert site.metric("source_last_success_timestamp_seconds") > 0
    log = site.log.read_text()
    assert (log.count("a source cannot be read"), "wrong-secret" in log) == (1, False)
