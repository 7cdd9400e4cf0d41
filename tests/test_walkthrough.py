"""The walkthrough's commands, run in one shell, print what the page says."""

import os
import re
import subprocess
from pathlib import Path

import pytest

from tests.support.processes import CIRCUIT_SLA

PAGE = Path(__file__).parent.parent / "docs/walkthrough.md"
NEXT = "=== next ==="


def steps():
    """Yields each command with what the page shows of its output, or with None."""
    for kind, block in re.findall(r"```(sh|console)\n(.*?)```", PAGE.read_text(), re.DOTALL):
        if kind == "sh":
            yield block, None
        else:
            for step in re.split(r"^\$ ", block, flags=re.MULTILINE)[1:]:
                yield step.split("\n", 1)


def words(text):
    return " ".join(re.sub("─+", "", text).split())


@pytest.mark.slow
def test_each_command_prints_what_the_page_shows(tmp_path):
    script = "".join(f"{command}\necho '{NEXT}'\n" for command, _ in steps())
    path = f"{Path(CIRCUIT_SLA).parent}:{os.environ['PATH']}"
    ran = subprocess.run(
        ["bash", "-ec", f"exec 2>&1\n{script}"],
        cwd=tmp_path,
        env=os.environ | {"PATH": path, "COLUMNS": "120"},
        stdout=subprocess.PIPE,
        text=True,
        check=False,
    )
    assert ran.returncode == 0, ran.stdout
    for (command, shown), printed in zip(steps(), ran.stdout.split(NEXT)[:-1], strict=True):
        if shown:
            wanted, cut, _ = words(shown).partition("...")
            assert words(printed)[: len(wanted) if cut else None] == wanted, command
