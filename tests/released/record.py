"""Records what a release offers: `python -m tests.released.record VERSION`.

Run it once, on the commit that is released. A released record is never written again.
"""

import sys
import tempfile
from pathlib import Path

from tests.released import declared, printed, served

RECORDS = Path(__file__).parent / "records"
# Each takes an empty folder and the lines that are expected of it, and gives the lines it sees.
PARTS = {
    "commands": lambda *_: declared.commands(),
    "settings": lambda *_: declared.settings(),
    "columns": lambda *_: declared.columns(),
    "openapi": lambda *_: declared.openapi(),
    "stored": lambda *_: declared.stored(),
    "output": lambda folder, _: printed.json_output(folder),
    "identities": lambda folder, _: printed.identities(folder),
    "daemon": lambda folder, expected: served.daemon(folder, expected, 60 if expected else 15),
}

if __name__ == "__main__":
    release = RECORDS / sys.argv[1]
    release.mkdir(parents=True, exist_ok=True)
    for part, observe in PARTS.items():
        if not (path := release / f"{part}.txt").exists():
            with tempfile.TemporaryDirectory() as folder:
                lines = sorted(set(observe(Path(folder), set())))
            path.write_text("".join(f"{line}\n" for line in lines), "utf-8")
