"""Each side of every band edge of every built-in tariff, and every cause (model-labelled)."""

from decimal import Decimal

import pytest

from probes.facts import Cause
from probes.parsing.settings import parse_duration
from tests.rating.months import (
    ACCESS,
    DUAL,
    ENEWINGS,
    KDDI,
    KDDI_128K,
    SDH,
    SHINETSU,
    SINGLE,
    SOFTBANK,
    down,
    month,
    paid,
    published,
)

MIDDLE = {"1h": 90_000, "2h": 180_000, "4h": 270_000, "6h": 360_000, "8h": 450_000}
DUAL_TABLE = {
    "1h": 15_000,
    "12h": 30_000,
    "24h": 90_000,
    "3d": 225_000,
    "7d": 450_000,
    "14d": 900_000,
}
# 0.01%, 0.2%, 2%, 5% and 10% of 720 hours.
LOST = ("259.2s", "86.4min", "14.4h", "36h", "72h")
KDDI_AVAILABILITY = dict(zip(LOST, (10_000, 30_000, 90_000, 180_000, 900_000), strict=True))
SHINETSU_AVAILABILITY = dict(zip(LOST, (9_000, 27_000, 90_000, 180_000, 900_000), strict=True))

# The tariff, its rule, whether an edge belongs to the band above it, and what that band pays.
TABLES = [
    (KDDI, "restoration", True, MIDDLE | {"72h": 900_000}),
    (SHINETSU, "restoration", True, {"30min": 27_000} | MIDDLE | {"48h": 900_000}),
    (KDDI, "availability", False, KDDI_AVAILABILITY),
    (KDDI_128K, "availability", False, KDDI_AVAILABILITY),
    (SHINETSU, "availability", False, SHINETSU_AVAILABILITY),
    (KDDI_128K, "waiver", True, {"24h": 30_000, "48h": 60_000}),
    (SHINETSU, "waiver", True, {"1h": 1_250, "2h": 2_500}),
    (ENEWINGS, "waiver", True, {"12h": 15_000, "24h": 30_000, "36h": 45_000}),
    (SDH, "outage", False, {"44min": 90_000, "4h": 180_000, "8h": 270_000, "72h": 900_000}),
    (DUAL, "outage", False, DUAL_TABLE),
    (SINGLE, "outage", True, {"24h": 30_000, "48h": 60_000, "72h": 90_000}),
    (ACCESS, "downtime", False, MIDDLE | {"48h": 900_000}),
    (ACCESS, "outage", False, DUAL_TABLE),
    (
        SOFTBANK,
        "downtime",
        True,
        {
            "44min": 45_000,
            "241min": 135_000,
            "481min": 180_000,
            "961min": 225_000,
            "1441min": 270_000,
            "2880min": 315_000,
            "4320min": 360_000,
        },
    ),
]
EDGES = [
    pytest.param(tariff, rule, inclusive, edge, below, above, id=f"{tariff} {rule} {edge}")
    for tariff, rule, inclusive, table in TABLES
    for (edge, above), below in zip(table.items(), [0, *table.values()], strict=False)
]


@pytest.mark.parametrize(("tariff", "rule", "inclusive", "edge", "below", "above"), EDGES)
def test_each_side_of_an_edge(tariff, rule, inclusive, edge, below, above):
    section = "other" if (tariff, rule) == (ACCESS, "outage") else None
    exactly = parse_duration(edge)
    tick = parse_duration("1ms")
    found = [
        paid(month(tariff, down(length, section=section)), rule)
        for length in (exactly - tick, exactly, exactly + tick)
    ]
    assert found == [below, above if inclusive else below, above]


@pytest.mark.parametrize(
    ("tariff", "refund"), [(KDDI, 30_000), (KDDI_128K, 30_000), (SHINETSU, 27_000)]
)
def test_latency_pays_above_ten_milliseconds(tariff, refund):
    assert [month(tariff, published(ms=ms)).total for ms in ("10", "10.000001")] == [0, refund]


@pytest.mark.parametrize(
    ("period", "length", "readings", "refund"),
    [
        ("2026-10", "44min", (), 0),  # 0.1% of 31 days is 44.64 minutes
        ("2026-10", "45min", (), 45_000),
        ("2026-10", "44.64min", ("R4",), 0),
        ("2026-10", "44.65min", ("R4",), 45_000),
        ("2026-02", "43min", (), 0),  # below 99.9%, but short of the table
        ("2026-02", "43min29s", ("R4",), 0),
        ("2026-02", "43min30s", ("R4",), 45_000),
    ],
)
def test_softbank_needs_both_the_threshold_and_the_table(period, length, readings, refund):
    outage = down(length, f"{period}-02 10:00")
    assert month(SOFTBANK, outage, month=period, readings=readings).total == refund


def test_the_128k_line_has_no_restoration_refund():
    assert month(KDDI_128K, down("9h")).total == 30_000  # 98.75%


def test_an_international_arteria_line_earns_nothing_and_says_why():
    statement = month("arteria-international", down("20d"))
    assert statement.total == 0
    assert "international" in statement.outages[0].remarks[0].en


# 50 hours from 10:00 are 2 whole days. Waived: 48 h is 60,000 and 50 h is 62,500.
COLUMNS = [
    (SOFTBANK, "downtime", None),
    (KDDI, "restoration", None),
    (KDDI, "availability", None),
    (SHINETSU, "restoration", None),
    (SHINETSU, "availability", None),
    (KDDI_128K, "waiver", None),
    (SHINETSU, "waiver", None),
    (ENEWINGS, "waiver", None),
    (DUAL, "outage", None),
    (ACCESS, "downtime", None),
    (ACCESS, "outage", "other"),
]
THOUSANDS = {
    "carrier": "315 450 180 900 180 60 62.5 60 90 900 90",
    "gross_negligence": "315 450 180 900 180 62.5 62.5 62.5 90 900 90",
    "third_party": "0 450 180 900 180 60 62.5 60 90 0 90",
    "force_majeure": "0 450 180 0 0 60 62.5 60 90 0 0",
    "maintenance": "0 0 0 0 0 60 62.5 60 90 0 0",
    "emergency_maintenance": "0 450 180 900 180 60 62.5 60 90 0 0",
    "relocation": "0 0 0 0 0 60 60 60 0 0 0",
    "reconnection": "0 0 0 0 0 0 60 60 90 0 90",
    "interconnect_suspension": "0 0 0 0 0 60 60 60 90 0 90",
    "customer": "0 0 0 0 0 0 0 0 0 0 0",
    "suspension": "0 0 0 0 0 0 0 0 0 0 0",
}


@pytest.mark.parametrize("cause", Cause)
def test_each_rule_counts_its_own_causes(cause):
    found = [
        paid(month(tariff, down("50h", cause=cause, section=section)), rule)
        for tariff, rule, section in COLUMNS
    ]
    assert found == [Decimal(amount) * 1000 for amount in THOUSANDS[cause].split()]
