"""A program written against a release keeps working: later releases only add to its surface."""

import json

import pytest
from pydantic import TypeAdapter

from tests.released.declared import STORED, class_named
from tests.released.record import PARTS, RECORDS


def breaks(released, present):
    """What has gone, and what is newly required of something that was released."""
    gone = (f"gone: {line}" for line in released - present if " REQUIRES " not in line)
    demands = (line for line in present - released if " REQUIRES " in line)
    new = (f"new: {line}" for line in demands if line.partition(" REQUIRES ")[0] in released)
    return sorted([*gone, *new])


@pytest.mark.parametrize(
    "part", [pytest.param(p, marks=pytest.mark.slow) if p == "daemon" else p for p in PARTS]
)
def test_what_was_released_is_still_offered(part, tmp_path):
    records = [set(path.read_text("utf-8").splitlines()) for path in RECORDS.glob(f"*/{part}.txt")]
    assert records and all(records)
    present = set(PARTS[part](tmp_path, set().union(*records)))
    for released in records:
        assert not (found := breaks(released, present)), "\n".join(found)


@pytest.mark.parametrize("path", sorted(RECORDS.glob("*/alert-state.json")))
def test_a_stored_alert_state_loads_whole(path):
    """The sample ledgers hold the other stored JSON, but no alert."""
    codec, stored = TypeAdapter(class_named(STORED["alert-state"])), path.read_bytes()
    loaded = codec.validate_json(stored)
    assert json.loads(codec.dump_json(loaded, exclude_defaults=True)) == json.loads(stored)


def test_only_removals_and_new_demands_are_breaks():
    released = {"close", "close --month", "close REQUIRES --month"}
    assert breaks(released, {"close", "close --month", "undo", "undo REQUIRES --month"}) == []
    assert breaks(released, {"close", "close --why", "close REQUIRES --why"}) == [
        "gone: close --month",
        "new: close REQUIRES --why",
    ]
