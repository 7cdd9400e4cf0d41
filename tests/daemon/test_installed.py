"""The package as users install it, run from a folder outside the checkout."""

import os
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

from tests.support.processes import program

ROOT = Path(__file__).parents[2]


def run(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, check=False, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_the_demo_runs_from_an_installed_copy(tmp_path, source):
    pip = (sys.executable, "-m", "pip", "--quiet")
    offline = ("--no-deps", "--no-index", "--no-build-isolation")
    if source == "wheel":
        run(*pip, "wheel", *offline, "--wheel-dir", tmp_path, ROOT)
        (package,) = tmp_path.glob("*.whl")
    else:
        git, copy = program("git", "git"), tmp_path / "repository"
        shutil.copytree(ROOT, copy, ignore=shutil.ignore_patterns(".git", ".*_cache", ".venv*"))
        for words in (["init"], ["add", "."], ["commit", "-m", "A copy"]):
            run(git, "-c", "user.name=test", "-c", "user.email=test@invalid", *words, cwd=copy)
        package = f"git+file://{copy}"
    run(*pip, "install", *offline, "--target", tmp_path / "installed", package)

    # Without site (-S), the editable install of the checkout is out of sight.
    path = os.pathsep.join([str(tmp_path / "installed"), sysconfig.get_path("purelib")])
    demo = (sys.executable, "-S", tmp_path / "installed/bin/circuit-sla", "demo", "--once")
    said = run(*demo, "--port", "0", cwd=tmp_path, env=os.environ | {"PYTHONPATH": path})
    # 263 minutes at SoftBank are 15% of 1,400,000 in a month of any length.
    for words in ("210,000 JPY", "KDDI", "Shinetsu", "ARTERIA", "EneWings", "is down", "up again"):
        assert words in said
    assert "in doubt" in said
