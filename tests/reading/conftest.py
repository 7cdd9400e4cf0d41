from dataclasses import replace
from zoneinfo import ZoneInfo

import pytest

from probes.circuit import Directory
from probes.tables import ReadOptions


@pytest.fixture
def notes():
    return []


@pytest.fixture
def options(notes):
    return ReadOptions(
        zone_of=lambda circuit: ZoneInfo("America/New_York" if circuit == "ny" else "Asia/Tokyo"),
        directory=Directory(
            ["osaka", "kobe", "ny"], [("000123", "osaka"), ("192.0.2.9", "osaka"), ("K-7", "kobe")]
        ),
        warn=lambda problem: notes.append(str(problem)),
    )


@pytest.fixture
def read(tmp_path, options):
    """Saves text or bytes as in.csv, and reads it. Keywords change the options."""

    def run(reader, content, *arguments, **changes):
        path = tmp_path / "in.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return reader(path, replace(options, **changes), *arguments)

    return run
