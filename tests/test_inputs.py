"""Small files in forms that people use, each against the clean file that says the same.

Each row of inputs/expected.csv gives the arguments of `calc`. The result must be that of
`same_as`, or else a message must name the cause. The expected results are model-labelled.
"""

import csv
import re
import shutil
from contextlib import chdir
from functools import cache
from pathlib import Path

import pytest

from probes.maintenance import read_maintenance
from tests.support.files import jst
from tests.support.sites import SiteFolder, cli

INPUTS = Path(__file__).parent / "inputs"
ROWS = list(csv.DictReader((INPUTS / "expected.csv").read_text("utf-8").splitlines()))
# What 02df3a5 read correctly, and the ledger that its `import` wrote from each file in turn.
RELEASED = INPUTS / "released"


@cache
def calc(arguments):
    """The amounts, latencies and refunded outages, or None if refused; and what was said."""
    fixed = ("--month", "2026-11", "--now", "2026-12-21T00:00:00Z", "--format", "json")
    with chdir(INPUTS):
        ran = cli("calc", *fixed, *arguments.split())
    if ran.code:
        return None, ran.err
    return [
        (
            statement["total"],
            (statement["latency"] or {}).get("mean_ms"),
            [(o["start"], o["end"], o["known_at"]) for o in statement["outages"] if o["earns"]],
        )
        for statement in ran.json["statements"]
    ], ran.err


def test_the_clean_files_earn_what_the_terms_say():
    # 3 h 25 min from the report is 20% of 343,000 yen, and the month's availability adds 1/30.
    for more, total in (("", 68_600 + 11_433), (" --maintenance m.csv", 0)):
        result, _ = calc(f"--contracts c.csv --tickets t.csv{more}")
        assert sum(int(amount) for amount, *_ in result) == total


@pytest.mark.parametrize("row", ROWS, ids=lambda row: row["input"])
def test_a_file_is_read_as_its_clean_twin_or_the_cause_is_named(row):
    result, said = calc(row["arguments"])
    if row["same_as"] and result is not None and result == calc(row["same_as"])[0]:
        return
    pattern = row["or_message_matching"]
    assert pattern, (result, said)
    assert re.search(pattern, said.replace(row["input"], "FILE"), re.IGNORECASE), (result, said)


def test_importing_again_what_the_release_imported_adds_nothing(tmp_path):
    (tmp_path / "var").mkdir()
    shutil.copy(RELEASED / "ledger.sqlite", tmp_path / "var/ledger.sqlite")
    site = SiteFolder(tmp_path, (INPUTS / "c.csv").read_text())
    files = [path for path in sorted(RELEASED.glob("*-*")) if path.suffix != ".toml"]
    assert len(files) > 10
    for path in files:
        mapping = path.with_suffix(".toml")
        flags = ("--mapping", mapping) if mapping.exists() else ()
        done = site.json("import", path.name.partition("-")[0], path, *flags)
        assert (done["read"] > 0, done["new"]) == (True, 0), path.name


def test_a_calendars_own_zone_outranks_its_name(options):
    facts = read_maintenance(INPUTS / "tz-gmt-summer.ics", options)
    (window,) = (fact for fact in facts if not fact.cancelled)
    assert window.start == jst("2026-07-14 22:00")


def test_a_notice_that_names_no_circuit_takes_the_option(tmp_path):
    site = SiteFolder(tmp_path, (INPUTS / "c.csv").read_text())
    done = site.json(
        "import", "maintenance", INPUTS / "outlook-no-object.ics", "--circuit", "osaka-1"
    )
    assert (done["new"] > 0, done["unknown_circuits"]) == (True, {})
