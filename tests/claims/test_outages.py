"""Outages that must each be claimed within ten business days.

3 and 23 November 2026 are holidays, so a restoration on the 2nd gives the 17th, the 10th gives
the 25th, the 20th gives 7 December, and 1 December gives the 15th.
"""

import pytest

from monitor.claims.entry import remarks_on
from monitor.claims.listing import ClaimCache
from monitor.live.cache import compute_statuses
from monitor.live.quiet import quiet_in
from probes.facts import Correction, Section
from probes.parsing.problems import InputError
from tests.claims.harness import Desk
from tests.support.facts import at, sample
from tests.support.sites import CONTRACT_HEADER, SiteFolder

MONTH = "access/2026-11"
SECOND, TENTH = "access/20261102T010000Z", "access/20261110T010000Z"


@pytest.fixture
async def two(desk):
    """Forty minutes each: neither pays alone, and together they earn 7,000."""
    await desk.at("11-02 12:00").outage("access", "11-02 10:00", "11-02 10:40")
    await desk.at("11-10 12:00").outage("access", "11-10 10:00", "11-10 10:40")
    return desk


async def test_a_short_outage_is_due_before_its_month_pays_and_goes_if_it_never_does(desk):
    await desk.at("11-02 12:00").outage("access", "11-02 10:00", "11-02 10:40")
    assert await desk.standing() == {SECOND: ("due", "11-17")}
    assert await desk.at("11-18 00:00").standing() == {SECOND: ("expired", "11-17")}
    assert await desk.at("12-01 00:00").standing() == {}


async def test_an_open_outage_is_listed_with_no_deadline_yet(desk):
    await desk.at("11-10 10:20").outage("access", "11-10 10:00", number="T1")
    assert await desk.standing() == {TENTH: ("due", None)}
    await desk.step(TENTH, "filed")
    await desk.at("11-10 12:00").outage("access", "11-10 10:00", "11-10 10:40", "T1")
    assert await desk.standing() == {TENTH: ("filed", "11-25")}


async def test_the_month_follows_its_outages(two):
    assert (await two.claims())[MONTH].amount == 7000
    assert (await two.standing())[MONTH] == ("due", "11-17")
    await two.step(SECOND, "filed")
    assert (await two.standing())[MONTH] == ("due", "11-25")
    await two.step(TENTH, "filed")
    assert (await two.at("12-20 09:00").standing())[MONTH][0] == "filed"
    await two.step(MONTH, "credited", credited="7000")
    assert not [c for c in (await two.claims()).values() if c.wants_attention(two.now)]


async def test_a_month_says_when_its_amount_counts_an_outage_that_was_missed(two):
    await two.at("11-18 09:00").step(TENTH, "filed")
    month = (await two.claims())[MONTH]
    assert (month.status, month.missed_outages) == ("filed", 1)
    assert "the amount counts 1 outage not claimed in time, or rejected" in remarks_on(month)


async def test_a_month_expires_with_its_last_outage(two):
    assert (await two.at("11-25 23:59").standing())[MONTH] == ("due", "11-25")
    assert (await two.at("11-26 00:00").standing())[MONTH] == ("expired", "11-25")


async def test_filing_the_month_files_its_outages_and_the_late_one_is_marked(two):
    await two.at("11-18 09:00").step(MONTH, "filed")
    claims = await two.claims()
    assert [(claims[each].status, claims[each].late) for each in (SECOND, TENTH)] == [
        ("filed", True),
        ("filed", False),
    ]
    assert claims[MONTH].missed_outages == 1


@pytest.mark.parametrize("start", ["11-10 15:00", "11-05 10:00"])
async def test_an_outage_that_comes_to_light_after_the_filing_is_still_due(two, start):
    await two.step(MONTH, "filed")
    await two.at("11-10 18:00").outage("access", start, start[:-2] + "05")
    statuses = sorted(claim.status for claim in (await two.claims()).values())
    assert statuses == ["due", "filed", "filed", "filed"]


async def test_a_filing_dated_before_an_outage_does_not_cover_it(two):
    await two.step(MONTH, "filed", on="11-05")
    standing = await two.standing()
    assert (standing[SECOND][0], standing[TENTH][0]) == ("filed", "due")


async def test_taking_back_the_months_filing_leaves_an_outages_own(two):
    await two.step(SECOND, "filed")
    await two.step(MONTH, "filed")
    await two.step(MONTH, "due")
    assert await two.standing() == {
        SECOND: ("filed", "11-17"),
        MONTH: ("due", "11-25"),
        TENTH: ("due", "11-25"),
    }


async def test_a_filing_outlives_a_correction_that_moves_the_start(two):
    await two.step(TENTH, "filed")
    span = {"target_start": at("10:00"), "target_end": at("10:40")}
    await two.tell(
        Correction(circuit="access", made_at=two.now, reason="log", start=at("09:50"), **span)
    )
    assert (await two.standing())["access/20261110T005000Z"] == ("filed", "11-25")


async def test_an_outage_across_month_end_is_one_claim(desk):
    await desk.at("12-01 09:00").outage("access", "11-30 22:30", "12-01 01:30")
    await desk.close()
    outage = "access/20261130T133000Z"
    assert await desk.standing() == dict.fromkeys(
        [MONTH, outage, "access/2026-12"], ("due", "12-15")
    )
    await desk.step(outage, "filed")
    assert {status for status, _ in (await desk.standing()).values()} == {"filed"}


@pytest.mark.parametrize("closed", [False, True])
async def test_money_with_no_deadline_does_not_expire_with_the_rest(two, closed):
    await two.at("11-20 13:00").outage(
        "access", "11-20 10:00", "11-20 12:00", section=Section.OTHER
    )
    two.at("12-10 09:00")
    if closed:
        await two.close()
    month = (await two.claims())[MONTH]
    assert (month.status, month.claim_by) == ("due", None)
    assert (month.amount, month.without_deadline, month.missed_outages) == (8166, 1166, 2)
    assert month.expired_amount == 7000


async def test_an_outage_takes_no_credit_and_its_month_no_undoing_of_it(two):
    with pytest.raises(InputError, match="record it on access/2026-11"):
        await two.step(SECOND, "credited", credited="7000")
    await two.step(SECOND, "filed")
    await two.step(TENTH, "filed")
    with pytest.raises(InputError, match="because its outages are"):
        await two.step(MONTH, "due")


async def test_the_daemon_sees_a_late_ticket_for_a_month_that_is_not_closed_yet(desk):
    cache = ClaimCache()

    async def deadlines():
        statuses, _ = await compute_statuses(desk.books, desk.books.inventory.circuits, desk.now)
        found = await cache.deadlines(
            desk.books, quiet_in({s.circuit: s for s in statuses}), desk.now
        )
        return [(claim.id, f"{claim.claim_by:%m-%d}", claim.status) for claim in found]

    await desk.at("12-01 09:00").outage("osaka", "11-10 10:00", "11-10 11:00")
    assert await deadlines() == []
    await desk.outage("access", "11-20 10:00", "11-20 11:15")
    due = [(MONTH, "12-07", "due"), ("access/20261120T010000Z", "12-07", "due")]
    assert await deadlines() == due
    await desk.close()
    assert await deadlines() == due
    await desk.step(MONTH, "filed")
    assert [status for *_, status in await deadlines()] == ["filed", "filed"]


async def test_the_daemon_has_deadlines_before_its_status_cache_is_filled(two):
    found = await ClaimCache().deadlines(two.books, quiet_in({}), two.now)
    assert {claim.id for claim in found} == {MONTH, SECOND, TENTH}


async def test_a_rejected_month_is_due_again_when_an_outage_in_it_grows(desk):
    await desk.at("11-10 15:00").outage("access", "11-10 10:00", "11-10 11:30", "T1")
    await desk.step(MONTH, "filed")
    assert (await desk.step(MONTH, "rejected")).status == "rejected"
    await desk.at("11-11 15:00").outage("access", "11-10 10:00", "11-10 20:00", "T1")
    assert (await desk.standing())[MONTH] == ("due", None)


async def test_a_latency_refund_does_not_expire_with_an_outages_deadline(tmp_path):
    contracts = CONTRACT_HEADER + "osaka,osaka,own,300000,2025-04-01\n"
    site = SiteFolder(tmp_path, contracts, top='tariffs = "own"')
    claim = 'claim = { clause = "9", after = "restoration", within = 5, unit = "days" }\n'
    site.write("own/own.toml", f'extends = "kddi-area-ethernet"\n{claim}')
    async with site.books() as books:
        desk = Desk(books)
        await desk.at("11-10 12:00").outage("osaka", "11-10 10:00", "11-10 10:10")
        await desk.tell(sample("09:00", 50))
        month = (await desk.at("12-20 09:00").claims())["osaka/2026-11"]
    # 1/30 for latency, and 1/90 for availability.
    assert (month.status, month.amount, month.without_deadline) == ("due", 13_333, 10_000)
