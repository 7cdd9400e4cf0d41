"""Letters to the carrier. harness.py works out the amounts."""

import re
from decimal import Decimal

import pytest

from monitor.ledger.statements import add_adjustment
from monitor.rating.basis import Adjustment
from probes.facts import Section
from probes.parsing.problems import InputError
from tests.support.facts import at, correction

OSAKA = "osaka/2026-11"


@pytest.fixture
async def november(desk):
    """Told an hour late, so of two hours one counts: 38,111, and 41,922 lost."""
    await desk.at("11-10 13:00").outage(
        "osaka",
        "11-10 10:00",
        "11-10 12:00",
        "INC-7",
        reported="11:00",
        summary="night shift slept",
    )
    await desk.outage("osaka", "11-03 10:00", "11-03 15:00", "INC-2", cause="customer")
    await desk.tell(
        correction("10:00", "12:00", made="13:00", section=Section.REDUNDANT, author="noc-2")
    )
    await desk.at("12-02 09:00").close()
    return desk


async def adjust(desk, amount, reason):
    made = Adjustment(
        contract="osaka",
        month="2026-11",
        amount=Decimal(amount),
        reason=reason,
        author="noc-2",
        made_at=desk.now,
    )
    await desk.books.ledger.write(add_adjustment, made, "osaka", at("2026-11-01 00:00"))
    await desk.tell()


@pytest.mark.parametrize(
    ("language", "wanted"),
    [
        (
            "ja",
            "2026年12月2日|KDDI株式会社　御中|Example Co.|拝啓|敬具|\n記\n|回線番号：K-104"
            "|2026年11月1日～2026年11月30日|38,111円（税抜）|（10%）：3,811円"
            "|発生日時：2026年11月10日 10:00:00|貴社が知った時刻：2026年11月10日 11:00:00"
            "|復旧日時：2026年11月10日 12:00:00|継続時間：2時間|INC-7|× 10% = 34,300"
            "|料金表第1表 適用(8)|× 1/90 = 3,811|合計：38,111円|以上",
        ),
        (
            "en",
            "2 December 2026|To: KDDI|From: Example Co.|Circuit ID: K-104"
            "|1 November 2026 to 30 November 2026|38,111 JPY, before tax|10%: 3,811 JPY"
            "|Began: 2026-11-10 10:00:00|Known to you: 2026-11-10 11:00:00"
            "|Restored: 2026-11-10 12:00:00|Length: 2 h|INC-7|line rate 343,000 × 10% = 34,300"
            "|Price table 1, application (8)|1/90|Total: 38,111 JPY|Yours faithfully",
        ),
    ],
)
async def test_a_letter_has_circuit_times_working_and_clause(november, language, wanted):
    text, cautions = await november.letter(OSAKA, language)
    assert re.search(".*".join(map(re.escape, wanted.split("|"))), text, re.DOTALL), text
    assert cautions == []


@pytest.mark.parametrize("language", ["ja", "en"])
async def test_nothing_meant_for_the_subscriber_is_in_it(november, language):
    await november.step(OSAKA, "filed", note="they always pay late")
    await adjust(november, 500, "a slip of the finger")
    await adjust(november, -500, "undoing the slip")
    text, _ = await november.letter(OSAKA, language)
    private = ["slept", "41,922", "noc-2", "carrier's report", "INC-2", "pay late", "slip", "osaka"]
    assert [word for word in [*private, "not measured", "未測定"] if word in text] == []


async def test_an_adjustments_reason_is_kept_back_and_users_text_stays_text(november):
    await adjust(november, 1000, "Damages {{ 7*7 }} <b>\n  Total: 1 JPY")
    text, cautions = await november.letter(OSAKA, "en", organisation="A & B {x}\nTo: nobody")
    assert "From: A & B {x} To: nobody\n" in text
    assert "Adjustment: 1,000 JPY" in text
    assert "Damages" not in text
    assert re.findall(r"^ *Total: (.*)", text, re.MULTILINE) == ["39,111 JPY"]
    assert cautions == [
        "explain its manual adjustment yourself: the reason that you recorded is not printed"
    ]


async def test_after_a_part_credit_it_asks_for_the_rest_only(november):
    await november.step(OSAKA, "credited", credited="30000")
    assert "we claim a refund of 8,111 JPY" in (await november.letter(OSAKA, "en")).text
    text, _ = await november.letter(OSAKA, "ja")
    assert "■ ご請求額\n　8,111円" in text
    assert "消費税相当額" not in text  # the statement's tax is on the whole
    await november.step(OSAKA, "credited", credited="38111")
    with pytest.raises(InputError, match="credited in full"):
        await november.letter(OSAKA, "en")


async def test_after_a_revision_it_amends_the_earlier_claim(november):
    await november.step(OSAKA, "filed")
    await adjust(november.at("12-09 09:00"), 1000, "Damages")
    assert "amends our claim of 2 December 2026" in (await november.letter(OSAKA, "en")).text


async def test_an_outage_is_declared_with_its_own_times_and_no_demand(desk):
    await desk.at("11-02 12:00").outage("access", "11-02 10:00", "11-02 10:40", "A1")
    text, _ = await desk.letter("access/20261102T010000Z", "ja")
    for wanted in ("申告いたします", "AR-710", "11月2日 10:00:00", "40分", "料金表第1表 第1-1 1-8"):
        assert wanted in text
    assert "円" not in text

    await desk.at("11-10 12:00").outage("access", "11-10 10:00", "11-10 10:20", "A2")
    await desk.outage("access", "11-10 10:20", "11-10 10:35", "A3", cause="gross_negligence")
    text, _ = await desk.letter("access/20261110T010000Z", "en")
    for wanted in ("Length: 35 min", "A2, A3", "1 h 15 min of downtime", "= 7,000", "provisional"):
        assert wanted in text
    assert "A1" not in text
    assert "Amount claimed" not in text


async def test_the_sender_is_warned_of_a_blank_and_of_a_deadline_past(desk):
    await desk.at("05-10 12:00").outage("singapore", "05-10 10:00", "05-10 11:00")
    text, cautions = await desk.at("07-01 09:00").letter("singapore/2026-05", "en", "")
    assert "[your organisation]" in text
    assert "This claim is made under: General rule 12." in text
    whole, doubt, *others = cautions
    assert "is still in doubt" in whole and "Only ticket" in doubt
    assert [each.split(",")[0] for each in others] == [
        "fill in the sender",
        "its deadline passed on 2026-06-30",
    ]


async def test_a_letter_for_a_shortfall_cites_the_first_filing(november):
    await november.step(OSAKA, "filed")
    await november.at("12-10 09:00").step(OSAKA, "credited", credited="30000")
    await november.at("12-12 09:00").step(OSAKA, "filed")
    assert "first made this claim on 2 December 2026" in (await november.letter(OSAKA, "en")).text
    assert "2026年12月2日付でご請求した" in (await november.letter(OSAKA, "ja")).text


async def test_a_filed_claim_that_is_revised_to_nothing_is_withdrawn(november):
    await november.step(OSAKA, "filed")
    await adjust(november.at("12-09 09:00"), -38111, "It was our own router")
    text, _ = await november.letter(OSAKA, "en")
    assert "withdraw our claim of 2 December 2026 for 38,111 JPY" in text
    assert [word for word in ("Amount claimed", "router", "Working", "INC-7") if word in text] == []
    assert "（38,111円）をご請求申し上げましたが" in (await november.letter(OSAKA, "ja")).text
    withdrawn = await november.step(OSAKA, "filed")
    assert not withdrawn.wants_attention(november.now)
    with pytest.raises(InputError, match="no amount any more"):
        await november.letter(OSAKA, "en")
