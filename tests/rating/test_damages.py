"""Damages under the built-in tariffs. A day of the line is 30,000 (model-labelled)."""

import pytest

from tests.rating.months import (
    ACCESS,
    DUAL,
    ENEWINGS,
    KDDI,
    SDH,
    SHINETSU,
    SINGLE,
    SOFTBANK,
    down,
    month,
)

GROSS = "gross_negligence"


@pytest.mark.parametrize(
    ("tariff", "outage", "found"),
    [
        (KDDI, down("50h"), [(62_000, True)]),  # though the line's waiver yields to the refund
        (KDDI, down("24h", told="1s"), []),
        (KDDI, down("50h", cause="third_party"), []),
        (KDDI, down("50h", cause=GROSS), [(62_000, False)]),
        (KDDI, down("2h", cause=GROSS), []),  # Art. 54(3) lifts the limit, but not the 24 hours
        (SHINETSU, down("150min"), [(2583, True)]),
        (SHINETSU, down("10min", cause=GROSS), [(None, False)]),
        (ENEWINGS, down("13h"), [(15_500, True)]),
        (SDH, down("45min"), [(None, True)]),
        (DUAL, down("1h"), []),
        (ACCESS, down("61min"), [(None, True)]),
        (SINGLE, down("24h", cause=GROSS), [(None, False)]),
        ("arteria-international", down("50h"), []),
        (SOFTBANK, down("50h"), []),
    ],
)
def test_damages_are_deemed_as_the_terms_say(tariff, outage, found):
    statement = month(tariff, outage, addon=30_000)
    assert [(each.amount, each.limited) for each in statement.damages] == found


def test_damages_are_no_part_of_the_total():
    # 50% for the restoration, and 1/5 for an availability of 93%.
    assert month(KDDI, down("50h")).total == 450_000 + 180_000


def test_each_block_belongs_to_the_period_in_which_it_starts():
    outage = down("72h", "2026-11-30 10:00")
    found = [month(KDDI, outage, month=m, line=930_000) for m in ("2026-11", "2026-12")]
    assert [each.damages[0].amount for each in found] == [31_000, 60_000]
