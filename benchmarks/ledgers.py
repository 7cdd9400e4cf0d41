"""Made-up estates, and ledgers that hold months of their evidence."""

import asyncio
from datetime import timedelta
from random import Random

from monitor.ledger import samples, schema
from monitor.runtime.batches import batches
from monitor.timeline.probe_days import ProbeDay
from monitor.timeline.spans import to_micros
from tests.support import facts
from tests.support.sites import CONTRACT_HEADER, tell

TARIFFS = (
    "kddi-area-ethernet",
    "shinetsu-vlan",
    "softbank-intl-ethernet",
    "arteria-dual",
    "arteria-access",
    "enewings-intl",
)
DAY, MINUTE = timedelta(days=1), timedelta(minutes=1)


def contracts(count):
    rows = (f"c{n},c{n},{TARIFFS[n % 6]},{90000 + n},2025-04-01\n" for n in range(count))
    return CONTRACT_HEADER + "".join(rows)


def fill(site, count, periods):
    """Each circuit is polled throughout and probed once a minute; 5% fail once in each period.

    A month of 10,000 circuits is 432 million samples. They are entered as the daily sums that
    ingest keeps, which is all that closing reads and all that is left after pruning.
    """

    async def work():
        names, random = [f"c{n}" for n in range(count)], Random(count)
        async with site.books() as books:
            for start, end in periods:
                await tell(books, list(_polls_and_tickets(names, start, end, random)), end)
                days = [start + DAY * n for n in range((end - start) // DAY)]
                for batch in batches(names, 1000):
                    rows = [
                        samples.row_of(name, _day(day, random), 0) for name in batch for day in days
                    ]
                    await books.ledger.write(schema.insert_rows, schema.probe_days, rows)

    asyncio.run(work())


def _polls_and_tickets(names, start, end, random):
    watch = f"{start:%Y%m%d}"
    yield facts.watch(start, end, watch)
    for name in names:
        yield facts.reading(start, "up", watch=watch, circuit=name)
        if random.random() < 0.05:
            down = start + (end - start - timedelta(hours=11)) * random.random()
            up = down + MINUTE * random.randrange(5, 600)
            yield facts.reading(down, "down", watch=watch, circuit=name)
            yield facts.reading(up, "up", watch=watch, circuit=name)
            yield facts.ticket(down, down + MINUTE * 4, up, number=f"{name}/{watch}", circuit=name)


def _day(midnight, random):
    """One day in ten loses a probe."""
    start, minute = to_micros(midnight), 60_000_000
    last = start + 1439 * minute
    runs = [(start, last, 1440)]
    if random.random() < 0.1:
        before = random.randrange(1, 1439)
        lost = start + minute * before
        runs = [
            (start, lost - minute, before),
            (lost, lost, -1),
            (lost + minute, last, 1439 - before),
        ]
    received = 1440 - len(runs) // 2
    rtt_ns = received * random.randrange(4_000_000, 12_000_000)
    return ProbeDay(start, last + minute, 1440, received, rtt_ns, runs)
