"""Input past a limit is refused by a process whose memory and processor time are capped."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

from probes.latency.files import read_latency
from probes.parsing import limits
from tests.support.files import refusal, repacked, workbook

CAPPED = """
import json, resource, sys
from pathlib import Path
from probes.latency.files import read_latency
from probes.maintenance import read_maintenance
from probes.messages import parse_message
from probes.parsing.problems import InputError
from probes.parsing.options import ReadOptions
from probes.parsing.toml import read_toml

resource.setrlimit(resource.RLIMIT_AS, (768 << 20, 768 << 20))
resource.setrlimit(resource.RLIMIT_CPU, (60, 60))
readers = {
    ".message": lambda path, options: parse_message("latency", path.read_bytes(), "http", options),
    ".toml": lambda path, options: read_toml(path),
    ".ics": read_maintenance,
}
said = {}
for path in Path(sys.argv[1]).iterdir():
    try:
        said[path.name] = repr(readers.get(path.suffix, read_latency)(path, ReadOptions()))
    except InputError as error:
        said[path.name] = str(error)
print(json.dumps(said))
"""
HEADER = b"circuit,time,rtt_ms\n"


def sheet_with(rows):
    data = workbook(S=[["circuit", "time", "rtt_ms"]])
    return repacked(data, lambda xml: xml.replace(b"</sheetData>", rows + b"</sheetData>"))


def entities():
    doctype = b'<!DOCTYPE x [<!ENTITY a "aaaaaaaa">]><worksheet'
    return repacked(workbook(S=[["a"]]), lambda xml: xml.replace(b"<worksheet", doctype))


INPUTS = {
    "large.message": (lambda: b" " * (limits.MESSAGE_BYTES + 1), "larger than 4 MiB"),
    "deep.message": (lambda: b"[" * 1_000_000, "nested more than 32"),
    "deep-key.message": (lambda: b'{"a":' * 40 + b"1" + b"}" * 40, "nested more than 32"),
    "many.message": (lambda: b"[" + b"{}," * 50_000 + b"{}]", "more than 50,000 items"),
    "keys.message": (lambda: json.dumps(dict.fromkeys(range(9999))).encode(), "200 keys"),
    "digits.message": (
        lambda: b'{"circuit":"a","time":1795151100,"rtt_ms":' + b"9" * 3_000_000 + b"}",
        "not a round-trip time",
    ),
    "lines.csv": (lambda: HEADER + b"\n" * limits.LINES, "5,000,000 lines"),
    "line.csv": (lambda: HEADER + b"x" * 2_000_000, "line is longer"),
    "wide.csv": (lambda: HEADER + b"," * 900_000, "2,000 columns"),
    "cell.csv": (lambda: HEADER + b'"' + b"x\n" * 100_000, "cell is longer"),
    "bad.csv": (lambda: HEADER + b"a,b,c\n" * 1_000_000, "stopped after 200 problems"),
    "bomb.xlsx": (lambda: sheet_with(b" " * limits.XLSX_UNPACKED_BYTES), "unpacks to more"),
    "cells.xlsx": (lambda: sheet_with(b"<row>" + b"<c/>" * 5_000_000 + b"</row>"), "XML tags"),
    "far-row.xlsx": (lambda: sheet_with(b'<row r="99999999999"/>'), "1,048,576 rows"),
    "far-cell.xlsx": (
        lambda: sheet_with(b'<row r="9"><c r="XFD9"><v>1</v></c></row>'),
        "2,000 columns",
    ),
    "entities.xlsx": (entities, "damaged"),
    "nest.ics": (lambda: b"BEGIN:VCALENDAR\n" * 100_000, "out of place"),
    "large.toml": (lambda: b"#\n" * limits.TOML_BYTES, "larger than 1 MiB"),
    "dotted.toml": (lambda: b"a." * 400_000 + b"a = 1", "line is longer"),
}


@pytest.fixture(scope="module")
def said(tmp_path_factory):
    folder = tmp_path_factory.mktemp("limits")
    for name, (make, _) in INPUTS.items():
        (folder / name).write_bytes(make())
    with (folder / "huge.csv").open("wb") as sparse:
        sparse.truncate(8 << 30)
    root = Path(__file__).parents[2]
    done = subprocess.run(
        [sys.executable, "-c", CAPPED, folder], cwd=root, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


@pytest.mark.parametrize("name", INPUTS)
def test_the_refusal_names_the_limit_and_is_short(said, name):
    assert INPUTS[name][1] in said[name]
    assert max(map(len, said[name].splitlines())) < 400


def test_a_huge_file_is_not_loaded(said):
    assert "larger than 256 MiB" in said["huge.csv"]


def test_input_at_a_limit_is_read(read, monkeypatch):
    monkeypatch.setattr(limits, "LINES", 3)
    row = b"a,1795151100,9\n"
    assert len(read(read_latency, HEADER + row * 2)) == 2
    assert "lines" in refusal(read, read_latency, HEADER + row * 3)
