"""What holds for any inventory, and agreement with a second implementation."""

import re
from pathlib import Path
from random import Random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from monitor.rating.rate import rate
from tests.rating.random_contracts import CATALOG, basis_of, expected, facts_of, random_inventory

ROOT = Path(__file__).parents[2]
inventories = st.randoms(use_true_random=False).map(random_inventory)


def statements(inventory, facts=None):
    tariff = CATALOG.get(inventory.contract.tariff)
    return [rate(tariff, basis_of(inventory, index, facts)) for index in inventory.months]


@pytest.mark.parametrize("batch", range(5))
def test_the_engine_agrees_with_the_oracle(batch):
    paying = 0
    for seed in range(batch * 100, batch * 100 + 100):
        inventory = random_inventory(Random(seed))
        for index, statement in zip(inventory.months, statements(inventory), strict=True):
            assert (statement.total, statement.claim_by) == expected(inventory, index), seed
            paying += statement.total > 0
    assert paying > 30


@given(inventories, st.randoms(use_true_random=False))
def test_order_and_repetition_of_facts_change_nothing(inventory, rng):
    facts = list(facts_of(inventory))
    muddled = facts + rng.sample(facts, len(facts) // 2)
    rng.shuffle(muddled)
    assert statements(inventory, muddled) == statements(inventory, facts)


@settings(max_examples=150)
@given(inventories)
def test_a_statement_adds_up_and_stays_within_its_bounds(inventory):
    for statement in statements(inventory):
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
