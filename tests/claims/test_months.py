"""A month's claim, from due to settled. desk.py works out the amounts."""

from datetime import timedelta

import pytest

from monitor.claims.entry import remarks_on
from probes.parsing.problems import InputError
from tests.claims.harness import CONTRACTS, Desk
from tests.support.facts import ticket

OSAKA, SINGAPORE = "osaka/2026-11", "singapore/2026-11"


@pytest.fixture
async def november(desk):
    await desk.at("11-10 12:00").outage("osaka", "11-10 10:00", "11-10 11:00", "T1")
    await desk.outage("singapore", "11-10 10:00", "11-10 11:00")
    await desk.at("12-02 09:00").close()
    return desk


async def test_deadlines_come_first_and_a_month_that_pays_nothing_is_no_claim(november):
    claims = await november.claims()
    assert [(name, claim.amount, str(claim.claim_by)) for name, claim in claims.items()] == [
        (SINGAPORE, 70000, "2026-12-31"),
        (OSAKA, 38111, "None"),
    ]


async def test_a_claim_expires_at_midnight_in_tokyo_and_is_shown_for_thirty_days(desk):
    await desk.at("05-10 12:00").outage("singapore", "05-10 10:00", "05-10 11:00")
    for time, status, shown in [
        ("06-30 23:59", "due", True),
        ("07-01 00:00", "expired", True),
        ("07-30 23:59", "expired", True),
        ("07-31 00:00", "expired", False),
    ]:
        claim = (await desk.at(time).claims())["singapore/2026-05"]
        assert (claim.status, claim.wants_attention(desk.now)) == (status, shown)


async def test_a_filing_is_judged_by_its_own_date_and_not_by_when_it_is_recorded(desk):
    await desk.at("05-10 12:00").outage("singapore", "05-10 10:00", "05-10 11:00")
    late = await desk.at("07-05 09:00").step("singapore/2026-05", "filed", on="07-01")
    assert (late.status, list(remarks_on(late))) == ("filed", ["filed after its deadline"])
    mended = await desk.step("singapore/2026-05", "filed", on="06-30")
    assert (mended.status, list(remarks_on(mended))) == ("filed", [])


async def test_steps_are_kept_on_each_database(new_site):
    async with new_site(CONTRACTS).books() as books:
        desk = Desk(books)
        await desk.at("11-10 12:00").outage("osaka", "11-10 10:00", "11-10 11:00")
        await desk.at("12-02 09:00").step(OSAKA, "filed", note="郵送\0")
        claim = await desk.step(OSAKA, "credited", credited="30000")
        assert [(e.step, e.note) for e in claim.events] == [("filed", "郵送\0"), ("credited", "")]
        with pytest.raises(InputError, match="unknown"):
            await desk.step("osa\0ka/2026-11", "filed")


async def test_a_shortfall_stays_in_view_until_the_rest_is_paid_or_rejected(november):
    short = await november.step(OSAKA, "credited", credited="34300")
    assert (short.shortfall, short.wants_attention(november.now)) == (3811, True)
    refused = await november.step(OSAKA, "rejected")
    assert (refused.credited, refused.shortfall) == (34300, 3811)
    assert not refused.wants_attention(november.now)
    paid = await november.step(OSAKA, "credited", credited="38111")
    assert (paid.shortfall, paid.wants_attention(november.now)) == (0, False)


async def test_a_revision_after_the_credit_opens_a_shortfall(november):
    await november.step(OSAKA, "credited", credited="38111")
    await november.at("12-10 09:00").outage("osaka", "11-10 10:00", "11-10 12:00", "T1")
    claim = (await november.claims())[OSAKA]
    assert (claim.status, claim.amount, claim.shortfall) == ("credited", 80033, 80033 - 38111)
    assert claim.wants_attention(november.now)


async def test_a_revision_after_the_filing_is_pointed_out(november):
    await november.step(OSAKA, "filed")
    await november.outage("osaka", "11-10 10:00", "11-10 12:00", "T1")
    claim = (await november.claims())[OSAKA]
    assert list(remarks_on(claim)) == ["filed for 38,111, and changed since"]


@pytest.mark.parametrize("withdrawn_after_closing", [False, True])
async def test_a_credit_is_not_lost_when_its_amount_falls_to_nothing(desk, withdrawn_after_closing):
    await desk.at("11-10 12:00").outage("osaka", "11-10 10:00", "11-10 11:00", "T1")
    await desk.step(OSAKA, "credited", credited="38111")
    if withdrawn_after_closing:
        await desk.at("12-02 09:00").close()
    await desk.tell(ticket(status="withdrawn"))
    for _ in ("as it stands", "closed"):
        claim = (await desk.claims())[OSAKA]
        assert (claim.amount, claim.shortfall) == (0, 0)
        assert "credited 38,111 more than the statement" in remarks_on(claim)
        await desk.at("12-02 09:00").close()


async def test_back_to_due_takes_back_the_credit_and_keeps_the_history(november):
    await november.step(OSAKA, "credited", credited="1")
    claim = await november.step(OSAKA, "due")
    assert (claim.status, claim.credited, claim.shortfall) == ("due", None, None)
    assert [event.step for event in claim.events] == ["credited", "due"]


async def test_a_removed_contract_can_still_be_claimed(november, site):
    site.write("contracts.csv", "".join(CONTRACTS.splitlines(True)[::3]))
    async with site.books() as books:
        claim = await Desk(books).at("12-03 09:00").step(OSAKA, "filed")
    assert (claim.status, claim.amount) == ("filed", 38111)


@pytest.mark.parametrize(
    ("claim", "step", "more", "complaint"),
    [
        (OSAKA, "filed", {"on": "12-03"}, "in the future"),
        (OSAKA, "filed", {"on": "10-31"}, "before the period began"),
        (OSAKA, "filed", {"note": "x" * 2001}, "too long"),
        (OSAKA, "rejected", {}, "never filed"),
        (OSAKA, "due", {}, "no step to take back"),
        (OSAKA, "credited", {"credited": "0"}, "use `claims rejected`"),
        (OSAKA, "credited", {"credited": "100.5"}, "finer than JPY"),
        (SINGAPORE, "rejected", {"on": "12-01"}, "before it was filed, on 2026-12-02"),
        ("osaka/2026-10", "filed", {}, "use one of osaka/2026-11"),
        ("access/2026-11", "filed", {}, "access has nothing to claim"),
        ("osak/2026-11", "filed", {}, "did you mean osaka"),
        ("osaka", "filed", {}, "not a claim's id"),
    ],
)
async def test_a_slip_is_refused_and_changes_nothing(november, claim, step, more, complaint):
    await november.step(SINGAPORE, "filed")
    before = await november.claims()
    with pytest.raises(InputError, match=complaint):
        await november.step(claim, step, **more)
    assert await november.claims() == before


async def test_a_rejected_claim_is_due_again_when_a_late_ticket_raises_it(november):
    await november.step(SINGAPORE, "filed")
    assert (await november.step(SINGAPORE, "rejected")).status == "rejected"
    await november.at("12-10 09:00").outage("singapore", "11-20 10:00", "11-20 20:00")
    claim = (await november.claims())[SINGAPORE]
    assert (claim.status, claim.amount) == ("due", 280_000)  # 660 min earn 20%
    assert list(remarks_on(claim)) == ["rejected at 70,000, and raised since"]
    assert (await november.step(SINGAPORE, "rejected")).status == "rejected"


async def test_a_filed_claim_is_due_again_when_it_rises_while_its_deadline_runs(november):
    await november.step(SINGAPORE, "filed")
    await november.at("12-10 09:00").outage("singapore", "11-20 10:00", "11-20 20:00")
    claim = (await november.claims())[SINGAPORE]
    assert (claim.status, str(claim.claim_by)) == ("due", "2026-12-31")
    assert list(remarks_on(claim)) == ["filed for 70,000, and changed since"]
    november.now += timedelta(days=22)
    assert (await november.claims())[SINGAPORE].status == "filed"
    assert (await november.at("12-11 09:00").step(SINGAPORE, "filed")).status == "filed"


async def test_a_rejection_answers_only_what_was_filed(november):
    await november.step(SINGAPORE, "filed")
    await november.at("12-10 09:00").outage("singapore", "11-20 10:00", "11-20 20:00")
    claim = await november.step(SINGAPORE, "rejected")
    assert (claim.status, claim.amount) == ("due", 280_000)
    november.now += timedelta(days=22)
    assert list(remarks_on((await november.claims())[SINGAPORE])) == [
        "rejected at 70,000, and raised since"
    ]


async def test_a_claim_credited_unasked_is_due_again_when_it_rises(november):
    await november.step(SINGAPORE, "credited", credited=70_000)
    await november.at("12-10 09:00").outage("singapore", "11-20 10:00", "11-20 20:00")
    assert (await november.claims())[SINGAPORE].status == "due"
