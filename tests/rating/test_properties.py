"""What holds for any estate, and agreement with a second implementation."""

import re
from pathlib import Path
from random import Random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from monitor.rating.rate import rate
from tests.rating.estates import CATALOG, basis_of, expected, facts_of, random_estate

ROOT = Path(__file__).parents[2]
estates = st.randoms(use_true_random=False).map(random_estate)


def statements(estate, facts=None):
    tariff = CATALOG.get(estate.contract.tariff)
    return [rate(tariff, basis_of(estate, index, facts)) for index in estate.months]


@pytest.mark.parametrize("batch", range(5))
def test_the_engine_agrees_with_the_oracle(batch):
    paying = 0
    for seed in range(batch * 100, batch * 100 + 100):
        estate = random_estate(Random(seed))
        for index, statement in zip(estate.months, statements(estate), strict=True):
            assert (statement.total, statement.claim_by) == expected(estate, index), seed
            paying += statement.total > 0
    assert paying > 30


@given(estates, st.randoms(use_true_random=False))
def test_order_and_repetition_of_facts_change_nothing(estate, rng):
    facts = list(facts_of(estate))
    muddled = facts + rng.sample(facts, len(facts) // 2)
    rng.shuffle(muddled)
    assert statements(estate, muddled) == statements(estate, facts)


@settings(max_examples=150)
@given(estates)
def test_a_statement_adds_up_and_stays_within_its_bounds(estate):
    for statement in statements(estate):
        assert 0 <= statement.total == sum(line.amount for line in statement.lines)
        waived = sum(line.amount for line in statement.lines if line.kind == "waiver")
        assert 0 <= waived <= statement.billed_line + statement.billed_addon
        assert statement.total - waived <= (statement.cap.amount if statement.cap else 0)
        level = statement.availability
        for figure in (level.percent, level.sla_percent, level.coverage_percent):
            assert figure is None or 0 <= figure <= 100
        assert statement.lost_to_late_notice >= 0
        assert all(outage.remarks for outage in statement.outages)


def test_no_carrier_is_named_in_python():
    names = re.compile(
        "softbank|kddi|optage|shinetsu|tsunagu|arteria|enewings|ソフトバンク|アルテリア|信越", re.I
    )
    sources = [path for package in ("monitor", "probes") for path in (ROOT / package).rglob("*.py")]
    assert len(sources) > 50
    assert [path for path in sources if names.search(path.read_text(encoding="utf-8"))] == []
