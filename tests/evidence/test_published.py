"""The carrier's own figures, as it prints them."""

from decimal import Decimal

import pytest

from monitor.books.published_figures import parse_milliseconds, parse_percent
from tests.support.sites import CONTRACT_HEADER, ONE_CONTRACT, SiteFolder

PUBLISHED = ("published", "--month", "2026-11", "--circuit")


def test_figures_with_three_decimals_are_taken(tmp_path):
    site = SiteFolder(tmp_path)
    ran = site.cli(*PUBLISHED, "osaka", "--availability", "99.995%", "--latency", "12.345")
    assert (ran.code, ran.err) == (0, "")
    statement = site.statements("2026-11")["osaka"]
    assert Decimal(statement["availability"]["sla_percent"]) == Decimal("99.995")
    assert statement["latency"]["mean_ms"] == "12.345"
    assert statement["total"] == "11433"  # above 10 ms: 1/30 of 343,000


@pytest.mark.parametrize("text", ["99.995", "99.995 %", "９９．９９５％"])
def test_a_percentage_may_be_written_in_several_ways(text):
    assert parse_percent(text) == Decimal("99.995")


@pytest.mark.parametrize("text", ["0.9995", "100.001%", "-1%", "¥99", ""])
def test_what_is_no_percentage_is_refused(text):
    with pytest.raises(ValueError, match="write a percentage"):
        parse_percent(text)


def test_a_round_trip_may_carry_its_unit():
    assert parse_milliseconds("120.500 ms") == Decimal("120.5")


def test_a_figure_that_no_rule_uses_gets_a_warning(tmp_path):
    bangkok = "bangkok,bangkok,enewings-intl,920000,2025-04-01\n"
    site = SiteFolder(tmp_path, ONE_CONTRACT + bangkok)
    ran = site.cli(*PUBLISHED, "osaka,bangkok", "--latency", "12")
    assert ran.code == 0 and "bangkok, osaka" in ran.out
    assert "--latency: no rule uses it in 2026-11 for bangkok," in ran.err
    assert "osaka" not in ran.err


def test_a_circuit_with_no_contract_uses_no_figure(tmp_path):
    site = SiteFolder(tmp_path, CONTRACT_HEADER, "circuit\nspare\n")
    assert "no rule uses it" in site.cli(*PUBLISHED, "spare", "--availability", "99.9%").err
