"""This checkout and an earlier one, run in turn by the same Python with the same libraries."""

import os
import statistics
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).parent.parent


@dataclass(frozen=True)
class Checkout:
    """A folder that holds one version of the code."""

    folder: Path

    @classmethod
    def of(cls, name, scratch):
        """`name` is a folder, or a git revision, which is unpacked in `scratch`."""
        folder = Path(name).resolve()
        if not (folder / "monitor").is_dir():
            git = ["git", "-C", ROOT, "archive", name]
            archive = subprocess.run(git, stdout=subprocess.PIPE, check=False)
            if archive.returncode:
                sys.exit(f"--baseline: {name} is neither a checkout's folder nor a git revision")
            folder = scratch / "baseline"
            folder.mkdir()
            subprocess.run(["tar", "-xC", folder], input=archive.stdout, check=True)
        return cls(folder)

    @property
    def environment(self):
        """Makes `circuit-sla`, and any worker that it starts, import this checkout's code."""
        kept = {key: value for key, value in os.environ.items() if key != "PYTHONDONTWRITEBYTECODE"}
        return kept | {"PYTHONPATH": str(self.folder)}

    def run(self, *command):
        """Returns what the command printed."""
        options = {"env": self.environment, "stdout": subprocess.PIPE, "text": True}
        return subprocess.run(list(map(str, command)), check=True, **options).stdout

    def step(self, *arguments):
        """Runs one function of `steps.py` on this checkout's code."""
        return self.run(sys.executable, "-P", ROOT / "benchmarks/steps.py", *arguments)


OURS = Checkout(ROOT)


def medians(rounds, measure, *cases):
    """Measures the cases in turn, so that a slow spell of the machine falls on each alike."""
    results = [[measure(*case) for case in cases] for _ in range(rounds)]
    return map(statistics.median, zip(*results, strict=True))
