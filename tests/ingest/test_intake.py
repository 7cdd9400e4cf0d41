import asyncio
from dataclasses import replace

from monitor.ingest.intake import Intake
from monitor.ledger.set_aside import load_set_aside
from tests.support.facts import CIRCUIT, at, sample, ticket


async def test_a_fact_that_no_database_takes_is_set_aside_and_holds_nothing_back(new_site):
    poison = [replace(sample("09:00"), rtt_ns=2**70), sample("09:00", circuit="\ud800")]
    async with new_site().books() as books:
        intake = Intake(lambda: books)
        writer = asyncio.create_task(intake.run())
        await intake.store("mqtt", [sample("10:00"), *poison, ticket("10:00", None, "11:00")])
        intake.emit(sample("10:01"))
        intake.close()
        await writer

        evidence, timeline = (await books.histories([CIRCUIT], at("00:00"), at("12:00")))[CIRCUIT]
        assert (evidence.probing.days[0][2], len(timeline.outages)) == (2, 1)
        assert len(await books.ledger.read(load_set_aside)) == 2
    assert intake.failure is None
