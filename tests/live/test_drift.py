"""A status that is moved on by arithmetic equals one that is rated afresh."""

from dataclasses import fields
from datetime import timedelta
from random import Random

import pytest

from monitor.live.cache import StatusCache, compute_statuses
from monitor.tariffs.catalog import Catalog
from probes.facts import Correction, Sample
from tests.support.facts import at, reading, ticket, watch, window
from tests.support.sites import CASES, CONTRACT_HEADER, tell

# The other terms have every kind of rule, and other time zones.
TARIFFS = Catalog(CASES / "tariffs").ids
MINUTE = timedelta(minutes=1)
NAMES = [f"c{number}" for number in range(12)]


def contracts(random):
    starts = ["2025-04-01"] * 4 + ["2026-11-15", "2026-11-30", "2026-12-01"]
    rows = (f"{n},{n},{random.choice(TARIFFS)},90000,{random.choice(starts)},8\n" for n in NAMES)
    return CONTRACT_HEADER.replace("\n", ",baseline_ms\n") + "".join(rows)


def sample(name, time, rtt_ms):
    answered = int(rtt_ms > 0)
    return Sample(circuit=name, time=time, sent=1, received=answered, rtt_ns=int(rtt_ms * 1e6))


def past(random, name, now, polled):
    """Outages, tickets and windows, some of which lie ahead or are about to be forgotten."""
    if polled:
        yield reading(now - MINUTE * random.choice([11_000, 50_000]), "up", circuit=name)
    down = now - MINUTE * random.choice([200, 1430, 3000, 10_170])
    up = down + MINUTE * random.randrange(5, 150)
    if polled and random.random() < 0.5:
        yield from (reading(down, "down", circuit=name), reading(up, "up", circuit=name))
    if random.random() < 0.5:
        yield ticket(down, down + MINUTE, random.choice([up, up, up, None]), circuit=name)
    soon = now + MINUTE * random.randrange(100)
    match random.randrange(10):
        case 0:
            yield window(soon, soon + 20 * MINUTE, now - 20_000 * MINUTE, circuit=name)
        case 1:
            yield ticket(soon, soon, number="T2", circuit=name)
        case 2:
            target = {"target_start": down, "target_end": up, "made_at": now, "reason": "a test"}
            change = random.choice([{"dismissed": True}, {"end": soon}])
            yield Correction(circuit=name, **target, **change)


def news(random, name, now, polled, probed):
    if probed and random.random() < 0.85:
        late = random.choice([0] * 20 + [30, -3])
        rtt_ms = random.choice([0, 300, *[random.uniform(2, 20)] * 20])
        yield sample(name, now - late * MINUTE, rtt_ms)
    if polled and random.random() < 0.03:
        yield reading(now, random.choice(["up", "up", "down", "unreachable"]), circuit=name)


def figures_of(status):
    """Its fields and its months' in one flat mapping, so that a failure names the field."""
    parts = enumerate([status, *status.months])
    return {
        (number, field.name): getattr(part, field.name)
        for number, part in parts
        for field in fields(part)
        if field.name != "months"
    }


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
async def test_a_status_that_has_drifted_equals_one_rated_afresh(new_site, seed, monkeypatch):
    monkeypatch.setattr("monitor.live.cache.CpuBudget.has_time", lambda _: True)
    random, cache, drifted = Random(seed), StatusCache(), 0
    now = at(random.choice(["22:40", "2026-11-30 22:40", "2026-11-30 08:00", "2026-11-30 13:00"]))
    polled, probed = ({name for name in NAMES if random.random() < 0.6} for _ in range(2))
    async with new_site(contracts(random), top=f'tariffs = "{CASES / "tariffs"}"').books() as books:
        facts = [fact for name in NAMES for fact in past(random, name, now, name in polled)]
        for _ in range(25):
            now += timedelta(seconds=random.choice([11, 60, 60, 400, 1000]) + random.random())
            for name in NAMES:
                facts += news(random, name, now, name in polled, name in probed)
            if random.random() < 0.95:
                # Written as if long ago, so that the ledger does not log it as a return.
                beat = watch("2026-09-01 00:00", now, stopped=False)
                await tell(books, [beat], now - timedelta(days=30))
            await tell(books, facts, now)
            facts, before = [], cache.refreshes
            await cache.update(books, now)
            fresh, _ = await compute_statuses(books, NAMES, now)
            for status in fresh:
                assert figures_of(cache.statuses[status.circuit]) == figures_of(status)
            drifted += len(NAMES) - (cache.refreshes - before)
    assert drifted > 25, "too few statuses drifted for the comparison to mean anything"


async def test_answered_probes_need_no_rating_until_the_mean_earns(new_site):
    cache = StatusCache()
    async with new_site().books() as books:
        for minute, rtt_ms, ratings in ((0, 4, 1), (1, 6, 1), (2, 8, 1), (3, 982, 2)):
            now = at("10:00") + minute * MINUTE
            earlier = [] if minute else [sample("osaka", now - MINUTE, rtt_ms)]
            await tell(books, [*earlier, sample("osaka", now, rtt_ms)], now)
            await cache.update(books, now)
            assert (cache.refreshes, cache.statuses["osaka"].as_of) == (ratings, now)
        (month,) = cache.statuses["osaka"].months
        assert (month.probes_sent, float(month.latency_ms), month.total > 0) == (5, 200.8, True)
