"""Writes the sample ledger of the present format: `python -m tests.ledger.make_format`.

Run it once for each new migration. A sample that has been released is never written again.
"""

import asyncio
import tempfile
from pathlib import Path

from monitor.ledger.migrations import REVISIONS
from probes.facts import LinkEvent
from tests.support.facts import at, measured, probes, sample
from tests.support.sites import SiteFolder, tell

FORMATS = Path(__file__).parent / "formats"
CONTRACTS = """contract,circuit,tariff,line_charge,addon_charge,discount,start,end,tax_rate
osaka,osaka,kddi-area-ethernet,343000,7000,7%,2026-11-01,2026-12-01,10%
tokyo,tokyo,arteria-access,70000,,,2026-11-01,2026-11-30,
"""
TICKETS = """ticket,circuit,started_at,reported_at,restored_at,summary
T1,osaka,2026-11-10 10:00,2026-11-10 10:25,2026-11-10 13:00,光ケーブル断
T2,tokyo,2026-11-25 09:30,2026-11-25 09:30,2026-11-25 10:45,
"""
MONTH = ("--month", "2026-11")
COMMANDS = [
    ("maintenance", "add", "osaka", "--start", "2026-11-12 01:00", "--end", "2026-11-12 02:00"),
    ("published", *MONTH, "--circuit", "osaka", "--latency", "10.4"),
    ("close", *MONTH),
    ("correct", "osaka@2026-11-10 11:00", "--known", "2026-11-10 10:05", "--reason", "Report"),
    ("adjust", "tokyo", *MONTH, "--amount", "500", "--reason", "Damages"),
    ("claims", "filed", "tokyo/2026-11", "--on", "2026-12-01"),
    ("claims", "credited", "tokyo/2026-11", "--amount", "7000"),
]


async def observe(site):
    bounce = LinkEvent(circuit="osaka", event="bounce", at=at("15:00"))
    lost = probes("2026-11-12 01:10", ".xxxx.")
    async with site.books() as books:
        facts = [*measured("10:00", "12:10"), bounce, *lost, sample("09:00", 8)]
        await tell(books, facts, at("2026-12-02 00:00"))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        site = SiteFolder(folder, CONTRACTS)
        asyncio.run(observe(site))
        site.load("tickets", TICKETS)
        FORMATS.mkdir(exist_ok=True)
        for command in [*COMMANDS, ("backup", FORMATS / f"{REVISIONS[-1]}.sqlite")]:
            ran = site.cli(*command)
            assert ran.code == 0, ran.err
