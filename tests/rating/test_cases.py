"""The worked cases, through `calc` and through the ledger."""

import csv
from decimal import Decimal

import pytest

from tests.support.sites import CASES, cli

with (CASES / "expected.csv").open() as file:
    EXPECTED = list(csv.DictReader(file))
MONTHS = sorted({case["month"] for case in EXPECTED})
KINDS = ("tickets", "maintenance", "latency")


@pytest.fixture(scope="module")
def calculated():
    files = [
        part for kind in ("contracts", *KINDS) for part in (f"--{kind}", CASES / f"{kind}.csv")
    ]
    return {
        (statement["contract"], month): statement
        for month in MONTHS
        for statement in cli("calc", "--month", month, *files, "--format", "json").json[
            "statements"
        ]
    }


def test_there_are_61_cases():
    assert len(EXPECTED) == 61


@pytest.mark.parametrize("case", EXPECTED, ids=lambda case: f"{case['contract']} {case['month']}")
def test_calc_is_right_to_the_yen(case, calculated):
    statement = calculated[case["contract"], case["month"]]
    assert (statement["total"], statement["claim_by"] or "") == (case["total"], case["claim_by"])
    assert sum(Decimal(line["amount"]) for line in statement["lines"]) == Decimal(case["total"])
    assert all(line["working"]["ja"] and line["clause"]["en"] for line in statement["lines"])


def test_every_outage_that_earns_nothing_says_why(calculated):
    idle = [o for s in calculated.values() for o in s["outages"] if not o["earns"]]
    assert len(idle) > 10
    assert all(outage["remarks"] for outage in idle)


def test_the_ledger_agrees_before_and_after_closing(new_site):
    site = new_site((CASES / "contracts.csv").read_text())
    for kind in KINDS:
        site.load(kind, (CASES / f"{kind}.csv").read_text())
    expected = {(c["contract"], c["month"]): (c["total"], c["claim_by"] or None) for c in EXPECTED}

    def reported():
        found = {(name, m): s for m in MONTHS for name, s in site.statements(m).items()}
        return {key: (found[key]["total"], found[key]["claim_by"]) for key in expected}

    assert reported() == expected
    assert len(site.json("close")) > 50
    assert reported() == expected
    assert site.json("verify")["discrepancies"] == []
