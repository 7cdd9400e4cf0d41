"""The import rules must refuse what they are meant to, so each test breaks a copy of the source."""

import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parent.parent
MONITOR_LAYERS = "Each package of monitor imports only those below it"
PROBES_LAYERS = "Each package of probes imports only those below it"
PURE = "The pure packages import nothing that polls, sends or runs"


@pytest.fixture
def copy(tmp_path):
    for package in ("monitor", "probes"):
        shutil.copytree(ROOT / package, tmp_path / package, ignore=shutil.ignore_patterns("*.pyc"))
    shutil.copy(ROOT / "pyproject.toml", tmp_path)
    return tmp_path


def lint(folder):
    """The exit status, and the names of the broken rules."""
    program = Path(sys.executable).with_name("lint-imports")
    done = subprocess.run([program, "--no-cache"], cwd=folder, capture_output=True, text=True)
    return done.returncode, set(re.findall(r"^(.+) BROKEN", done.stdout, re.MULTILINE))


def test_the_source_as_it_is_keeps_every_rule(copy):
    assert lint(copy) == (0, set())


@pytest.mark.parametrize(
    ("file", "line", "rule"),
    [
        ("monitor/timeline/spans.py", "import probes.snmp.poller", PURE),
        ("monitor/rating/rate.py", "import monitor.runtime.logs", PURE),
        ("monitor/ledger/outbox.py", "import monitor.hooks.stats", MONITOR_LAYERS),
        ("monitor/loose.py", "", MONITOR_LAYERS),
        ("probes/parsing/text.py", "import probes.tables.rows", PROBES_LAYERS),
        ("probes/loose.py", "", PROBES_LAYERS),
    ],
)
def test_a_wrong_import_or_a_module_in_no_layer_is_refused(copy, file, line, rule):
    with (copy / file).open("a") as source:
        source.write(f"{line}\n")
    status, broken = lint(copy)
    assert status == 1
    assert rule in broken
