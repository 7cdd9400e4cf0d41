"""A seeded inventory and its facts, and what an undisturbed run makes of them."""

import asyncio
import csv
import io
import os
from datetime import timedelta
from random import Random

from sqlalchemy import func, select

from monitor.ledger import schema
from tests.support.facts import at
from tests.support.sites import CONTRACT_HEADER

# For each of the four kinds of work that get killed. The long run sets 25.
KILLS = int(os.environ.get("CIRCUIT_SLA_KILLS", "2"))
MONTH = "2026-11"
TARIFFS = ("kddi-area-ethernet", "shinetsu-vlan", "softbank-intl-ethernet", "arteria-access")
# Later months are of no interest, and pruning would tie the counts to today's date.
UNHURRIED = 'closing.grace = "36000d"\nledger.keep_samples = "36000d"\n'


def contracts(count):
    rows = (f"c{n},c{n},{TARIFFS[n % 4]},300000,2026-11-01,2026-11-30\n" for n in range(count))
    return CONTRACT_HEADER[:-1] + ",end\n" + "".join(rows)


def tickets(circuits, count):
    random, rows = Random(1), []
    for number in range(count):
        start = at("2026-11-01 00:00") + timedelta(minutes=random.randrange(28 * 1440))
        end = start + timedelta(minutes=random.randrange(1, 90))
        times = {"reported_at": start.isoformat(), "restored_at": end.isoformat()}
        rows.append({"ticket": f"T{number}", "circuit": f"c{number % circuits}", **times})
    return rows


def samples(circuits, count):
    random = Random(2)
    return [
        {
            "circuit": f"c{number % circuits}",
            "time": (at("2026-11-02 00:00") + timedelta(minutes=number // circuits)).isoformat(),
            "rtt_ms": "" if random.random() < 0.1 else str(random.randrange(5, 16)),
        }
        for number in range(count)
    ]


def table(rows):
    text = io.StringIO()
    writer = csv.DictWriter(text, rows[0], lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue()


def rows_in(site, name):
    async def count():
        async with site.books() as books:
            query = select(func.count()).select_from(schema.metadata.tables[name])
            return await books.ledger.read(lambda connection: connection.scalar(query))

    return asyncio.run(count())


def figures(site):
    """The month's statements, less the time at which each was closed."""
    return {name: each | {"revision": None} for name, each in site.statements(MONTH).items()}


def undisturbed(site, told=(), measured=()):
    for kind, rows in (("tickets", told), ("latency", measured)):
        if rows:
            site.load(kind, table(rows))
    found = figures(site)
    assert any(each["total"] != "0" for each in found.values())
    return found
