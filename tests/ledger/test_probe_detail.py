"""Loss, jitter and groups, from the ledger to a closed statement (model-labelled)."""

from datetime import UTC, datetime, timedelta

from sqlalchemy import func, select

from monitor.ledger.probe_detail import keep_detail
from monitor.ledger.samples import prune_samples
from monitor.ledger.schema import samples
from tests.support.sites import CASES

TARIFFS = f'tariffs = "{CASES / "tariffs"}"'
CONTRACTS = """contract,circuit,tariff,line_charge,start,members
jittery,jittery,hazel-ethernet,2000,2026-09-01,
lossy,lossy,fir-internet,3000,2026-09-01,
pair,pair,maple-pair,3240,2026-09-01,a b
"""
SAMPLES = """circuit,time,rtt_ms,sent,received,jitter_ms
jittery,2026-09-10 10:00,20,3,3,10
jittery,2026-09-10 10:01,20,1,1,22
jittery,2026-09-10 12:00,20,5,5,
lossy,2026-09-03 10:00,20,999,994,
lossy,2026-09-10 10:00,,10,0,
lossy,2026-09-10 10:05,,10,0,
lossy,2026-09-10 10:10,,10,0,
lossy,2026-09-10 10:15,20,1,1,
a,2026-09-20 10:00,20,1,1,
"""
TICKETS = "ticket,circuit,started_at,reported_at,restored_at\n"


def ticket(circuit, start, end):
    return f"T{circuit},{circuit},2026-09-10 {start},2026-09-10 {start},2026-09-10 {end}\n"


async def test_figures_outlive_pruning_and_the_contract(new_site):
    site = new_site(CONTRACTS, top=TARIFFS)
    site.load("latency", SAMPLES)
    site.load("tickets", TICKETS + ticket("lossy", "10:00", "10:15"))

    def figures():
        found = site.statements("2026-09").values()
        return {(s["contract"], f["kind"]): f["value"] for s in found for f in s["figures"]}

    before = figures()
    assert (before["jittery", "jitter"], before["lossy", "loss"]) == ("13.000", "0.500000")
    async with site.books() as books:
        await books.ledger.write(keep_detail, books.inventory.probe_detail)
        kept = await books.ledger.write(keep_detail, {})
        later = datetime.now(UTC) + timedelta(days=1)
        await books.ledger.write(prune_samples, ["jittery", "lossy", "a"], later, kept)
        count = select(samples.c.circuit, func.count()).group_by(samples.c.circuit)
        left = await books.ledger.read(lambda connection: connection.execute(count).all())
    assert dict(left) == {"jittery": 3, "lossy": 4}
    assert figures() == before
    site.json("close", "--month", "2026-09")
    assert site.json("verify") == {"checked": 3, "discrepancies": []}


def test_a_late_ticket_on_a_member_revises_the_groups_closed_month(new_site):
    site = new_site(CONTRACTS, top=TARIFFS)
    site.load("tickets", TICKETS + ticket("a", "00:00", "10:00"))
    site.json("close", "--month", "2026-09")
    assert site.statements("2026-09")["pair"]["total"] == "0.00"
    site.load("tickets", TICKETS + ticket("b", "09:00", "11:00"))
    revised = site.statements("2026-09")["pair"]
    assert (revised["total"], revised["revision"]["number"]) == ("324.00", 2)
    assert site.json("verify")["discrepancies"] == []
    history = site.json("history", revised["outages"][0]["id"])
    assert len(history["facts"]) == 2
