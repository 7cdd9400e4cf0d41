import asyncio
from datetime import timedelta
from fractions import Fraction
from random import Random
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given, settings
from sqlalchemy import func, select, text

from monitor.books.books import BEGINNING
from monitor.daemon.jobs import Jobs
from monitor.ledger import schema
from monitor.ledger.evidence import append, load_evidence
from monitor.rating.period import Month
from monitor.state import DaemonState
from monitor.timeline.probe_days import summarise
from monitor.timeline.spans import Span, clip
from probes.facts import Sample
from tests.support.facts import (
    CIRCUIT,
    at,
    measured,
    probes,
    reading,
    sample,
    ticket,
    watch,
    window,
)
from tests.support.sites import SiteFolder, tell
from tests.support.strategies import jumbles
from tests.timeline.harness import TOKYO, said, timeline

NOW = at("2026-12-10 00:00")
NOVEMBER = at("2026-11-01 00:00")


async def evidence(books, since=BEGINNING, zones=(TOKYO,)):
    return (await books.ledger.read(load_evidence, [CIRCUIT], since, zones))[CIRCUIT]


async def line(books, since=BEGINNING):
    return (await books.histories([CIRCUIT], since, NOW))[CIRCUIT].timeline


async def test_a_fact_comes_back_whole_and_a_repeat_is_not_new(new_site):
    told = ticket(
        "10:00", "10:05", "11:00", "third_party", summary="光断 '; --\0", source="a.csv:2"
    )
    async with new_site().books() as books:
        assert (await tell(books, [told, told, sample("10:00")], NOW)).new == 2
        assert (await tell(books, [told, sample("10:00")], NOW)).new == 0
        (found,) = (await evidence(books)).records
    assert (found, found.source) == (told, "a.csv:2")
    assert NOW <= found.recorded_at < NOW + timedelta(seconds=1)


async def test_a_later_version_wins_though_the_clock_stepped_back(new_site):
    async with new_site().books() as books:
        await tell(books, [ticket("10:00", None, "11:00")], NOW)
        await tell(books, [ticket("10:00", None, "12:00")], NOW - timedelta(hours=1))
        assert said(await line(books)) == ["10:00-12:00 carrier"]


@pytest.mark.parametrize("change", ["DELETE FROM facts", "UPDATE facts SET body = '{}'"])
async def test_the_database_refuses_to_change_a_fact(new_site, change):
    async with new_site().books() as books:
        await tell(books, [ticket("10:00")], NOW)
        with pytest.raises(Exception, match="append-only"):
            await books.ledger.write(lambda connection: connection.execute(text(change)))


async def test_daily_sums_do_not_depend_on_order_batching_or_repeats(new_site):
    random = Random(7)
    samples = probes("23:00", "".join(random.choices(".x", k=120)))
    arrivals = samples + random.sample(samples, 40)
    random.shuffle(arrivals)
    async with new_site().books() as books:
        new = [(await tell(books, arrivals[n : n + 16], NOW)).new for n in range(0, 160, 16)]
        assert sum(new) == 120
        assert (await evidence(books)).probing == summarise(samples, [TOKYO])


async def test_the_mean_is_weighted_by_probe_and_a_loss_is_not_zero(new_site):
    five = Sample(circuit=CIRCUIT, time=at("10:00"), sent=5, received=4, rtt_ns=4 * 10_000_000)
    async with new_site().books() as books:
        await tell(books, [five, sample("11:00", 20), sample("12:00", None)], NOW)
        (statement,) = await books.statements(Month(2026, 11), NOW)
    assert Fraction(statement.latency.mean_ms) == Fraction(4 * 10 + 20, 5)
    assert (statement.latency.sent, statement.latency.received) == (7, 5)


async def test_pruning_changes_no_figure_and_a_pruned_day_takes_no_repeat(new_site):
    samples = probes("10:00", "..xxxx..")
    async with new_site().books() as books:
        await tell(books, [*samples, sample("2026-12-30 10:00")], NOW)
        before = await evidence(books)
        count = select(func.count()).select_from(schema.samples)
        # 45 days after the day itself, and then after its samples arrived.
        for now, left in (("2027-01-01 00:00", 9), ("2027-01-24 00:00", 1)):
            await Jobs(DaemonState(books)).prune(at(now))
            assert await books.ledger.read(lambda connection: connection.scalar(count)) == left
        assert await tell(books, samples, NOW) == (0, [])
        assert await tell(books, samples[:2], NOW) == (0, samples[:2])
        assert await evidence(books) == before


async def test_sums_are_cut_again_for_a_zone_added_later(new_site):
    samples = [sample(at("00:30") + timedelta(hours=hour), hour) for hour in range(48)]
    zones = (TOKYO, ZoneInfo("America/New_York"))
    async with new_site().books() as books:
        await tell(books, samples[:30], NOW)
        await books.ledger.write(append, samples[20:], zones, NOW)
        assert (await evidence(books, zones=zones)).probing == summarise(samples, zones)


async def test_old_facts_are_left_out_of_a_months_evidence(new_site):
    old = measured("2026-03-01 10:00", "2026-03-01 11:00", start="2026-01-01 00:00")
    closed = [ticket("2026-03-01 10:00"), ticket(restored="2026-03-01 11:00")]
    async with new_site().books() as books:
        for fact in (*old, *closed, window("2026-03-05 01:00", "2026-03-05 02:00")):
            await tell(books, [fact], NOW)
        assert (await evidence(books, NOVEMBER)).records == (old[-1],)
        await tell(books, [ticket(status="reopened")], NOW)
        assert len((await evidence(books, NOVEMBER)).records) == 4


async def test_an_outage_from_long_before_the_month_comes_whole(new_site):
    first = [watch("2026-09-01 00:00", "2026-10-01 00:00"), reading("2026-09-20 08:00", "down")]
    again = reading("2026-10-01 00:01", "down", "2026-09-25 00:00", "w2")
    second = [
        watch("2026-10-01 00:01", "2026-12-01 00:00", "w2"),
        again,
        reading("10:00", "up", watch="w2"),
    ]
    async with new_site().books() as books:
        await tell(books, [*first, *second], NOW)
        (outage,) = (await line(books, NOVEMBER)).outages
    assert outage.span == (at("2026-09-20 08:00"), at("10:00"))


async def test_a_cancellation_that_names_no_circuit_reaches_it(new_site):
    async with new_site().books() as books:
        await tell(books, [window("01:00", "02:00", uid="N1")], NOW)
        await tell(
            books, [window(None, None, uid="N1", circuit="", cancelled=True, sequence=1)], NOW
        )
        assert (await line(books, NOVEMBER)).windows == []


@settings(max_examples=80)
@given(facts=jumbles())
def test_a_month_read_from_the_ledger_is_what_the_whole_history_says(tmp_path_factory, facts):
    async def through_the_ledger():
        async with SiteFolder(tmp_path_factory.mktemp("site")).books() as books:
            for start in range(0, len(facts), 5):
                await tell(books, facts[start : start + 5], NOW)
            return await line(books, NOVEMBER)

    def november(found):
        outages = [o for o in found.outages if o.end > NOVEMBER]
        return (
            [(o.span, o.cause, o.known_at, o.open) for o in outages],
            clip(found.up, Span(NOVEMBER, NOW)),
        )

    assert november(asyncio.run(through_the_ledger())) == november(timeline(*facts, now=NOW))
