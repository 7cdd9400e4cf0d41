"""Every reading both ways, and when a statement names it (model-labelled)."""

import pytest

from tests.rating.months import (
    ACCESS,
    CATALOG,
    DUAL,
    ENEWINGS,
    KDDI,
    KDDI_128K,
    SDH,
    SHINETSU,
    SOFTBANK,
    down,
    month,
    named,
    own,
    published,
)
from tests.support.facts import window

WORKS = down("10min", "2026-11-20 01:00", "maintenance")
WINDOW = window("01:00", "03:00")
RAISED = {"changes": [("2026-11-16", 1_800_000, 0, 0)]}
DISCOUNTED = {"discount": "0.1"}

SWITCHES = [
    ("R4", SOFTBANK, [down("43min40s")], {}, 0, 45_000),
    ("R5", SOFTBANK, [down("25h")], {}, 270_000, 45_000),
    ("R6", KDDI, [down("10min"), WORKS], {}, 10_000, 0),
    ("R6", KDDI_128K, [down("10min"), WORKS], {}, 10_000, 0),
    ("R6", SHINETSU, [down("10min"), down("10min", "01:00", "force_majeure")], {}, 9_000, 0),
    ("R7", KDDI, [down("30h")], {}, 450_000 + 90_000, 450_000 + 90_000 + 30_000),
    ("R9", SHINETSU, [down("2h")], {}, 180_000 + 27_000 + 2_500, 180_000 + 27_000),
    ("R10", SHINETSU, [down("30d", "2026-11-01 00:00")], {}, 900_000, 0),
    ("R10", SHINETSU, [down("48h")], {}, 900_000, 900_000 - 60_000),
    ("R11", SHINETSU, [down("30min")], DISCOUNTED, 24_300 + 8_100, 27_000 + 9_000),
    ("R11", SHINETSU, [published(ms=11)], DISCOUNTED, 24_300, 27_000),
    ("R11", SHINETSU, [down("48h")], DISCOUNTED, 810_000, 900_000),
    ("R12", SDH, [down("30min"), down("30min", "10:00")], {}, 0, 90_000),
    ("R12", DUAL, [down("2h"), down("2h", "10:00")], {}, 30_000, 15_000),
    ("R16", ACCESS, [down("50h", section="other")], {}, 90_000, 60_000),
]


@pytest.mark.parametrize(("name", "tariff", "facts", "terms", "default", "switched"), SWITCHES)
def test_a_reading_both_ways(name, tariff, facts, terms, default, switched):
    for readings, total, other in ((), default, switched), ((name,), switched, default):
        statement = month(tariff, *facts, readings=readings, **terms)
        [entry] = [entry for entry in statement.readings if entry.id == name]
        assert (statement.total, entry.other_total, entry.switched) == (
            total,
            other,
            bool(readings),
        )


def test_every_reading_that_can_be_switched_has_a_case():
    switchable = {name for tariff in CATALOG.ids for name in CATALOG.get(tariff).switchable}
    assert switchable == {case[0] for case in SWITCHES}


@pytest.mark.parametrize(
    ("tariff", "facts", "terms", "total", "names"),
    [
        (KDDI, [], {}, 0, ""),
        (KDDI, [down("2h")], {}, 210_000, ""),
        (SHINETSU, [down("30min")], {"readings": ("R9", "R11")}, 36_000, ""),
        (KDDI, [down("10min"), down("1h", "01:00", "customer")], {}, 10_000, ""),
        # A window excuses what starts in it, and nothing else.
        (KDDI, [WINDOW, down("1h", "01:30")], {}, 0, "R1"),
        (KDDI, [WINDOW, down("2h", "00:30")], {}, 210_000, "R1"),
        (KDDI, [WINDOW, down("1h", "01:30", "carrier")], {}, 100_000, "R1"),
        (KDDI, [WINDOW, down("1min", "01:30")], {}, 0, ""),
        (SDH, [WINDOW, down("1h", "01:30")], {}, 90_000, ""),
        # Over the period's end.
        (SDH, [down("5h", "2026-11-30 23:00")], {}, 180_000, "R2 R12"),
        (SDH, [down("5h", "2026-10-31 23:00")], {}, 0, "R2 R12"),
        (SDH, [down("2h", "2026-11-30 22:30")], {}, 90_000, ""),
        (SOFTBANK, [down("1h", "2026-11-30 23:30")], {}, 0, "R2"),
        (KDDI_128K, [down("2h", "2026-11-30 23:00")], {}, 10_000, "R2"),
        (KDDI, [down("2h", "2026-11-15 23:00")], RAISED, 180_000 + 45_000, "R2"),
        (KDDI, [down("2h")], RAISED, 180_000 + 45_000, ""),
        # Pieces of waived time.
        (KDDI_128K, [down("24h", "2026-11-15 20:00", "maintenance")], RAISED, 30_000, "R3"),
        (KDDI_128K, [down("24h", "2026-10-31 20:00", "maintenance")], {}, 0, "R3"),
        (KDDI_128K, [down("24h", cause="maintenance")], RAISED, 30_000, ""),
        (ENEWINGS, [down("24h", "2026-11-30 20:00")], {}, 30_000, ""),
        (SHINETSU, [published(ms=11), down("1min", cause="force_majeure")], {}, 0, "R8"),
        (SHINETSU, [published(ms=9), down("1min", cause="force_majeure")], {}, 0, ""),
        (SDH, [down("73h"), down("1h", "10:00")], {}, 900_000, "R13"),
        (ACCESS, [down("2h")], RAISED, 180_000, "R14 R15"),
        (ACCESS, [down("2h")], {"changes": [("2026-11-16", 900_000, 5, 0)]}, 90_000, "R15"),
        (ACCESS, [down("1h")], RAISED, 0, ""),
        (KDDI, [down("2h", cause="relocation")], {}, 0, "R17"),
        (KDDI, [down("1min", cause="relocation")], {}, 0, ""),
        (DUAL, [down("48h", cause="reconnection")], {}, 90_000, ""),
        (ENEWINGS, [down("48h", cause="relocation")], {}, 60_000, ""),
        (KDDI, [down("9h"), down("9h", "10:00")], {}, 900_000, "R18"),
    ],
)
def test_a_reading_is_named_when_the_amount_depends_on_it(tariff, facts, terms, total, names):
    statement = month(tariff, *facts, **terms)
    assert (statement.total, named(statement)) == (total, set(names.split()))


def test_a_reading_that_would_make_a_quiet_month_pay_is_named(tmp_path):
    tariff = own(
        tmp_path,
        f"""extends = "{KDDI}"
        [readings.at-ten]
        default = "Above 10 ms."
        alternative = "10 ms or more."
        changes.rules.latency.bands = [{{ from = "10ms", share = "1/30" }}]""",
    )
    [entry] = month(tariff, published(ms=10)).readings
    assert (entry.id, entry.other_total) == ("at-ten", 30_000)
