"""KDDI at 900,000 a month: 1 h earns 10% + 1/90 = 100,000, and 2 h earn 20% + 1/30 = 210,000."""

from datetime import timedelta

import pytest

from monitor.rating.rate import rate_free_of_doubts
from probes.facts import Acceptance, LinkEvent
from tests.rating.months import CATALOG, KDDI, basis_of, down, month, published
from tests.support.facts import at, measured, reading, sample, ticket, watch

SOUND = [*measured("10:00", "11:00"), ticket(None, "10:00", "11:00")]


def hanging(statement):
    return [(doubt.code, doubt.amount, doubt.gain) for doubt in statement.doubts]


def days(count, ms):
    return [sample(at("2026-11-01 12:00") + timedelta(days=day), ms) for day in range(count)]


def test_a_well_watched_month_has_no_doubts():
    statement = month(KDDI, *SOUND, *days(30, 50))
    assert (statement.total, statement.in_doubt, statement.doubts) == (130_000, 0, [])


def test_the_amount_in_doubt_is_the_total_less_what_is_earned_without_it():
    facts = [*SOUND, down("1h", "2026-11-20 10:00")]
    statement = month(KDDI, *facts)
    # The second hour earns 10% itself, and takes availability from 1/90 to 1/30.
    assert (statement.total, statement.in_doubt) == (210_000, 110_000)
    assert hanging(statement) == [("ticket_alone", 110_000, 0)]
    assert statement.doubts[0].outage == statement.outages[1].id
    free = rate_free_of_doubts(CATALOG.get(KDDI), basis_of(CATALOG.get(KDDI), *facts))
    assert (free.total, free.in_doubt, len(free.outages)) == (100_000, 0, 1)


def test_a_doubt_names_its_evidence_in_both_languages():
    boot = LinkEvent(circuit="osaka", event="reboot", at=at("10:58"))
    (doubt,) = month(KDDI, *SOUND, boot).outages[0].model_dump()["doubts"]
    assert doubt.keys() == {"code", "en", "ja"}
    assert "booted at 2026-11-10 10:58:00" in doubt["en"]
    assert "2026-11-10 10:58:00に起動" in doubt["ja"]


def test_doubts_that_a_cap_hides_from_each_other_each_have_their_money():
    statement = month(KDDI, down("4d", "2026-11-02 10:00"), down("4d", "2026-11-12 10:00"))
    assert statement.in_doubt == statement.total == 900_000
    assert [doubt.amount for doubt in statement.doubts] == [900_000, 900_000]


def test_very_many_doubts_share_out_what_hangs_on_them():
    first = at("2026-11-02 00:00")
    statement = month(KDDI, *(down("1m", first + timedelta(hours=n)) for n in range(120)))
    assert (len(statement.doubts), statement.total, statement.in_doubt) == (120, 30_000, 30_000)
    assert sum(doubt.amount for doubt in statement.doubts) == 30_000


@pytest.mark.parametrize(
    ("facts", "found"),
    [
        (days(3, 50), [("thin_latency", 30_000, 0)]),
        (days(20, 50), []),
        (days(3, 5), []),
        ([*days(3, 50), published(ms="50")], []),
    ],
)
def test_latency_from_a_few_days_is_in_doubt_if_it_earns(facts, found):
    assert hanging(month(KDDI, *facts)) == found


def test_a_month_is_not_thin_for_the_days_that_are_still_to_come():
    assert month(KDDI, *days(3, 50), now="2026-11-03 18:00").doubts == []


def test_thin_latency_can_be_accepted():
    (doubt,) = month(KDDI, *days(3, 50)).doubts
    times = {"start": doubt.start, "end": doubt.end, "made_at": at("2026-12-05 00:00")}
    accepted = Acceptance(circuit="osaka", code=doubt.code, reason="The carrier agrees", **times)
    statement = month(KDDI, *days(3, 50), accepted)
    assert (statement.total, statement.in_doubt) == (30_000, 0)


@pytest.mark.parametrize(("again", "paid", "gain"), [("10:36", 90_000, 0), ("11:00", 0, 90_000)])
def test_a_reset_keeps_the_refund_and_a_long_shut_shows_what_it_costs(again, paid, gain):
    shut = reading("10:35", "shut"), reading(again, "down")
    statement = month(KDDI, *measured("10:00", "11:05"), *shut, ticket(None, "10:00", "11:05"))
    assert statement.by_rule().get("restoration", 0) == paid
    assert hanging(statement) == ([("long_shut", 0, gain)] if gain else [])


def test_two_outages_that_would_earn_less_as_one_are_in_doubt():
    first = [watch("00:00", "09:00"), reading("00:00", "down"), ticket(None, "00:00", "01:00")]
    second = [watch("10:00", "23:00", "w2"), reading("10:00", "down", watch="w2")]
    second += [reading("19:00", "up", watch="w2"), ticket(None, "10:00", "19:00", number="T2")]
    statement = month(KDDI, *first, *second)
    # Twice 50% reach the cap. One outage earns 50%, and 97.4% availability 1/10 more.
    assert (statement.total, hanging(statement)) == (900_000, [("maybe_one_outage", 360_000, 0)])
